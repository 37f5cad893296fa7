//! Tests that ambiguous or damaged input is refused with the right message.

use super::*;
use polymul::files::Radix;

#[test]
fn ambiguous_layouts() {
    for (text, parts) in [
        ("1,5\n2,25\n", &["f.txt, line 1", "--decimal-comma", "--column"][..]),
        ("3\n1,5\n", &["line 2", "--decimal-comma"]),
        ("1,5;2,5", &["`1,5`", "--decimal-comma"]),
        ("1,5 2,5", &["--decimal-comma"]),
        ("1,5, 2,5", &["--decimal-comma"]),
        ("[1,5; 2,5]", &["--decimal-comma"]),
        ("1,5\n", &["--decimal-comma", "--flat"]),
        ("1,234,567.5", &["thousands"]),
        ("7,1,000,3", &["thousands"]),
        ("2\n\"1,5\"", &["line 2", "--decimal-comma"]),
        ("2\n1\u{a0}234", &["line 2", "thousands"]),
        ("1 234; 5", &["--flat"]),
        ("0 7\n1 5\n", &["table", "--column"]),
        ("0;7;\n1;5;\n", &["table", "--column"]),
        ("k,value\n0, 7\n", &["table", "--column"]),
        ("Alpha,7\nBeta,5\n", &["line 1", "--column"]),
        ("[1 2; 3 4]", &["--flat"]),
        ("[1 2;\n3 4]", &["--flat"]),
        ("[[1, 2], [3, 4]]", &["within a list"]),
        ("1 -2j", &["one number or two"]),
    ] {
        assert_refused(read::<f64>(text, PLAIN), parts, text);
    }
    assert_refused(read::<f64>("1.234,5\n", DECIMAL_COMMA), &["thousands"], "1.234,5");
    assert_refused(read::<f64>("1,234,567\n", DECIMAL_COMMA), &["line 1"], "1,234,567");
}

#[test]
fn missing_values() {
    for (text, parts) in [
        ("1,,3", &["line 1", "empty"][..]),
        (",2,3", &["empty"]),
        ("1\t\t3", &["empty"]),
        ("\t2\t3", &["empty"]),
        ("1\n\"\"\n3", &["line 2", "empty"]),
        ("1\n;\n3", &["line 2", "empty"]),
        ("value,\n,\n3,", &["line 2", "empty"]),
        ("1\n#N/A\n3", &["line 2"]),
        ("#DIV/0!\n2\n3", &["line 1"]),
        ("[   0    1 ... 1998 1999]", &["`...`", "numpy.save"]),
        ("[1, 2,\n3", &["line 2", "`]`"]),
        ("[1, 2]\n[3, 4]", &["line 2"]),
        ("1\nnan\n3", &["line 2, index 1", "finite"]),
        ("coefficient\n", &["line 1"]),
        ("1e999", &["f64"]),
    ] {
        assert_refused(read::<f64>(text, PLAIN), parts, text);
    }
}

#[test]
fn a_mistyped_first_row_is_no_header() {
    let slips = [
        "1O",
        "l2",
        "O.5",
        "O",
        "l",
        "12x",
        "x12",
        "1.2.3",
        "--5",
        "5-",
        "(5)",
        "1e",
        "1_000",
        "nan",
        "-inf",
        "n/a",
        "NULL",
        "-",
        "?",
        "about 5",
        "5 V",
        "$5",
        "５",
        "Value: 5",
        "one,2,3",
        "np.float64(nan)",
        "mpz(5)",
        "1-2",
    ];
    for slip in slips {
        let text = format!("{slip}\n-3\n-4\n");
        assert_refused(read::<f64>(&text, PLAIN), &["line 1"], &text);
    }
}

#[test]
fn damaged_tables() {
    for (text, parts) in [
        ("k,value\n0,\n1,5", &["line 2", "empty"][..]),
        ("k,value\n0,7\n,\n1,5", &["line 3", "empty"]),
        ("k,value\nAlpha,\nBeta,5", &["line 2"]),
        ("k,value\nAlpha,seven\nBeta,5", &["line 2"]),
        ("k,value\n0,7\n1\n", &["line 3", "cells"]),
        ("k,value\n0,1,234\n1,5,678", &["line 2", "cells"]),
        ("k;value\n0;1,5\n1;2", &["line 2", "--decimal-comma"]),
        ("k,value\n0,7\nTotal,7", &["line 3"]),
        ("k,value\n0,\"7\n", &["quote"]),
        ("k,value\n", &["line 1"]),
    ] {
        for key in ["value", "2"] {
            assert_refused(read::<f64>(text, column(key)), parts, text);
        }
    }
    for (text, key, part) in [
        ("k,value\n0,7\n1,5", "gain", "no column `gain`"),
        ("0,7\n1,5", "3", "no column `3`"),
        ("a,a\n0,7\n1,5", "a", "several"),
        ("0,7O\n1,5", "2", "line 1"),
        ("0 1,5\n1 2,5", "2", "--decimal-comma"),
        ("value\n1,5\n2,5", "1", "--decimal-comma"),
        (",0\n0,7\n1,5", "2", "--skip-lines"),
        ("0,7,5", "2", "once for each"),
    ] {
        assert_refused(read::<f64>(text, column(key)), &[part], text);
    }
}

#[test]
fn bad_expressions_and_limits() {
    let deep = format!("{}x^2{}", "(".repeat(100_000), ")".repeat(100_000));
    for (text, part) in [
        ("x^2 + y", "second variable"),
        ("x^2 +", "ends"),
        ("x^-1", "exponent"),
        ("x^2.5", "exponent"),
        ("x^2 + O(x^3)", "order term"),
        ("x^2 3", "+ or -"),
        ("x^2/0", "zero"),
        ("x^2/2", "not an integer"),
        ("Mod(1, 7)*x^2", "--mod 7"),
        ("x^100000001", "limit"),
        ("x^99999999999999999999999999999999999999999", "limit"),
        ("1e10001", "limit"),
        ("1e99999999999999999999", "limit"),
        ("1e-99999999999999999999", "not an integer"),
        ("2.5", "not an integer"),
        (&deep, "limit"),
    ] {
        assert_refused(read_with::<BigInt>(text, options(Want::Integer, PLAIN)), &[part], &text[..text.len().min(50)]);
    }
}

#[test]
fn what_is_not_text() {
    for (bytes, part) in
        [(&b"PK\x03\x04"[..], "zip"), (b"\xff\xfe1\0\n", "UTF-16"), (b"1\n2\n3\n\0\n4\n", "zero bytes")]
    {
        assert_refused(read::<f64>(bytes, PLAIN), &["f.txt", part], part);
    }
}

#[test]
fn integer_lines() {
    for (text, radix) in [("1 234\n", Radix::Decimal), ("1.5\n", Radix::Decimal), ("DEADBEEG\nFF\n", Radix::Hex)] {
        let result = Input::from_bytes("f.txt", text.into()).parse_digits(radix, &options(Want::Integer, PLAIN));
        assert_refused(result, &["line 1"], text);
    }
}
