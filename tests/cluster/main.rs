//! Products across ranks, which `mpirun` starts on this machine. It needs Open MPI and the feature `mpi`.

#[path = "../cli/support.rs"]
#[allow(dead_code, reason = "it serves the command line's own tests too")]
mod support;

mod command_line;
mod faults;
mod launch;
mod library;
