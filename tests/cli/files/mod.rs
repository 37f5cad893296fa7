//! The readers and writers on their own. The other tests here run them through the program.

mod forms;
mod npy;
mod properties;
mod refusals;

use num_bigint::BigInt;

use polymul::files::{Column, Element, Error, Input, Layout, ReadOptions, Result, Want};

const PLAIN: Layout =
    Layout { column: None, decimal_comma: false, flat: false, skip_lines: 0, descending: Some(false) };
const DECIMAL_COMMA: Layout = Layout { decimal_comma: true, ..PLAIN };

fn column(key: &str) -> Layout<'_> {
    Layout { column: Some(Column { key, required: false }), ..PLAIN }
}

fn options(want: Want, layout: Layout) -> ReadOptions {
    ReadOptions { layout, ..ReadOptions::plain(want) }
}

fn read_with<T: Element>(bytes: impl AsRef<[u8]>, options: ReadOptions) -> Result<Vec<T>> {
    Input::from_bytes("f.txt", bytes.as_ref().to_vec()).parse(&options)?.0.to_vec(false)
}

fn read<T: Element>(bytes: impl AsRef<[u8]>, layout: Layout) -> Result<Vec<T>> {
    read_with(bytes, options(Want::Any, layout))
}

fn print_decimal(value: &BigInt) -> polymul::text::Result<String> {
    Ok(value.to_string())
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, parts: &[&str], input: &str) {
    match result {
        Err(Error::BadInput(message)) if parts.iter().all(|part| message.contains(part)) => {}
        other => panic!("{input:?} should be refused with {parts:?}, but gave {other:?}"),
    }
}
