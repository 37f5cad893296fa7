//! A failure at each write, sync, close and rename, and inputs that change.

use std::fs::File;
use std::io::Write;
use std::process::Command;
use std::time::SystemTime;

use crate::support::*;

#[test]
fn each_failure_is_an_error_and_leaves_the_old_files() {
    if std::env::var_os("POLYMUL_TEST_RUNNER").is_some() {
        return std::io::stderr().write_all(b"SKIPPED under an emulator: the failing disk\n").unwrap();
    }
    let tools = Folder::new();
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["--edition=2024", "--crate-type=cdylib", "-Dwarnings", "tests/cli/preload.rs", "-o"]);
    assert!(rustc.arg(tools.path("preload.so")).status().unwrap().success());

    for (arguments, outputs) in [
        ("mul a 1,1 -o q", &["q"][..]),
        ("mul a 1,1 -o q.npy --memory 16MiB --descending", &["q.npy"]),
        ("mul-int 6 7 -o q", &["q"]),
        ("divrem a 1,1 --mod 7 --quotient q --remainder r", &["q", "r"]),
    ] {
        for (kind, is_new) in
            ["write", "sync", "close", "rename"].into_iter().flat_map(|kind| [(kind, false), (kind, true)])
        {
            let folder = Folder::new();
            folder.write("a", npy("<i8", &[3i64; 9000]));
            outputs.iter().filter(|_| !is_new).for_each(|name| _ = folder.write(name, "old"));
            let before = folder.names();
            let fails = |call: &usize| {
                let mut command = folder.command(&format!("{arguments} --backend cpu"));
                command.env("LD_PRELOAD", tools.path("preload.so")).env("FAIL", format!("{kind} {call}"));
                let output = command.output().unwrap();
                let (errors, context) =
                    (String::from_utf8_lossy(&output.stderr), format!("{arguments}: {kind} {call}"));
                if !errors.contains("injected") {
                    assert!(output.status.success(), "{context}: {errors}");
                    return false;
                }
                assert!(output.status.code() == Some(1) && errors.contains("cannot write"), "{context}: {errors}");
                assert_eq!(folder.names(), before, "{context}");
                assert!(is_new || outputs.iter().all(|name| folder.read(name) == b"old"), "{context}");
                true
            };
            assert!((1..).take_while(fails).count() >= outputs.len(), "{arguments} has too few calls of {kind}");
            assert_eq!(folder.names().len(), 1 + outputs.len());
        }
    }
}

#[test]
fn an_input_that_changes_is_an_error() {
    let arrays = [[1i64, 2], [3, 4]].map(|values| npy("<i8", &values));
    for ([old, new], verb) in [
        (&arrays, "mul"),
        (&arrays, "mul --memory 16MiB"),
        (&[b"1\n2\n".to_vec(), b"3\n4\n".to_vec()], "add"),
        (&[b"1\n2\n".to_vec(), b"1\n".to_vec()], "mul-int"),
    ] {
        let folder = Folder::new();
        folder.write("a", old).write("out", "old");
        File::options().write(true).open(folder.path("a")).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
        let child = folder.command(&format!("{verb} a pipe -o out")).spawn().unwrap();
        // This returns once the program has come to its second operand.
        let mut pipe = File::options().write(true).open(folder.path("pipe")).unwrap();
        folder.write("a", new);
        pipe.write_all(b"1\n1\n").unwrap();
        drop(pipe);
        let output = child.wait_with_output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("a changed"),
            "{verb}"
        );
        assert_eq!(folder.read("out"), b"old");
    }
}

#[test]
fn an_array_with_no_bytes_is_an_error() {
    let folder = Folder::new();
    folder.write("z.npy", "").write("c.npy", "old").assert_fails("mul z.npy 1,1 -o c.npy", 2, "cut short");
    assert_eq!(folder.read("c.npy"), b"old");
}
