//! Model problems for vcycle.
