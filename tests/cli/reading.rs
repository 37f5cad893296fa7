//! Text that is easy to misread, and expressions that the library works out.

use crate::support::Folder;

#[test]
fn what_other_programs_print_is_read_or_refused_for_its_true_cause() {
    let folder = Folder::new();
    let octave = |kind: &str, rest: &str| format!("# Created by Octave 8.4.0\n# name: a\n# type: {kind}\n{rest}\n\n\n");
    for (text, cause) in [
        (" 2\nx  + 2*x + 1\n".into(), "exponents"),
        ("   2\n1 x + 2 x + 1\n".into(), "exponents"),
        ("radix = 16;\n10\n20\n".into(), "line 1"),
        (octave("double_range", "# base, limit, increment\n1 5 1"), "Octave"),
        (octave("complex scalar", "(1,2)"), "Octave"),
        (octave("scalar", "1") + "# name: b\n# type: scalar\n2\n", "second variable"),
        ("p =\n\n   1.0e+03 *\n\n    0.0010    0.0200    1.5000\n".into(), "common factor"),
        ("Polynomial([1., 2., 3.], domain=[0., 4.], window=[-1.,  1.], symbol='x')\n".into(), "domain"),
        ("Chebyshev([1., 2., 3.])\n".into(), "Chebyshev"),
        ("RIFF\x24\0\0\0WAVEfmt \x10\0\0\0".into(), "scipy.io.wavfile"),
        ("MATLAB 5.0 MAT-file, Platform: GLNXA64\0\0\x01IM".into(), "scipy.io.loadmat"),
    ] {
        folder.write("p.txt", &text).assert_fails("mul p.txt 1", 2, cause);
        assert!(!String::from_utf8_lossy(&folder.run("mul p.txt 1").stderr).contains("--skip-lines"), "{text}");
    }
    for text in [
        "Polynomial([1., 2., 3.])\n",
        "Polynomial([1., 2., 3.], domain=[-1.,  1.], window=[-1.,  1.], symbol='x')\n",
        "poly1d([3, 2, 1])\n",
        &octave("matrix", "# rows: 1\n# columns: 3\n 1 2 3"),
    ] {
        assert_eq!(folder.write("p.txt", text).text("mul p.txt 1"), "1 2 3", "{text}");
    }
}

#[test]
fn a_second_reading_is_never_passed_over_in_silence() {
    let folder = Folder::new();
    assert_eq!(folder.write("p", "1 + 2im\n-3 + 4im\n").text("mul p 1"), "1+2i -3+4i");
    assert_eq!(folder.text("mul 1+2ⅈ 1,1"), "1+2i 1+2i");
    folder.assert_noted("mul 1+2*jj 1,1", "1 3 2", "the variable");
    folder.assert_noted("mul i^2+1 1,1", "1 1 1 1", "imaginary unit");
    folder.write("p", "x^2 + 1\n-x + 2\n").assert_noted("mul p 1", "3 -1 1", "another operand");
    folder.write("p", "x^2 + 1\nx + 2\n").assert_fails("mul p 1", 2, "second expression");
    folder.write("p", "1 2 3\n").assert_noted("mul p 1 --skip-lines 1", "", "empty");
}

#[test]
fn expressions_are_worked_out() {
    let folder = Folder::new();
    for (arguments, result) in [
        ("mul (x+1)(x+2) 1", "x^2+3x+2"),
        ("mul x*x+1 1", "x^2+1"),
        ("mul x²+1 1", "x^2+1"),
        ("mul 2x(x-1)^2 1", "2x^3-4x^2+2x"),
        ("mul (x+1)^2/2 1", "0.5x^2+x+0.5"),
        ("mul (x+1)^2/2 1 --mod 7", "4x^2+x+4"),
        ("mul (x+1)^49 1 --mod 7", "x^49+1"),
        ("mul 0x10*x+2^3^2 1", "16x+512"),
        ("mul x+1 x+2 x+3", "x^3+6x^2+11x+6"),
        ("mul-int 0xff 2", "510"),
        ("mul 1,2 3,4 --mod 2^64-2^32+1", "3 10 8"),
        ("mul 1,2 3,4 --mod 0x7f000001", "3 10 8"),
    ] {
        assert_eq!(folder.text(arguments), result, "{arguments}");
    }
    let nested = format!("{}x{}", "(".repeat(5000), ")".repeat(5000));
    for (operand, cause) in [
        ("((x+9)^99999)^99999", "limit"),
        ("9^9^9^9*x", "limit"),
        (&nested, "nested"),
        ("x*y+1", "second variable"),
        ("x^-1+1", "negative exponent"),
        ("1/(x+1)", "denominator"),
        ("1+x+O(x^3)", "order term"),
        ("sin(x)+1", "function"),
    ] {
        folder.assert_fails(&format!("mul {operand} 1"), 2, cause);
    }
}

#[test]
fn text_is_not_written_under_the_name_of_a_binary_format() {
    let folder = Folder::new();
    for name in ["out.wav", "out.MAT", "out.npz", "out.png", "out.txt.gz"] {
        folder.assert_fails(&format!("mul 1,2 3,4 -o {name}"), 2, ".npy");
    }
    assert_eq!(folder.names(), [""; 0]);
}
