//! Tests that different ways of writing the same numbers are read alike.

use num_complex::Complex64;

use super::*;

#[track_caller]
fn assert_all_read<T: Element + std::fmt::Debug>(texts: &[&str], options: ReadOptions, expected: &[T]) {
    for text in texts {
        assert_eq!(read_with::<T>(text, options).map_err(|error| error.to_string()), Ok(expected.to_vec()), "{text:?}");
    }
}

#[test]
fn lists() {
    let texts = [
        "7 -5 0 4",
        "7,-5,0,4,",
        "7, -5, 0, 4\n",
        "7;-5;0;4;\r\n",
        "7\t-5\t0\t4\t\n",
        "7\r-5\r\n0\n\n \n+4",
        "7,\n-5,\n0,\n4,\n",
        "7, -5,\n0, 4",
        "\"7\",\"-5\",\"0\",\"4\"",
        "\u{feff}7\n\u{2212}5\n0\u{a0}\n4",
        "# a comment, 1 2\n7 # 3\n-5\n#9\n0\n4",
        "7.0 -5e0 0.00 0.4E+1",
        "70e-1 -5.000000000000000000e+00 0e99999999999999999999 4.",
        "[7, -5,\n 0, 4]",
        "[\n  7,\n  -5,\n  0,\n  4\n]\n",
        "[7,-5,0,4]",
        "['7', '-5', '0', '4']",
        "(7, -5, 0, 4)",
        "{7, -5, 0, 4}",
        "[ 7 -5\n  0  4]",
        "[ 7. -5.  0.  4.]",
        "array([ 7, -5,\n        0,  4], shape=(4,), dtype=int8)",
        "[np.int64(7), np.int64(-5), np.int64(0), np.float64(4.0)]",
        "%1 = [7, -5, 0, 4]~",
        "p = [7 -5 0 4];",
        "[14/2, -5, 0.E-38, 4.000 E0]",
        "```python\r\n[7, -5, 0, 4]\r\n```\r\n",
        "7+0j\n-5\n0\n4",
    ];
    assert_all_read::<i64>(&texts, options(Want::Integer, PLAIN), &[7, -5, 0, 4]);
    assert_all_read::<f64>(&texts, options(Want::Any, PLAIN), &[7.0, -5.0, 0.0, 4.0]);
    assert_all_read::<i64>(&["", "[]", "array([], dtype=int64)"], options(Want::Any, PLAIN), &[]);
    assert_all_read::<i64>(&["7 -5\n0,4"], options(Want::Any, Layout { flat: true, ..PLAIN }), &[7, -5, 0, 4]);
}

#[test]
fn titles() {
    let titles = [
        "coefficient",
        "\"x\"",
        "Filter taps\n\nvalue\n-----",
        "Polynomial of degree 1",
        "Run 12",
        "3rd order filter",
        "Coefficients of x^2 + 1",
        "Gain [V]",
        "sep=;",
        "p(x)",
        "c0,c1",
        "Коэффициенты",
        "系数",
    ];
    for title in titles {
        let texts = [
            format!("{title}\n7\n-5\n"),
            format!("{title}\r\n7, -5"),
            format!("{title}\n[7 -5]"),
            format!("{title}\n7 - 5*x"),
        ];
        assert_all_read::<i64>(&texts.each_ref().map(String::as_str), options(Want::Any, PLAIN), &[7, -5]);
    }
    assert_eq!(read::<i64>("2\n7 -5", Layout { skip_lines: 1, ..PLAIN }).unwrap(), [7, -5]);
}

#[test]
fn encodings() {
    let text = "Mesures d'été\r\n7\r\n\u{2212}5\r\n";
    let units = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_eq!(read::<i64>(units(text, order), PLAIN).unwrap(), [7, -5]);
        assert_eq!(read::<i64>(units(&format!("\u{feff}{text}"), order), PLAIN).unwrap(), [7, -5]);
    }
    for (page, title) in
        [(encoding_rs::WINDOWS_1251, "Коэффициенты"), (encoding_rs::SHIFT_JIS, "係数の表"), (encoding_rs::GBK, "系数")]
    {
        assert_eq!(read::<i64>(page.encode(&format!("{title}\n7\n-5\n")).0, PLAIN).unwrap(), [7, -5]);
    }
    assert_eq!(read::<i64>(b"n;Gr\xf6\xdfe\n0;7\n1;\x965\n", column("größe")).unwrap(), [7, -5]);
}

