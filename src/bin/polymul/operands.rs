//! Turns arguments into operands. It decides which column each one reads, and reads a repeated argument only once.

use std::ffi::OsString;
use std::fmt::Debug;
use std::sync::Arc;

use crate::args::LayoutArgs;
use crate::meter;
use crate::session::Session;
use polymul::files::{
    Column, Digits, Error, Input, Layout, Modulus, Operand, ReadOptions, Remarks, Result, Want, progress,
};

/// An operand that has been read.
pub trait Held {
    /// About the memory that it takes.
    fn held_bytes(&self) -> u64;
}

impl Held for Operand {
    fn held_bytes(&self) -> u64 {
        self.bytes()
    }
}

impl Held for Vec<Operand> {
    fn held_bytes(&self) -> u64 {
        self.iter().map(|operand| operand.bytes() + size_of::<Operand>() as u64).sum()
    }
}

impl Held for Digits {
    fn held_bytes(&self) -> u64 {
        (self.total() + self.count() * size_of::<[usize; 2]>()) as u64
    }
}

/// The refusal of two batches, which have these counts or shapes.
pub fn unpaired(a: &dyn Debug, b: &dyn Debug) -> Error {
    Error::bad_input(format!("the arrays hold {a:?} and {b:?} polynomials, but each needs its partner"))
}

/// Reads each argument with `parse`. One that repeats the argument before it is read once and shared. `descending` gives
/// [`Layout::descending`] for an index.
pub fn read_all<T: Held>(
    arguments: &[OsString],
    flags: &LayoutArgs,
    (want, modulus): (Want, Option<&Modulus>),
    descending: &dyn Fn(usize) -> Option<bool>,
    session: &mut Session,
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
    let (algebra, threads, mut refusal) = (&session.reporting(), session.threads, None);
    let (mut operands, mut any_used_column) = (Vec::<Arc<T>>::new(), false);
    meter::enter(Some("reading"));
    for (index, (argument, &column)) in arguments.iter().zip(&columns).enumerate() {
        progress::enter(index, arguments.len());
        if index > 0 && refusal.is_none() && *argument == arguments[index - 1] {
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
        let (room, mut name) = (session.budget.room(), String::new());
        let outcome = Input::open(argument, room).and_then(|input| {
            session.inputs.extend(input.file.clone());
            name = input.name().into();
            parse(input, &ReadOptions { want, modulus, layout, threads, algebra, room })
        });
        let (operand, remarks) = match (outcome, refusal) {
            // The budget that a refusal names must have room for the later operands too.
            (Err(Error::OverBudget { needed, enough }), _) => {
                refusal = Some((needed, refusal.map_or(0, |(_, before)| before) + enough.min(1 << 50)));
                continue;
            }
            (_, Some(_)) => continue,
            (outcome, None) => outcome?,
        };
        session.budget.held += operand.held_bytes();
        remarks.notes.iter().for_each(|note| session.note(note));
        if let Some(Column { key, required: true }) = column.filter(|_| !remarks.used_column) {
            return Err(Error::bad_input(format!("{name} is not a table in a text file, so it has no column `{key}`")));
        }
        any_used_column |= remarks.used_column;
        operands.push(Arc::new(operand));
    }
    match (refusal, columns.iter().flatten().next()) {
        (Some((needed, enough)), _) => Err(Error::OverBudget { needed, enough }),
        (_, Some(Column { key, .. })) if !any_used_column => {
            Err(Error::bad_input(format!("no operand has a column `{key}`")))
        }
        _ => Ok(operands),
    }
}
