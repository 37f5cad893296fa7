//! Jobs that must fail: with one message, and with the folder as it was.

use super::command_line::{WIDE_PRIME, operands};
use super::launch::{Outcome, multiply};
use crate::support::*;

#[track_caller]
fn fail(folder: &Folder, arguments: &str, harm: &str) -> Outcome {
    let before = folder.write("out.npy", "older").names();
    let outcome = multiply(folder, &["cpu"; 3], arguments, harm);
    assert!(outcome.status != Some(0), "{arguments} {harm}");
    assert!(folder.read("out.npy") == b"older" && folder.names() == before, "{arguments} {harm}: {:?}", folder.names());
    outcome
}

#[test]
fn a_flipped_bit_in_any_transpose_is_caught() {
    let folder = operands();
    // The lowest bit of a float is far below the rounding errors. With five lanes, the passes are fifteen.
    for (arguments, passes, harmed, bits) in [
        (format!("a b --mod {PRIME}"), 3, &[0, 1, 2][..], [0, 31]),
        (format!("a b --mod {WIDE_PRIME}"), 15, &[14], [5, 30]),
        ("x y".into(), 3, &[0, 2], [0, 0]),
    ] {
        let arguments = format!("{arguments} -o out.npy");
        let in_pass = multiply(&folder, &["cpu"; 3], &arguments, "").tallies[0].exchanges / passes;
        // A pass first collects two panels, and then spreads one.
        for (pass, (exchange, bit)) in
            harmed.iter().flat_map(|pass| [0, 2].into_iter().zip(bits).map(move |x| (pass, x)))
        {
            let harm = format!("{} {} flip {}", pass % 3, pass * in_pass + exchange, 64 * 777 + bit);
            fail(&folder, &arguments, &harm).assert_one_error(1, "an exchange was corrupted");
        }
    }
}

#[test]
fn a_rank_that_is_killed_ends_the_job() {
    let folder = operands();
    for rank in [0, 2] {
        let errors = fail(&folder, "c d -o out.npy", &format!("{rank} 5 kill 0")).errors;
        assert!(errors.contains(&format!("rank {rank}")) && errors.contains("Killed"), "{errors}");
    }
}

#[test]
fn a_full_disk_on_one_rank_ends_the_job() {
    let folder = operands();
    fail(&folder, "c d -o out.npy", "1 5 fill 0").assert_one_error(1, "rank 1: cannot write out.npy");
    fail(&folder, "c d -o out.npy --memory 300KiB", "2 5 fill 0").assert_one_error(1, "rank 2");
}

#[test]
fn bad_input_is_told_once() {
    let folder = operands();
    folder.write("nan", npy("<f8", &Vec::from_iter((0..50_000).map(|k| if k == 40_000 { f64::NAN } else { 1.0 }))));
    for (arguments, status, part) in [
        ("x nan -o out.npy", 2, "nan, index 40000"),
        ("a missing.npy -o out.npy", 2, "cannot read missing.npy"),
        ("a b --mod 0 -o out.npy", 2, "--mod"),
        ("a d -o out.npy", 2, "does not fit the 64-bit integers"),
        ("c 1/2,1 --type rational -o out.npy", 2, "fixed width"),
        ("c d", 2, "give -o FILE"),
        ("c d -o out.npy --memory 1KiB", 1, "--memory 1KiB allows"),
    ] {
        fail(&folder, arguments, "").assert_one_error(status, part);
    }
}
