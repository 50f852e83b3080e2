//! The limits and the variables that a cluster sets.

use std::process::{Command, Output};

use serde_json::Value;
use vcycle_gallery::poisson;

use crate::common::{Folder, assert_has, finish};

/// Runs the command under `ulimit`, with this flag and so many megabytes.
fn capped(folder: &Folder, (flag, megabytes): (char, usize), arguments: &str) -> Output {
    let script =
        format!("ulimit -c 0; ulimit -{flag} {}; exec \"$0\" {arguments}", megabytes << 10);
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_vcycle")]).current_dir(folder.path(""));
    // The feature `lapack` may link OpenBLAS, whose threads ask for memory for ever.
    shell.env("OPENBLAS_NUM_THREADS", "1").output().unwrap()
}

fn json(output: &Output) -> Value {
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"))
}

#[test]
fn under_each_cap_on_memory_it_solves_or_reports() {
    let folder = Folder::new();
    folder.system("A.mtx", "b.mtx", &poisson(&[300, 300]));
    let starts =
        |megabytes: &usize| capped(&folder, ('v', *megabytes), "--version").status.success();
    let least = (4..1000).step_by(2).find(starts).unwrap();
    for method in ["multigrid", "direct"] {
        let arguments = format!(
            "solve A.mtx --rhs b.mtx --out x.mtx --json --max-memory 4G --set method={method}"
        );
        let errors = [2, 8, 14, 20, 26, 32, 44, 60, 100, 700].map(|spare| {
            let output = capped(&folder, ('v', least + spare), &arguments);
            let error = json(&output)["error"].as_str().map(String::from);
            if let Some(error) = &error {
                assert_eq!(output.status.code(), Some(2));
                assert_has(error, "out of memory");
                assert_has(&String::from_utf8_lossy(&output.stderr), error);
            } else {
                assert!(output.status.success());
                assert!(folder.residual("A.mtx", "b.mtx", "x.mtx") <= 1e-8);
                std::fs::remove_file(folder.path("x.mtx")).unwrap();
            }
            assert_eq!(folder.list(""), ["A.mtx", "b.mtx"]);
            error
        });
        assert!(errors[0].is_some() && errors[9].is_none(), "{method}: {errors:?}");
    }
}

#[test]
fn auto_takes_half_of_what_a_limit_leaves() {
    for flag in ['v', 'd'] {
        let report = json(&capped(&Folder::new(), (flag, 400), "solve A.mtx --json"));
        let megabytes = report["options"]["max_memory"].as_str().unwrap().trim_end_matches('M');
        assert!((150..200).contains(&megabytes.parse().unwrap()), "-{flag}: {megabytes}");
    }
}

#[test]
fn several_tasks_without_mpi_are_warned_of() {
    let folder = Folder::new();
    for (variables, warns) in [
        ("SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0", true),
        ("SLURM_NTASKS=4 SLURM_STEP_ID=0", true),
        ("PMIX_RANK=1", true),
        ("OMPI_COMM_WORLD_SIZE=2", true),
        ("PMI_SIZE=2", true),
        // A batch script, and a step of one task in it.
        ("SLURM_NTASKS=4 SLURM_PROCID=0", false),
        ("SLURM_NTASKS=4 SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=1", false),
    ] {
        // The build with MPI would try to join these ranks.
        if cfg!(feature = "mpi") && !variables.starts_with("SLURM") {
            continue;
        }
        let mut command = folder.command("info A.mtx");
        command.envs(variables.split(' ').filter_map(|pair| pair.split_once('=')));
        assert_eq!(finish(&mut command, 0).errors.contains("several tasks"), warns, "{variables}");
    }
}
