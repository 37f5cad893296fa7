//! Runs the program in a folder of its own.

use std::fmt::{Debug, Display};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::str::FromStr;
use std::sync::LazyLock;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_polymul");
pub const PRIME: u64 = 998_244_353;

/// The values of `--backend` that can run here.
pub fn backends() -> &'static [&'static str] {
    static HAS_ADAPTER: LazyLock<bool> = LazyLock::new(|| {
        let found = Folder::new().text("devices --json").trim() != "[]";
        if !found {
            assert!(
                std::env::var("POLYMUL_REQUIRE_GPU").as_deref() != Ok("1"),
                "POLYMUL_REQUIRE_GPU is set, but there is no adapter"
            );
            // Straight to the stream, which the test harness does not capture.
            let _ = writeln!(std::io::stderr(), "no GPU adapter: the command line is tested without --backend gpu");
        }
        found
    });
    if *HAS_ADAPTER { &["cpu", "gpu"] } else { &["cpu"] }
}

/// The back ends for one of many cases that differ in how the program reads or writes. A run on a software adapter takes
/// a hundred times as long as one on the CPU, so only some cases have one.
pub fn backends_for(case: usize) -> &'static [&'static str] {
    if case.is_multiple_of(8) { backends() } else { &["cpu"] }
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The arguments are parted by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        // An emulator, where the program is for another processor.
        let runner = std::env::var_os("POLYMUL_TEST_RUNNER");
        let mut command = Command::new(runner.as_deref().unwrap_or(PROGRAM.as_ref()));
        command.args(runner.map(|_| PROGRAM));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        // The folder that the library's tests use, so that a driver compiles their shaders only once.
        command.env("XDG_CACHE_HOME", std::env::current_exe().unwrap().with_file_name("cache"));
        command.env_remove("POLYMUL_BACKEND");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    pub fn piped(&self, arguments: &str, input: &[u8]) -> String {
        let mut child = self.command(arguments).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        stdout_of(child.wait_with_output().unwrap(), arguments)
    }

    /// Standard output, with its lines joined by spaces.
    #[track_caller]
    pub fn text(&self, arguments: &str) -> String {
        stdout_of(self.run(arguments), arguments)
    }

    /// Asserts the result, and that standard error has one note, with `part` in it.
    #[track_caller]
    pub fn assert_noted(&self, arguments: &str, result: &str, part: &str) {
        let output = self.run(arguments);
        let notes = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(stdout_of(output, arguments), result, "{arguments}");
        assert!(notes.matches("note: ").count() == 1 && notes.contains(part), "{arguments}: {notes}");
    }

    /// Of a run that fails.
    #[track_caller]
    pub fn error(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert!(matches!(output.status.code(), Some(1 | 2)) && output.stdout.is_empty(), "{arguments}: {output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    #[track_caller]
    pub fn values<T: FromStr<Err: Debug>>(&self, arguments: &str) -> Vec<T> {
        self.text(arguments).split_whitespace().map(|value| value.parse().unwrap()).collect()
    }

    #[track_caller]
    pub fn stats(&self, arguments: &str) -> serde_json::Value {
        let errors = String::from_utf8(self.run(&format!("{arguments} --stats")).stderr).unwrap();
        serde_json::from_str(errors.lines().last().unwrap()).unwrap_or_else(|_| panic!("{errors}"))
    }

    #[track_caller]
    pub fn assert_fails(&self, arguments: &str, status: i32, part: &str) {
        let output = self.run(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && message.contains(part),
            "{arguments}: {}: {message}",
            output.status
        );
        assert_eq!(output.stdout, b"", "{arguments}");
    }
}

#[track_caller]
fn stdout_of(output: Output, arguments: &str) -> String {
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().collect::<Vec<_>>().join(" ")
}

pub fn lines<T: Display>(values: &[T]) -> String {
    values.iter().map(|value| format!("{value}\n")).collect()
}

/// A .npy file as NumPy saves it.
pub fn npy<T: bytemuck::Pod>(descr: &str, values: &[T]) -> Vec<u8> {
    npy_of_shape(descr, &format!("{},", values.len()), values)
}

pub fn npy_of_shape<T: bytemuck::Pod>(descr: &str, shape: &str, values: &[T]) -> Vec<u8> {
    let dictionary = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    [&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{dictionary:117}\n").as_bytes(), bytemuck::cast_slice(values)].concat()
}

pub fn schoolbook<T>(a: &[T], b: &[T]) -> Vec<T>
where
    T: Clone + Default + std::ops::AddAssign + std::ops::Mul<Output = T>,
{
    let mut product = vec![T::default(); a.len() + b.len() - 1];
    for (i, x) in a.iter().enumerate() {
        for (sum, y) in product[i..].iter_mut().zip(b) {
            *sum += x.clone() * y.clone();
        }
    }
    product
}

#[track_caller]
pub fn assert_close(found: &[polymul::Complex<f64>], expected: &[(f64, f64)]) {
    let is_close = |(z, &(re, im)): (&polymul::Complex<f64>, _)| (z - polymul::Complex::new(re, im)).norm() < 1e-12;
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{found:?} is not {expected:?}");
}
