//! Writes a polynomial as an expression.

use super::variable::may_follow_a_number;
use super::{Number, PrintDecimal, Result};

/// A line such as `8x^10-4x^9+14`, from coefficients that start at `first_degree`.
pub fn write_expression<T: Number>(
    coefficients: &[T],
    first_degree: usize,
    variable: &str,
    print_decimal: PrintDecimal,
) -> Result<Vec<u8>> {
    let (mut line, mut number, zero) = (Vec::new(), Vec::new(), T::default());
    for (index, coefficient) in coefficients.iter().enumerate().rev() {
        if *coefficient != zero {
            number.clear();
            coefficient.print(&mut number, print_decimal)?;
            append_term(&mut line, &mut number, variable, first_degree + index);
        }
    }
    line.extend_from_slice(if line.is_empty() { b"0\n" } else { b"\n" });
    Ok(line)
}

/// `number` is the coefficient as it is printed alone.
fn append_term(line: &mut Vec<u8>, number: &mut Vec<u8>, variable: &str, degree: usize) {
    // With the variable e, `1e-7` would have two readings.
    number.iter_mut().filter(|byte| variable == "e" && **byte == b'e').for_each(|byte| *byte = b'E');
    if number.ends_with(b"i") {
        number.insert(0, b'(');
        number.push(b')');
    }
    if !line.is_empty() && !number.starts_with(b"-") {
        line.push(b'+');
    }
    match (degree, number.as_slice()) {
        (0, number) => line.extend(number),
        (_, b"1") => {}
        (_, b"-1") => line.push(b'-'),
        (_, number) if may_follow_a_number(variable) && !number.contains(&b'/') => line.extend(number),
        (_, number) => line.extend(number.iter().chain(b"*")),
    }
    match degree {
        0 => {}
        1 => line.extend(variable.bytes()),
        _ => line.extend(format!("{variable}^{degree}").bytes()),
    }
}
