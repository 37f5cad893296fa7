//! Property tests on seeded random files.

use std::fmt::Debug;

use fastrand::Rng;
use num_complex::Complex;

use super::*;
use polymul::files::{Format, Output, Writer};
use polymul::text::write_expression;

const CASES: u64 = 2000;

fn integers(rng: &mut Rng, len: usize) -> Vec<BigInt> {
    let most_digits = *rng.choice(&[1, 3, 19, 39, 80]).unwrap();
    let mut integer = || {
        let digits: String = (0..rng.usize(1..=most_digits)).map(|_| rng.digit(10)).collect();
        digits.parse::<BigInt>().unwrap() * if rng.bool() { -1 } else { 1 }
    };
    (0..len).map(|_| integer()).collect()
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    rng.choice(choices).unwrap()
}

/// One of many ways to save the cells.
fn saved(rng: &mut Rng, cells: &[String]) -> Vec<u8> {
    let quote = pick(rng, &["", "", "\""]);
    let cells: Vec<String> = cells.iter().map(|cell| format!("{quote}{cell}{quote}")).collect();
    let body = match rng.u8(..3) {
        0 => cells.join(pick(rng, &[" ", "  ", "\t", ", ", ";", "; "])),
        1 => cells.join(pick(rng, &["\n", "\n\n", ",\n", " \n", " # note 1\n", "\n# 2\n"])),
        _ => {
            let separator = pick(rng, &[" ", ", ", ","]);
            let lines: Vec<String> = cells.chunks(rng.usize(1..5)).map(|line| line.join(separator)).collect();
            format!("[{}]", lines.join(&format!("{separator}\n ")))
        }
    };
    let text = [
        pick(rng, &["", "\u{feff}"]),
        pick(rng, &["", "Données brutes\n", "# 5 6\n\n"]),
        &body,
        pick(rng, &["", "\n"]),
    ];
    let text =
        text.concat().replace('\n', pick(rng, &["\n", "\r\n", "\r"])).replace('-', pick(rng, &["-", "\u{2212}"]));
    match rng.u8(..4) {
        0 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.into_bytes(),
    }
}

