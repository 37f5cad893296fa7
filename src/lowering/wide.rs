//! Products modulo an integer above 2^64. The product is computed over the integers and then reduced, because the CRT
//! with small primes is cheaper than a multi-word lane would be.

use crate::error::Result;
use crate::execution::{Job, Lowered, Request};
use crate::lanes::{WideModulus, Words};
use crate::plan::Target;
use crate::runtime::threads::pieces;

/// Holds any coefficient of a product of such operands: two more words hold the sum of any number of products.
pub fn integers(widths: [usize; 2]) -> Target {
    Target::wide(widths[0] + widths[1] + 2)
}

/// Writes residues of `width` words.
pub fn reduce(modulus: &WideModulus, integers: Words, width: usize, out: &mut [u32]) {
    pieces(out, width, |first, out| {
        for (residue, integer) in out.chunks_exact_mut(width).zip(integers.slice(first..integers.len()).iter()) {
            modulus.reduce(integer, integers.signed, residue);
        }
    });
}

/// `multiply` takes the integers.
pub fn multiply<'a>(
    mut job: Job<'a>,
    modulus: &WideModulus,
    request: Request<'a>,
    out: &mut [u32],
    multiply: fn(Job, Request, &mut [u32]) -> Result<()>,
) -> Result<()> {
    let narrow = request.each_operand(|given, _| Lowered::narrowed(&mut job, given))?;
    let operands = narrow.both().map(Lowered::words);
    let target = &integers(operands.map(|terms| terms.width));
    let mut product = job.buffer(request.shape.out_total(), target.width)?;
    multiply(job, Request { operands, target, ..request }, &mut product)?;
    reduce(modulus, target.words(&product), request.target.width, out);
    Ok(())
}
