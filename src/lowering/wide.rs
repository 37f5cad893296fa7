//! Products modulo an integer above 2^64. The product is computed over the integers and then reduced, because the CRT
//! with small primes is cheaper than a multi-word lane would be.

use super::words;
use crate::cpu::multiply_each;
use crate::execution::{Job, Lowered, Request};
use crate::lanes::{Arithmetic, Modular, Odd256, WideModulus, Words};
use crate::lean::MapBoth;
use crate::plan::Target;
use crate::runtime::threads::pieces;
use crate::stop::Result;
use bytemuck::{try_cast_slice, try_cast_slice_mut};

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

/// Says whether this is one product by a constant, of terms as the ring stores them. If so, does it term by term.
fn scale(job: &Job, odd: &Odd256, Request { shape, operands: [a, b], target }: &Request, out: &mut [u32]) -> bool {
    let [terms, constant] = if shape.b_len == 1 { [a, b] } else { [b, a] };
    let is_stored = (terms.width, terms.signed, target.width) == (Odd256::WIDTH, false, Odd256::WIDTH);
    let is_multiple = shape.count == 1 && shape.is_whole() && constant.len() == 1 && is_stored;
    let (true, Ok(terms), Ok(out)) = (is_multiple, try_cast_slice(terms.data), try_cast_slice_mut(out)) else {
        return false;
    };
    let (set, factor) = (job.cpu().set, odd.factor(odd.reduce_words(constant.data, constant.signed)));
    pieces(out, 1, |first, out| {
        out.copy_from_slice(&terms[first..][..out.len()]);
        multiply_each(set, odd, &[factor], out);
    });
    job.record_on_cpu(0, 0);
    job.progress.finish();
    true
}

pub async fn multiply<'a>(
    mut job: Job<'a>,
    modulus: &WideModulus,
    request: Request<'a>,
    out: &mut [u32],
) -> Result<()> {
    if let Some(odd) = modulus.odd.as_ref().filter(|_| job.allows_shortcuts())
        && scale(&job, odd, &request, out)
    {
        return job.progress.check();
    }
    let narrow = request.each_operand(|given, _| Lowered::narrowed(&mut job, given))?;
    let operands = narrow.both().map_both(Lowered::words);
    let target = &integers(operands.map_both(|terms| terms.width));
    let mut product = job.buffer(request.shape.out_total(), target.width)?;
    words::product(job, Request { operands, target, ..request }, &mut product).await?;
    reduce(modulus, target.words(&product), request.target.width, out);
    Ok(())
}