#[test]
fn however_a_list_is_saved_it_reads_the_same() {
    for seed in 0..CASES {
        let rng = &mut Rng::with_seed(seed);
        let values = integers(rng, 1 + seed as usize % 12);
        let cells: Vec<String> =
            values.iter().map(|value| format!("{value}{}", pick(rng, &["", "", ".0", "e0", "00e-2"]))).collect();
        let bytes = saved(rng, &cells);
        let read = read_with::<BigInt>(&bytes, options(Want::Integer, PLAIN));
        assert_eq!(read.map_err(|error| error.to_string()), Ok(values), "{:?}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_stray_character_in_any_value_is_refused() {
    for seed in 0..CASES {
        let rng = &mut Rng::with_seed(seed);
        let mut cells: Vec<String> = integers(rng, 4).iter().map(BigInt::to_string).collect();
        // A sign before a slip such as `3x` would make an expression of the whole.
        cells[3] = "9".into();
        let cell = &mut cells[rng.usize(..3)];
        cell.insert_str(rng.usize(..=cell.len()), pick(rng, &["O", "l", "x", "q", "?", "$", "..", "_", "é", "%"]));
        let bytes = saved(rng, &cells);
        assert_refused(read::<f64>(&bytes, PLAIN), &["line"], &String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn any_column_of_a_table_can_be_chosen() {
    for seed in 0..CASES {
        let rng = &mut Rng::with_seed(seed);
        let (width, height) = (rng.usize(2..5), rng.usize(2..6));
        let (values, chosen) = (integers(rng, width * height), rng.usize(..width));
        let (delimiter, named) = (pick(rng, &[",", ", ", ";", "\t", " "]), rng.bool());
        let names = ["alpha", "beta", "gamma", "delta"];
        let header = named.then(|| names[..width].join(delimiter));
        let rows =
            values.chunks(width).map(|row| row.iter().map(BigInt::to_string).collect::<Vec<_>>().join(delimiter));
        let text = header.into_iter().chain(rows).collect::<Vec<_>>().join("\n");
        let key = if named && rng.bool() { names[chosen].into() } else { (chosen + 1).to_string() };
        let expected: Vec<BigInt> = values.iter().skip(chosen).step_by(width).cloned().collect();
        assert_eq!(read::<BigInt>(&text, column(&key)).map_err(|error| error.to_string()), Ok(expected), "{text:?}");
        assert_refused(read::<BigInt>(&text, PLAIN), &["--column"], &text);
    }
}

fn assert_reads_back<T: Element + Debug>(values: &[T], want: Want, formats: &[Format]) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    for &format in formats {
        let mut output = Output::create(Some(&path)).unwrap();
        let mut writer = Writer::new(&mut output, format, values.len(), &print_decimal);
        writer.append(values).unwrap();
        writer.finish().unwrap();
        output.commit().unwrap();
        let (operand, _) = Input::open(path.as_os_str(), u64::MAX).unwrap().parse(&options(want, PLAIN)).unwrap();
        assert_eq!(operand.to_vec::<T>(false).unwrap(), values);
    }
    for (variable, values) in ["x", "e", "theta", "λ"].iter().cycle().zip(values.chunks_exact(5)) {
        let expression = write_expression(values, 0, variable, &print_decimal).unwrap();
        let mut read = read_with::<T>(&expression, options(want, PLAIN)).unwrap();
        read.resize(values.len().max(read.len()), T::default());
        assert_eq!(read, values, "{}", String::from_utf8_lossy(&expression));
    }
}

#[test]
fn what_is_written_reads_back_the_same() {
    const TERMS: usize = 10_000;
    const BOTH: &[Format] = &[Format::Lines, Format::Npy];
    let rng = &mut Rng::with_seed(1);
    let doubles: Vec<f64> = (0..TERMS).map(|_| f64::from_bits(rng.u64(..))).filter(|value| value.is_finite()).collect();
    let singles: Vec<f32> = (0..TERMS).map(|_| f32::from_bits(rng.u32(..))).filter(|value| value.is_finite()).collect();
    assert_reads_back(&doubles, Want::Any, BOTH);
    assert_reads_back(&singles, Want::Single, BOTH);
    assert_reads_back(&doubles.windows(2).map(|z| Complex::new(z[0], z[1])).collect::<Vec<_>>(), Want::Any, BOTH);
    assert_reads_back(&singles.windows(2).map(|z| Complex::new(z[0], z[1])).collect::<Vec<_>>(), Want::Single, BOTH);
    assert_reads_back(&(0..TERMS).map(|_| rng.u64(..)).collect::<Vec<_>>(), Want::Any, BOTH);
    assert_reads_back(
        &(0..TERMS).map(|_| rng.i64(..) >> rng.u8(..64)).chain([i64::MIN]).collect::<Vec<_>>(),
        Want::Any,
        BOTH,
    );
    assert_reads_back(&[i128::MAX, i128::MIN, -1, 0, 1], Want::Any, &[Format::Lines]);
    assert_reads_back(&(0..100).flat_map(|_| integers(rng, 10)).collect::<Vec<_>>(), Want::Any, &[Format::Lines]);
}

#[test]
fn no_jumble_of_pieces_panics() {
    let pieces = [
        "1", "0", "25", "-", "+", ".", ",", ";", " ", "\t", "\n", "\"", "[", "]", "(", ")", "e", "E", "x", "^", "*",
        "/", "j", "#", "=", "é", "\u{a0}", "array(", "Mod(", "np.int8(", "name", "Poly(",
    ];
    let mut accepted = 0;
    for seed in 0..50 * CASES {
        let rng = &mut Rng::with_seed(seed);
        let text: String = (0..rng.usize(1..9)).map(|_| pick(rng, &pieces)).collect();
        let layout = *rng.choice(&[PLAIN, DECIMAL_COMMA, column("2"), column("name")]).unwrap();
        let want = *rng.choice(&[Want::Any, Want::Integer]).unwrap();
        match read_with::<Complex<f64>>(&text, options(want, layout)) {
            Ok(_) => accepted += 1,
            refused => assert_refused(refused, &["f.txt"], &text),
        }
    }
    assert!(accepted > CASES);
}
