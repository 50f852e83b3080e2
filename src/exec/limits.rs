//! The memory that this process may take: the machine's, its control group's, and its address space.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::tuning::host::{FACTORS_DIVISOR, UNKNOWN_MACHINE};

/// The value of `max_memory=auto`, in whole megabytes, for one of so many `ranks` on this machine.
pub(crate) fn for_factors(ranks: usize) -> usize {
    share(physical(), ranks, address_space_left())
}

/// Ranks share the physical memory, while each has an address space of its own.
fn share(physical: u64, ranks: usize, address_space: Option<usize>) -> usize {
    let bytes = (physical / ranks as u64).min(address_space.map_or(u64::MAX, |left| left as u64));
    usize::try_from(((bytes / FACTORS_DIVISOR) >> 20).max(1) << 20).unwrap_or(1 << 30)
}

/// The bytes of the machine, or of this process's control group if they are fewer.
fn physical() -> u64 {
    // A lock could be held at a fork, and finding the value twice does no harm.
    static BYTES: AtomicU64 = AtomicU64::new(0);
    if BYTES.load(Ordering::Relaxed) == 0 {
        BYTES.store(physical_under(Path::new("/")), Ordering::Relaxed);
    }
    BYTES.load(Ordering::Relaxed)
}

/// As [`physical`], from the folders `proc` and `sys` in `root`.
fn physical_under(root: &Path) -> u64 {
    let first_number = |path: &Path| {
        let text = fs::read_to_string(path).ok()?;
        text.split_whitespace().find_map(|word| word.parse::<u64>().ok())
    };
    let machine = first_number(&root.join("proc/meminfo"));
    let mut bytes = machine.map_or(UNKNOWN_MACHINE, |kilobytes| kilobytes << 10);
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    // Version 2 has one hierarchy, which names no controller. Version 1 has one for each.
    for (controller, file) in [("", "memory.max"), ("memory", "memory.limit_in_bytes")] {
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == controller).then_some(path)
        });
        // A job's limit often stands on an ancestor, and a container may see only the last.
        for group in Path::new(own.unwrap_or_default().trim_start_matches('/')).ancestors() {
            let path = root.join("sys/fs/cgroup").join(controller).join(group).join(file);
            bytes = bytes.min(first_number(&path).unwrap_or(u64::MAX));
        }
    }
    bytes
}

/// The bytes that can still be mapped under `ulimit -v` and `ulimit -d`, if either is set.
/// It allocates nothing.
#[cfg(target_os = "linux")]
pub(crate) fn address_space_left() -> Option<usize> {
    use std::io::Read;

    let limits = [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: it only writes to `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        usize::try_from(limit.rlim_cur).ok().filter(|_| limit.rlim_cur != libc::RLIM_INFINITY)
    });
    if limits == [None; 2] {
        return None;
    }
    let mut line = [0; 160];
    let len = fs::File::open("/proc/self/statm").and_then(|mut file| file.read(&mut line));
    let line = str::from_utf8(&line[..len.unwrap_or(0)]).unwrap_or_default();
    // SAFETY: it only reads a setting of the system.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    // The first field counts all pages, and the sixth those of data and stacks.
    let pages = |field| line.split(' ').nth(field).and_then(|word| word.parse().ok()).unwrap_or(0);
    let left =
        |(limit, field): (Option<usize>, _)| Some(limit?.saturating_sub(page * pages(field)));
    limits.into_iter().zip([0, 5]).filter_map(left).min()
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn address_space_left() -> Option<usize> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    const G: u64 = 1 << 30;

    /// What a machine of 64G offers to a process in these groups, with these files of limits.
    fn offered(groups: &str, limits: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        write("proc/meminfo", "MemTotal:       67108864 kB\nMemFree: 5 kB\n");
        write("proc/self/cgroup", groups);
        limits.iter().for_each(|(path, text)| write(&format!("sys/fs/cgroup/{path}"), text));
        physical_under(root.path())
    }

    #[test]
    fn the_least_limit_of_the_own_group_and_its_ancestors_holds() {
        let limits = [
            ("slurm/memory.max", "8589934592\n"),
            ("slurm/job_7/memory.max", "2147483648\n"),
            ("slurm/job_7/step_0/memory.max", "max\n"),
            ("slurm/job_8/memory.max", "1073741824\n"),
        ];
        assert_eq!(offered("0::/slurm/job_7/step_0\n", &limits), 2 * G);
        assert_eq!(offered("0::/slurm/job_9\n", &limits), 8 * G);
        assert_eq!(offered("0::/user.slice\n", &limits), 64 * G);
    }

    #[test]
    fn version_1_is_found_by_its_controller() {
        let limits = [
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/a:b/memory.limit_in_bytes", "4294967296\n"),
            ("memory/other/memory.limit_in_bytes", "1073741824\n"),
        ];
        assert_eq!(offered("5:cpu,cpuacct:/other\n4:memory:/a:b/c\n0::/\n", &limits), 4 * G);
        assert_eq!(offered("4:memory:/\n", &limits), 64 * G);
    }

    #[test]
    fn a_container_sees_its_limit_at_the_root() {
        for groups in ["", "nonsense", "0::/docker/1f\n", "4:memory:/docker/1f\n"] {
            for file in ["memory.max", "memory/memory.limit_in_bytes"] {
                assert_eq!(offered(groups, &[(file, "1073741824")]), G, "{groups} {file}");
            }
        }
    }

    #[test]
    fn ranks_share_the_machine_but_not_the_address_space() {
        assert_eq!(share(2 * G, 1, None), 1 << 30);
        assert_eq!(share(2 * G, 4, None), 256 << 20);
        assert_eq!(share(2 * G, 4, Some(201 << 20)), 100 << 20);
        assert_eq!(share(2 * G, 1, Some(0)), 1 << 20);
    }
}
