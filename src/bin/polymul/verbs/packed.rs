//! `mul --mod 2 --packed`.

use std::path::PathBuf;

use super::arrays::{ArrayJob, batch_axes};
use super::job::Operands;
use super::operation::Operation;
use crate::args::Common;
use polymul::files::{Error, Operand, Result};

/// Its words, and the axes before the last.
fn read(operand: &Operand) -> Result<(Vec<u64>, Vec<usize>)> {
    operand.refuse_other_than_words("--packed")?;
    if operand.variable().is_some() {
        return Err(Error::bad_input("--packed takes lists of words; for an expression, --mod 2 is enough"));
    }
    let mut axes = operand.axes();
    axes.pop();
    Ok((operand.by_rows()?, axes))
}

pub fn run(operation: &Operation, given: &Operands, paths: &[Option<PathBuf>], flags: &Common) -> Result<()> {
    let (Operation::Mul(part), Some(2)) = (operation, flags.types.modulus.as_ref().and_then(|modulus| modulus.narrow))
    else {
        return Err(Error::bad_input("--packed is for mul with --mod 2, and without --mod-poly"));
    };
    ArrayJob::run("--packed", (given, false), paths, flags, &|job| {
        let (a, b) = (read(&job.operands[0])?, read(&job.operands[1])?);
        let axes = batch_axes(&a.1, &b.1)?.to_vec();
        let count = axes.iter().product();
        let [n, m] = [0, 1].map(|side| job.operands[side].axes().pop().unwrap_or(1));
        let bits = operation.result_terms(n.saturating_mul(64), m.saturating_mul(64));
        job.hold([count, 1], [n, m, bits.div_ceil(64)])?;
        let [a, b] = [a, b].map(|(words, own)| if own == axes { words } else { words.repeat(count) });
        let product =
            job.session.compute(|engine| engine.packed_product(&a, &b).part(part.clone()).batch(count).compute())?;
        job.write(&product, &[&axes[..], &[product.len() / count.max(1)]].concat())
    })
}
