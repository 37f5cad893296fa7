//! What the fuzz targets ask of anything that the command line's readers accept.

use std::fmt::Debug;

use num_bigint::BigInt;
use num_complex::Complex64;
use polymul::files::{Element, Input, Layout, Modulus, Operand, Precision, ReadOptions, Want};
use polymul::text;

pub fn options<'a>(want: Want, modulus: Option<&'a Modulus>, layout: Layout<'a>) -> ReadOptions<'a> {
    ReadOptions { modulus, layout, ..ReadOptions::plain(want) }
}

/// Whatever was read must come back the same when it is written and read again.
pub fn check_round_trip(operand: &Operand, options: &ReadOptions) {
    operand.bits(0..operand.terms()).ok();
    if let Some(modulus) = options.modulus.and_then(|modulus| modulus.narrow) {
        assert!(round_trip::<u64>(operand, Want::Integer).iter().all(|&residue| u128::from(residue) < modulus));
    } else if options.want == Want::Single {
        round_trip::<f32>(operand, Want::Single);
    } else if options.want == Want::Integer || operand.kind().precision == Precision::Integer {
        round_trip::<BigInt>(operand, Want::Integer);
    } else {
        round_trip::<Complex64>(operand, Want::Double);
    }
}

fn round_trip<T: Element + Debug>(operand: &Operand, want: Want) -> Vec<T> {
    let Ok(values) = operand.to_vec::<T>(operand.is_npy()) else { return Vec::new() };
    let print_decimal = |value: &BigInt| Ok(value.to_string());
    let read =
        |text| Input::from_bytes("copy", text).parse(&options(want, None, Layout::default()))?.0.to_vec::<T>(false);

    let mut lines = Vec::new();
    for value in &values {
        value.print(&mut lines, &print_decimal).unwrap();
        lines.push(b'\n');
    }
    assert_eq!(read(lines).unwrap(), values);

    if operand.variable().is_some() {
        let terms = values.iter().rposition(|value| *value != T::default()).map_or(0, |last| last + 1);
        let expression = text::write_expression(&values, 0, "x", &print_decimal).unwrap();
        assert_eq!(read(expression).unwrap(), values[..terms.max(1)]);
    }
    values
}
