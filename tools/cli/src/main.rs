//! The `vcycle` command.

fn main() {}
