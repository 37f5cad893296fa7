//! Starts ranks, with all their traffic on loopback or in shared memory.

use crate::support::{Folder, PROGRAM};
use std::process::{Command, Output};
use std::sync::{LazyLock, Mutex, PoisonError};

/// What a job that hangs ends with.
const TIMED_OUT: i32 = 110;

pub fn mpirun() -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--timeout", "900"]);
    command.envs([("OMPI_MCA_oob_tcp_if_include", "lo"), ("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self,vader")]);
    // Its second of grace for ranks that it stops is a third of these tests' time.
    command.env("OMPI_MCA_odls_base_sigkill_timeout", "0").env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// One job at a time: two launchers that start together race to make the same folder.
pub fn finish(command: &mut Command) -> Output {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let output = command.output().expect("mpirun is on the PATH");
    assert_ne!(output.status.code(), Some(TIMED_OUT), "{command:?} hung");
    output
}

static OBSERVER: LazyLock<String> = LazyLock::new(|| {
    let library = concat!(env!("CARGO_TARGET_TMPDIR"), "/observer.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/cluster/observer.c");
    let built = Command::new("mpicc").args(["-shared", "-fPIC", "-Wall", "-Werror", source, "-o", library]).status();
    assert!(built.expect("mpicc is on the PATH").success());
    format!("LD_PRELOAD={library}")
});

/// What observer.c saw of one rank.
#[derive(Debug)]
pub struct Tally {
    pub exchanges: u64,
    pub sent_bytes: u64,
    pub largest_bytes: u64,
    pub resident_mib: u64,
}

pub struct Outcome {
    pub status: Option<i32>,
    pub errors: String,
    pub tallies: Vec<Tally>,
}

impl Outcome {
    #[track_caller]
    pub fn stats(&self) -> serde_json::Value {
        assert_eq!((self.status, self.errors.matches("\"ranks\"").count()), (Some(0), 1), "{}", self.errors);
        serde_json::from_str(self.errors.lines().last().unwrap()).unwrap()
    }

    /// The launcher adds a paragraph of its own.
    #[track_caller]
    pub fn assert_one_error(&self, status: i32, part: &str) {
        let messages = Vec::from_iter(self.errors.lines().filter(|line| line.starts_with("error:")));
        assert!(
            self.status == Some(status) && messages.len() == 1 && messages[0].contains(part),
            "{part}: {}",
            self.errors
        );
    }
}

/// Runs `mul` on one rank for each of the back ends. `harm` is as observer.c says.
pub fn multiply(folder: &Folder, backends: &[&str], arguments: &str, harm: &str) -> Outcome {
    let (mut command, tally) = (mpirun(), tempfile::NamedTempFile::new().unwrap());
    for (rank, backend) in backends.iter().enumerate() {
        command.args((rank > 0).then_some(":")).args(["-n", "1", "-x", &OBSERVER, PROGRAM, "mul"]);
        command.args(arguments.split_whitespace()).args(["--distributed", "--stats", "--backend", backend]);
    }
    let output = finish(command.current_dir(folder.path("")).env("HARM", harm).env("TALLY", tally.path()));
    let tally_of = |line: &str| {
        let figures = Vec::from_iter(line.split(' ').map(|figure| figure.parse().unwrap()));
        Tally {
            exchanges: figures[0],
            sent_bytes: figures[1],
            largest_bytes: figures[2],
            resident_mib: figures[3] >> 10,
        }
    };
    let tallies = std::fs::read_to_string(tally.path()).unwrap().lines().map(tally_of).collect();
    Outcome { status: output.status.code(), errors: String::from_utf8_lossy(&output.stderr).into(), tallies }
}
