//! How many threads `auto` stands for.

use super::limits;
use crate::tuning::host::ADDRESS_SPACE_PER_THREAD;

/// The processors that this process may keep busy, by its affinity and its control group's quota.
pub(crate) fn available() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The threads for a process that has so many `processors` to itself. It takes fewer if
/// `OMP_NUM_THREADS` says so, or if their stacks and heaps would crowd its address space.
pub(crate) fn threads_for(processors: usize) -> usize {
    let named = std::env::var("OMP_NUM_THREADS").ok().and_then(|list| outermost(&list));
    let fitting = limits::address_space_left().map(|left| left / ADDRESS_SPACE_PER_THREAD);
    [named, fitting].into_iter().flatten().fold(processors, usize::min).max(1)
}

/// Whether a limit on the address space leaves too little of it to spend any on another thread.
pub fn is_address_space_scarce() -> bool {
    limits::address_space_left().is_some_and(|left| left < ADDRESS_SPACE_PER_THREAD)
}

/// The first of a list of positive numbers, which OpenMP has for nested loops.
fn outermost(list: &str) -> Option<usize> {
    list.split(',').next()?.trim().parse().ok().filter(|&count| count > 0)
}

/// Holds 1 for each processor that this process may run on, and 0 for the others.
#[cfg(feature = "mpi")]
pub(crate) fn allowed() -> [u32; 1024] {
    #[cfg(target_os = "linux")]
    // SAFETY: a set of zeros is valid, its size is given truly, and it has 1024 members.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, size_of_val(&set), &mut set) == 0 {
            return std::array::from_fn(|processor| libc::CPU_ISSET(processor, &set).into());
        }
    }
    let count = available();
    std::array::from_fn(|processor| (processor < count).into())
}

/// A rank's share of the processors that it is `allowed`, on each of which so many `ranks` may run.
/// A quota may leave fewer `available` than are allowed.
#[cfg(any(test, feature = "mpi"))]
pub(crate) fn share(allowed: &[u32], ranks: &[u32], available: usize) -> usize {
    let own = || allowed.iter().zip(ranks).filter(|(is_allowed, _)| **is_allowed > 0);
    let shares: f64 = own().map(|(_, &ranks)| 1.0 / f64::from(ranks)).sum();
    let share = shares * available as f64 / own().count().max(1) as f64;
    // The sum of six thirds may be rounded to just under two.
    ((share + 1e-9) as usize).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_counts_by_its_first_number_and_garbage_does_not_count() {
        for (list, count) in [("4", 4), ("4,2", 4), (" 12 , 1", 12)] {
            assert_eq!(outermost(list), Some(count), "{list}");
        }
        for list in ["", "0", "-2", "many", ",3", "2.5", "99999999999999999999999"] {
            assert_eq!(outermost(list), None, "{list}");
        }
    }

    #[test]
    fn ranks_divide_the_processors_that_they_have_in_common() {
        let (socket, all) = ([1, 1, 1, 1, 0, 0, 0, 0], [1; 8]);
        assert_eq!(share(&socket, &[1; 8], 4), 4);
        assert_eq!(share(&socket, &[2, 2, 2, 2, 0, 0, 0, 0], 4), 2);
        assert_eq!(share(&all, &[2, 2, 2, 2, 1, 1, 1, 1], 8), 6);
        assert_eq!(share(&[1; 6], &[3; 6], 6), 2);
        assert_eq!(share(&all, &[2; 8], 4), 2);
        assert_eq!(share(&socket, &[9; 8], 4), 1);
    }
}
