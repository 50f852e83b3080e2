//! What a launcher's variables say about the tasks that it has started.

/// The number in an environment variable.
fn variable(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.trim().parse().ok()
}

/// The ranks that Open MPI's or Hydra's `mpirun` says it has started.
pub fn ranks() -> usize {
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].into_iter().find_map(variable).unwrap_or(1)
}

/// Whether any launcher has started this process as one of several tasks.
pub fn started_several() -> bool {
    let above = |name, least| variable(name).is_some_and(|number| number > least);
    // A batch script has `SLURM_NTASKS` too, though it is one task. Only `srun` makes a step.
    let in_step = variable("SLURM_STEP_ID").or(variable("SLURM_STEPID")).is_some();
    let slurm = variable("SLURM_STEP_NUM_TASKS").or(variable("SLURM_NTASKS").filter(|_| in_step));
    // PMIx need not give the number of tasks, and then the first cannot tell.
    ranks() > 1
        || slurm.is_some_and(|tasks| tasks > 1)
        || above("SLURM_PROCID", 0)
        || above("PMIX_SIZE", 1)
        || above("PMIX_RANK", 0)
}
