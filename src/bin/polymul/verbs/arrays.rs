//! The steps that `--packed` and `--moduli` share, whose operands are integer arrays of any shape.

use std::path::PathBuf;
use std::sync::Arc;

use super::job::{Operands, format_for, write_array};
use crate::args::{Common, LayoutArgs};
use crate::meter;
use crate::operands::{read_all, unpaired};
use crate::session::Session;
use polymul::files::{Element, Error, Format, Input, Operand, Output, Result, Want};

/// Words are held twice while their rows are joined, or while they are turned into integers.
const HELD_COPIES: u64 = 2;

pub struct ArrayJob {
    pub session: Session,
    pub operands: Vec<Arc<Operand>>,
    pub format: Format,
    output: Output,
}

/// The axes of a batch: the leading ones of either operand, which must be the same if both have any.
pub fn batch_axes<'a>(a: &'a [usize], b: &'a [usize]) -> Result<&'a [usize]> {
    match (a, b) {
        ([], axes) | (axes, []) => Ok(axes),
        _ if a == b => Ok(a),
        _ => Err(unpaired(&a, &b)),
    }
}

impl ArrayJob {
    /// `flag` names the ring. With `is_flat`, text may have any rows.
    pub fn run(
        flag: &str,
        (given, is_flat): (&Operands, bool),
        paths: &[Option<PathBuf>],
        flags: &Common,
        work: &dyn Fn(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let is_turned = matches!(given.axis, Some(0 | -2));
        if flags.descending || is_turned || given.factors.is_some() || given.arguments.len() > 2 {
            return Err(Error::bad_input(format!(
                "{flag} takes at most two operands, whose terms lie along the last axis, lowest first"
            )));
        }
        let (format, output) = (format_for(paths[0].as_deref(), flags)?, Output::create(paths[0].as_deref())?);
        let mut job =
            Self { session: Session::start(&flags.engine, Some(&output))?, operands: Vec::new(), format, output };
        let layout = LayoutArgs {
            column: flags.layout.column.clone(),
            flat: flags.layout.flat || (is_flat && flags.layout.column.is_empty()),
            ..flags.layout
        };
        let outcome =
            read_all(given.arguments, &layout, (Want::Integer, None), &|_| None, &mut job.session, Input::parse_array)
                .and_then(|operands| {
                    job.operands = operands;
                    work(&mut job)
                });
        outcome.map_err(|error| job.session.budget.explain(error))?;
        job.output.commit()?;
        job.session.finish("u64");
        Ok(())
    }

    /// Takes the operands and the result out of the budget, for a batch of `count` with `rows` words in each term.
    pub fn hold(&mut self, [count, rows]: [usize; 2], lens: [usize; 3]) -> Result<()> {
        let terms = lens.into_iter().fold(0, usize::saturating_add);
        let bytes = [count, rows, terms].into_iter().fold(8 * HELD_COPIES, |all, n| all.saturating_mul(n as u64));
        self.session.hold(self.session.budget.held.saturating_add(bytes))
    }

    pub fn write<T: Element>(&mut self, values: &[T], axes: &[usize]) -> Result<()> {
        self.session.check_inputs()?;
        self.session.begin_writing(&self.output);
        meter::enter(Some("writing"));
        write_array(&mut self.output, self.format, values, axes, &self.session.print_decimal())
    }
}
