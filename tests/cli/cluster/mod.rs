//! Products across ranks, which `mpirun` starts on this machine. It needs Open MPI and the feature `mpi`.

mod command_line;
mod faults;
mod launch;
mod library;
