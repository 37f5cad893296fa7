//! Command lines and files that a release read rightly, with the results that it gave.

use crate::support::*;

#[test]
fn the_command_lines_of_each_release_give_what_they_gave() {
    let folder = Folder::new();
    for (arguments, result) in [
        // The first release.
        ("mul 4x^3+5x+7 x-1", "4x^4-4x^3+5x^2+2x-7"),
        ("mul 20,-1 9,8 --mod 7 --backend cpu --threads 1 --verify full", "5 4 6"),
        ("mul 1,2,3 1,1 --range 1..3", "3 5"),
        ("mul 1,2,3 1,1 --negacyclic 2 --descending", "4 0"),
        ("mul 1/2,1 1/4", "0.125 0.25"),
        ("mul 1,2 3,4 --memory 1MiB", "3 10 8"),
        ("mul-int --hex ff -100", "-ff00"),
        ("fft 3,4,-2,1", "6+0i 5-3i -4+0i 5+3i"),
        ("eval x^3-2x^2+4x+3 0,1,-1,10", "3 6 -4 843"),
        ("interpolate 1,2,3 2,5,10 --mod 101", "1 0 1"),
        ("from-roots 1,2,3", "-6 11 -6 1"),
        // The second.
        ("sub 1/2 1/3", "1/6"),
        ("mul (x+1)^2 x-1 x+2", "x^4+3x^3+x^2-3x-2"),
        ("pow x 10 --mod-poly x^2-x-1 --mod babybear", "55x+34"),
        ("extend 1,16 --factor 2 --mod 17 --root 4 --coset 3", "3 12 14 5"),
        ("exp-series 0,1 --len 4", "1 1 1/2 1/6"),
        ("gcd x^2-1 0.5x+0.5", "x+1"),
    ] {
        assert_eq!(folder.text(arguments), result, "{arguments}");
    }
}

#[test]
fn what_the_first_release_read_is_read_with_a_note() {
    let folder = Folder::new();
    for line in ["ADC", "dB", "cdf", "ffff", "Sparse polynomial", "Values scaled by 1000", "# scale: 2"] {
        folder.write("p", format!("{line}\n10\n20\n")).assert_noted("mul p 1", "10 20", line.trim_start_matches("# "));
    }
    folder.write("p", "# nothing\n# at all\n").assert_noted("mul p 1", "", "empty");
    folder.write("p", "3  5 0 7\n").assert_noted("mul p 1", "3 5 0 7", "FLINT");
    folder.assert_noted("mul 10 1,1 --mod 2", "0 0", "1,0,1,1");
    for name in ["out.f64", "out.f32"] {
        folder.assert_noted(&format!("mul 1,2 0.5 -o {name}"), "", ".npy");
        assert_eq!(folder.read(name), b"0.5\n1\n");
    }
}
