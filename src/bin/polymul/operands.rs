//! Turns arguments into operands. It decides which column each one reads, and reads a repeated argument only once.

use std::ffi::OsString;
use std::sync::Arc;

use crate::args::LayoutArgs;
use crate::console::say;
use crate::io::{Column, Error, Input, Layout, Modulus, ReadOptions, Remarks, Result, Want};
use crate::library::Library;
use crate::session::Session;

/// Reads each argument with `parse`. One that repeats the argument before it is read once and shared. `descending` gives
/// [`Layout::descending`] for an index.
pub fn read_all<T>(
    arguments: &[OsString],
    flags: &LayoutArgs,
    (want, modulus): (Want, Option<&Modulus>),
    descending: &dyn Fn(usize) -> Option<bool>,
    session: &Session,
    parse: impl Fn(Input, &ReadOptions) -> Result<(T, Remarks)>,
) -> Result<Vec<Arc<T>>> {
    let columns: Vec<Option<Column>> = match flags.column.as_slice() {
        [] => vec![None; arguments.len()],
        [key] if arguments.len() > 1 => vec![Some(Column { key, required: false }); arguments.len()],
        keys if keys.len() == arguments.len() => {
            keys.iter().map(|key| (key != "-").then_some(Column { key, required: true })).collect()
        }
        _ => return Err(Error::bad_input("give --column once, or once for each operand")),
    };
    let (algebra, threads) = (&Library(session.engine.clone()), session.threads);
    let (mut operands, mut any_used_column) = (Vec::<Arc<T>>::new(), false);
    for (index, (argument, &column)) in arguments.iter().zip(&columns).enumerate() {
        if index > 0 && *argument == arguments[index - 1] {
            if column == columns[index - 1] {
                operands.push(operands[index - 1].clone());
                continue;
            } else if argument == "-" {
                return Err(Error::bad_input("standard input can be read only once; save it to take two columns"));
            }
        }
        let layout = Layout {
            column,
            decimal_comma: flags.decimal_comma,
            flat: flags.flat,
            skip_lines: flags.skip_lines,
            descending: descending(index),
        };
        let input = Input::open(argument)?;
        let name = input.name().to_owned();
        let (operand, remarks) = parse(input, &ReadOptions { want, modulus, layout, threads, algebra })?;
        remarks.notes.iter().filter(|_| session.tells_notes).for_each(|note| say(format_args!("note: {note}")));
        if let Some(Column { key, required: true }) = column.filter(|_| !remarks.used_column) {
            return Err(Error::bad_input(format!("{name} is not a table in a text file, so it has no column `{key}`")));
        }
        any_used_column |= remarks.used_column;
        operands.push(Arc::new(operand));
    }
    match columns.iter().flatten().next() {
        Some(Column { key, .. }) if !any_used_column => {
            Err(Error::bad_input(format!("no operand has a column `{key}`")))
        }
        _ => Ok(operands),
    }
}
