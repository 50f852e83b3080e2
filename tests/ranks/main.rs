//! The library across MPI ranks. Run alone, this starts itself on 1, 2, 3 and 8 of them.

#[macro_use]
mod cases;
#[path = "../library/common.rs"]
#[expect(dead_code, reason = "the other tests use the rest")]
mod common;
mod errors;
mod files;
mod gallery;
mod linear;
mod methods;
mod moved;
mod newton;
mod rules;
mod split;
mod spread;

use std::process::Command;

use vcycle::Ranks;
use vcycle::mpi::{Threading, initialize_with_threading};

/// Each case with its name.
macro_rules! named {
    ($($file:ident::$case:ident,)*) => {
        [$((concat!(stringify!($file), "::", stringify!($case)), $file::$case as fn(&Ranks))),*]
    };
}

fn main() {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    // MPICH's launcher sets the second.
    if ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].iter().all(|name| std::env::var_os(name).is_none()) {
        for count in ["1", "2", "3", "8"] {
            let mut launch = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tools/mpirun"));
            launch.arg(count).arg(std::env::current_exe().unwrap()).arg(&filter);
            assert!(launch.status().unwrap().success(), "on {count} ranks");
        }
        rules::launch(&filter);
        return;
    }
    let tell = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        tell(panic);
        std::process::exit(101);
    }));
    if let Ok(level) = std::env::var(rules::LEVEL) {
        return rules::check(&level);
    }
    let (universe, _) = initialize_with_threading(Threading::Funneled).unwrap();
    let ranks = Ranks::new(&universe.world());
    let cases = with_cases!(named);
    for (name, case) in cases.into_iter().filter(|case| case.0.contains(&filter)) {
        if ranks.rank() == 0 {
            println!("{} ranks: {name}", ranks.count());
        }
        case(&ranks);
    }
}
