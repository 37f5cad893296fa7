//! `demo A B`: the textbook's method on two short polynomials, step by step.

use std::ffi::OsString;

use polymul::text::{Number, write_expression};
use polymul::{BigInt, Complex, Engine};

use crate::args::{EngineArgs, LayoutArgs};
use crate::console::print;
use crate::operands::read_all;
use crate::session::Session;
use crate::verbs::devices::adapter_line;
use polymul::files::{Error, Input, Precision, Result, Want};

type Value = Complex<f64>;

/// The most rows that a table may have.
const MAX_POINTS: usize = 64;
/// The significant digits of the largest value that are shown. Rounding errors lie below them.
const DIGITS: i32 = 6;
/// Integers below this are sure to come back right from a transform of f64.
const MAX_EXACT: f64 = 1e13;

fn largest(values: &[Value]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.norm().max(largest))
}

/// Rounded to so many digits of the largest.
fn rounded(values: &[Value], digits: i32) -> Vec<Value> {
    let places = digits - 1 - largest(values).max(f64::MIN_POSITIVE).log10().floor() as i32;
    let part = |part: f64| {
        format!("{}e{}", (part * 10f64.powi(places / 2) * 10f64.powi(places - places / 2)).round() + 0.0, -places)
            .parse()
            .unwrap_or(part)
    };
    values.iter().map(|value| Value::new(part(value.re), part(value.im))).collect()
}

fn cells(values: &[Value]) -> Vec<String> {
    let cell = |value: Value| match (value.re, value.im) {
        (re, 0.0) => re.to_string(),
        (0.0, im) => format!("{im}i"),
        _ => value.to_string(),
    };
    rounded(values, DIGITS).into_iter().map(cell).collect()
}

fn table(columns: &[(&str, &[Value])]) -> String {
    let columns = Vec::from_iter(columns.iter().map(|(name, values)| [vec![name.to_string()], cells(values)].concat()));
    let row = |row: usize| {
        let width = |column: &Vec<String>| column.iter().map(String::len).max().unwrap_or(0) + 3;
        let cells: String = columns.iter().map(|column| format!("{:>1$}", column[row], width(column))).collect();
        format!("{:>5}{cells}\n", row.checked_sub(1).map_or("k".into(), |k| k.to_string()))
    };
    (0..columns[0].len()).map(row).collect()
}

fn expression<T: Number>(terms: &[T], variable: &str) -> Result<String> {
    Ok(String::from_utf8_lossy(&write_expression(terms, 0, variable, &|value: &BigInt| Ok(value.to_string()))?).into())
}

pub fn run(arguments: &[OsString; 2], flags: &EngineArgs) -> Result<()> {
    let mut session = Session::start(flags, None)?;
    let layout = LayoutArgs { column: Vec::new(), decimal_comma: false, flat: false, skip_lines: 0 };
    let operands = read_all(arguments, &layout, (Want::Any, None), &|_| Some(false), &mut session, Input::parse)?;
    let (n, m) = (operands[0].terms(), operands[1].terms());
    if n.min(m) == 0 || n + m - 1 > MAX_POINTS {
        return Err(Error::bad_input(format!(
            "the steps are shown for a product of 1 to {MAX_POINTS} terms; use mul for others"
        )));
    }
    let (len, points) = (n + m - 1, (n + m - 1).next_power_of_two());
    let [mut a, mut b] = [operands[0].to_vec::<Value>(false)?, operands[1].to_vec(false)?];
    [&mut a, &mut b].into_iter().for_each(|terms| terms.resize(points, Value::ZERO));
    let (of_a, of_b, products, c) = session.compute(|engine: &Engine| {
        let ring = engine.ring::<Value>();
        let (of_a, of_b) = (ring.evaluate_at_roots(&a, points)?, ring.evaluate_at_roots(&b, points)?);
        let products = ring.product(&of_a, &of_b).batch(points).compute()?;
        ring.interpolate_at_roots(&products).map(|c| (of_a, of_b, products, c))
    })?;

    let variable = operands.iter().find_map(|operand| operand.variable()).unwrap_or("x");
    let is_whole =
        operands.iter().all(|operand| operand.kind().precision == Precision::Integer) && largest(&products) < MAX_EXACT;
    let close =
        if is_whole { Vec::from_iter(c.iter().map(|term| term.re.round().into())) } else { rounded(&c, 2 * DIGITS) };
    let result = match operands.iter().any(|operand| operand.kind().complex) {
        true => expression(&close[..len], variable)?,
        false => expression(&Vec::from_iter(close[..len].iter().map(|term| term.re)), variable)?,
    };
    let place = session.figures().map(|(_, stats)| {
        stats.adapter.as_ref().map_or(format!("the {} back end", stats.backend.name()), adapter_line)
    });
    print(format!(
        "1. Pad. The product of {n} and {m} terms has {len}, so {points} points determine it.\n\n{}\n\
         2. Evaluate both at the powers of w = e^(2 pi i / {points}), with one transform each.\n\
         3. Multiply the values in pairs, which gives the values of the product C.\n\n{}\n\
         4. Interpolate, with the inverse transform.\n\n{}\n\
         Computed in complex f64 on {}.\nThe product, rounded to {}, is {result}",
        table(&[("a_k", &a), ("b_k", &b)]),
        table(&[("A(w^k)", &of_a), ("B(w^k)", &of_b), ("C(w^k)", &products)]),
        table(&[("c_k", &c)]),
        place.unwrap_or_default(),
        if is_whole { "integers" } else { "12 digits of its largest term" },
    ))?;
    session.finish(Value::NAME);
    Ok(())
}
