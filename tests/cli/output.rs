//! Output appears whole or not at all.

use std::fs::{self, File, Permissions};
use std::io::Read;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::Command;

use crate::support::*;

fn with_old_output() -> Folder {
    let folder = Folder::new();
    folder.write("a", lines(&[123_456; 100_000])).write("out", "old");
    folder
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.read("out"), b"old");
    assert_eq!(folder.names(), ["a", "out"]);
}

#[test]
fn an_error_leaves_the_old_file() {
    let folder = with_old_output();
    folder.assert_fails("mul a 1,,2 -o out", 2, "empty");
    folder.assert_fails("mul a 1 -o missing/out", 1, "cannot write missing/out");
    folder.assert_fails("mul a 1 -o .", 1, "cannot write");
    assert_untouched(&folder);
}

#[test]
fn a_write_that_fails_part_way_leaves_the_old_file() {
    let folder = with_old_output();
    let elsewhere = Folder::new();
    // The second is written in place, as a device is.
    for (name, redirection) in [("out", ""), ("/dev/fd/3", "3>\"$1\"")] {
        let script =
            format!("trap '' XFSZ; ulimit -f 100; exec $POLYMUL_TEST_RUNNER \"$0\" mul a 2 -o {name} {redirection}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, PROGRAM]).arg(elsewhere.path("log")).current_dir(folder.path(""));
        let output = shell.env("XDG_CACHE_HOME", elsewhere.path("cache")).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains(&format!("cannot write {name}")));
    }
    assert_untouched(&folder);
}

#[test]
fn a_signal_leaves_the_old_file() {
    let folder = with_old_output();
    for signal in ["INT", "TERM"] {
        let mut child = folder.command("mul - 2 -o out").spawn().unwrap();
        // More than a pipe holds, so this returns only once the program is reading, with its output open.
        let mut input = child.stdin.take().unwrap();
        std::io::Write::write_all(&mut input, &folder.read("a")).unwrap();
        let kill = format!("kill -{signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        // A shell starts a background job with Ctrl-C ignored. Then the program goes on, to fail on this.
        let _ = std::io::Write::write_all(&mut input, b"?");
        drop(input);
        assert!(!child.wait().unwrap().success());
        assert_untouched(&folder);
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let folder = with_old_output();
    let mut child = folder.command("mul a 2").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 7]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn the_output_may_be_an_input() {
    let folder = Folder::new();
    folder.write("a.npy", npy("<i8", &[1i64, 1]));
    folder.text("mul a.npy a.npy -o a.npy");
    folder.text("mul a.npy a.npy -o a.npy --memory 64MiB");
    assert_eq!(folder.read("a.npy"), npy("<i8", &[1i64, 4, 6, 4, 1]));
}

#[test]
fn links_and_permissions_are_kept() {
    let folder = with_old_output();
    fs::set_permissions(folder.path("out"), Permissions::from_mode(0o640)).unwrap();
    for (link, target) in [("link", "out"), ("dangling", "new")] {
        symlink(target, folder.path(link)).unwrap();
        folder.text(&format!("mul 6 7 -o {link}"));
        assert!(folder.path(link).is_symlink());
        assert_eq!(folder.read(target), b"42\n");
    }
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("out"), mode("new")), (0o640, mode("a")));
}

#[test]
fn pipes_and_descriptors_are_written_in_place() {
    let folder = with_old_output();
    assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    // Opened both ways, so that neither side waits for the other.
    let (mut pipe, mut text) = (File::options().read(true).write(true).open(folder.path("pipe")).unwrap(), [0; 3]);
    assert_eq!(folder.text("mul 6 7 -o pipe"), "");
    assert!(fs::metadata(folder.path("pipe")).unwrap().file_type().is_fifo());
    pipe.read_exact(&mut text).unwrap();
    assert_eq!(&text, b"42\n");
    for name in ["-", "/dev/stdout", "/dev/fd/1"] {
        assert_eq!(folder.text(&format!("mul 6 7 -o {name}")), "42");
        let log = File::options().append(true).open(folder.path("out")).unwrap();
        assert!(folder.command(&format!("mul 6 7 -o {name}")).stdout(log).status().unwrap().success());
    }
    assert_eq!(folder.read("out"), b"old42\n42\n42\n");
}