#[test]
fn tables() {
    let texts = [
        "k,value\n0,1.5\n1,-2\n",
        "k;Value;\n0;1.5;\n\n1;-2;\n;;\n",
        "Report,,\n,,\nk,value,note\n0,1.5,\"a, \"\"b\"\"\nc\"\n1, -2 ,\n",
        "k\tvalue\tnote\nfirst one\t1.5\t\nsecond\t-2\tok",
        "  k   value\n  0   1.5\n  1  -2\n",
        ",value\n0,1.5\n1,-2\n",
        "i,value\n0,1.5\n1,-2\n",
        "\"k\",\"value\"\r\n\"0\",\"1.5\"\r\n\"1\",\"-2\"\r\n",
    ];
    for key in ["value", "2"] {
        assert_all_read(&texts, options(Want::Any, column(key)), &[1.5, -2.0]);
        let texts = ["k;value\n0;1,5\n1;-2", "k value\n0 1,5\n1 -2", "k,value\n0,\"1,5\"\n1,-2"];
        assert_all_read(&texts, options(Want::Any, Layout { decimal_comma: true, ..column(key) }), &[1.5, -2.0]);
    }
    let saved_by_numpy = ["# k value\n0 1.5\n1 -2", "# Run 1\n# k,value\n0,1.5\n1,-2", "# the value\n1.5 -2"];
    assert_all_read(&saved_by_numpy, options(Want::Any, column("value")), &[1.5, -2.0]);
    assert_all_read(
        &["Alpha,1.5\nBeta,-2", "1.5\n-2", "[1.5, -2]", "1.5 - 2*x"],
        options(Want::Any, column("2")),
        &[1.5, -2.0],
    );
    assert_all_read(
        &["1,5\n-2", "1,5; -2", "1,5 -0,2e1", "[1,5, -2]"],
        options(Want::Any, DECIMAL_COMMA),
        &[1.5, -2.0],
    );
}

#[test]
fn complex_numbers() {
    let texts = [
        "1.5-2i\n3\n0+1i",
        "1.5-2i 3 i",
        "(1.5-2j)\n(3+0j)\n1j",
        " (1.5e+00+-2.0e+00j)\n (3.0e+00+0.0e+00j)\n (0.0e+00+1.0e+00j)",
        "[(1.5-2j), (3+0j), 1j]",
        "((1.5-2j), 3, 1j)",
        "[1.5-2.j 3. +0.j 0. +1.j]",
        "array([1.5-2.j, 3. +0.j, 0. +1.j], dtype=complex64)",
        "[np.complex128(1.5-2j), 3, np.complex128(1j)]",
        "[3/2 - 2*I, 3, I]",
        "1.5000 - 2.0000i   3.0000 + 0.0000i   0.0000 + 1.0000i",
        "I*x**2 + 3*x + 1.5 - 2*I",
        "(0+1i)x^2+(3+0i)x+(1.5-2i)",
        "x**2*(2*I - I) + 3*x + (-2*I + 3/2)",
    ];
    let expected = [Complex64::new(1.5, -2.0), 3.0.into(), Complex64::I];
    assert_all_read(&texts, options(Want::Any, PLAIN), &expected);
}

#[test]
fn expressions() {
    let texts = [
        "4x^3-5x+7",
        "(4x^3-5x+7)",
        "4*x**3 - 5*x + 7",
        "7 \u{2212} 5*theta + 4*theta^3",
        "4*x^3 -\n  5*x\n  + 7\n",
        "7 - 5 x + 4 x^{3}",
        "4*i^3 - 5*i + 7",
        "4*e^3 + -5*e + 7*e^0",
        "x^3 + 3x^3 - 2x - 3x + 7",
        "8*x**3/2 - 10/2*x + 7.0",
        "x - 6x + 4x^3\n + 7*x^0",
        "p(x) = 4x^3-5x+7",
        "%3 = 4*t_1^3 - 5*t_1 + 7",
        "Poly(4*x**3 - 5*x + 7, x, domain='ZZ')",
    ];
    assert_all_read::<i64>(&texts, options(Want::Integer, PLAIN), &[7, -5, 0, 4]);
    assert_all_read::<f32>(&texts, options(Want::Single, PLAIN), &[7.0, -5.0, 0.0, 4.0]);
}

#[test]
fn residues() {
    let huge = format!("{}4 -3", "7".repeat(100));
    let texts =
        ["[Mod(4, 7), Mod(4, 7)]", "Mod(4, 7)*x + Mod(4, 7)", "1/2 -1/5", "Poly(-3*x - 3, x, modulus=7)", &huge];
    assert_all_read::<u32>(
        &texts,
        ReadOptions { modulus: Some(&polymul::files::Modulus::new(7.into())), ..options(Want::Integer, PLAIN) },
        &[4, 4],
    );
}

#[test]
fn values_are_rounded_at_most_once() {
    assert_eq!(read_with::<i64>("9007199254740993.0", options(Want::Integer, PLAIN)).unwrap(), [9007199254740993]);
    assert_eq!(read_with::<BigInt>("1.5e60", options(Want::Integer, PLAIN)).unwrap(), [BigInt::from(10).pow(59) * 15]);
    // Just above the midpoint of two f32 values, and onto it if rounded to f64 first.
    let above_midpoint = "1.00000005960464477539062500001";
    assert_eq!(read_with::<f32>(above_midpoint, options(Want::Single, PLAIN)).unwrap(), [1.0 + f32::EPSILON]);
}

#[test]
fn threads_read_a_long_file_as_one_does() {
    let half: String = (0..120_000).map(|value| format!("{}\r\n", 60_000 - value)).collect();
    for odd_line in ["", "0.5", "1-2i", "9223372036854775808", "7,", "1 2", "3O", "1,5"] {
        for text in [format!("value\n{half}{half}{odd_line}"), format!("1\n{odd_line}\n{half}{half}")] {
            let [alone, shared] = [1, 3].map(|threads| {
                let options = ReadOptions { threads, ..options(Want::Any, PLAIN) };
                read_with::<Complex64>(&text, options).map_err(|error| error.to_string())
            });
            assert!(alone == shared, "{odd_line}");
            assert_eq!(alone.is_ok(), !["1 2", "3O", "1,5"].contains(&odd_line), "{odd_line}");
        }
    }
}
