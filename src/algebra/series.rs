//! Power series by Newton's iteration, and division with remainder through them.

use super::residues::{Work, copy_padded};
use crate::backend::Spectra;
use crate::error::Result;
use crate::lanes::Modular;
use crate::runtime::thresholds::STRIP_LEN;

/// If p g = 1 + x^m e, then g - x^m g e is right to twice as many terms. With m a power of two, e is a middle product
/// and both products fit transforms of 2m terms, so that g is transformed once for both.
pub fn invert<R: Modular>(work: Work<R>, p: &[R::Value], out: &mut [R::Value]) -> Result<()> {
    out[0] = work.inverse(p.first().copied().unwrap_or_default())?;
    let len = out.len();
    for known in std::iter::successors(Some(1), |known| Some(2 * known)).take_while(|&known| known < len) {
        let (inverse, next) = out[..len.min(2 * known)].split_at_mut(known);
        let spectra = Spectra::new(work.job.budget() / 2);
        let mut work = work.part(next.len(), 2 * (len - 1));
        work.job = work.job.with_spectra(Some(&spectra));
        let mut error = work.buffer(next.len().min(p.len().saturating_sub(1)))?;
        work.window([&p[..p.len().min(known + next.len())], inverse], known, &mut error)?;
        work.each(
            &mut error,
            STRIP_LEN,
            #[inline(always)]
            |ring, _, terms| {
                for term in terms {
                    *term = ring.sub(R::Value::default(), *term);
                }
            },
        );
        work.window([&error, inverse], 0, next)?;
    }
    Ok(())
}

/// The terms of the series a / b that end with that of the last term of `a`, as many as `out` holds.
pub fn quotient_tail<R: Modular>(
    mut work: Work<R>,
    a: &[R::Value],
    b: &[R::Value],
    out: &mut [R::Value],
) -> Result<()> {
    let mut inverse = work.buffer(a.len())?;
    invert(work.part(2, 3), b, &mut inverse)?;
    work.part(1, 3).window([a, &inverse], a.len() - out.len(), out)
}

/// The quotient and then the remainder. Read from its highest term down, the quotient is a quotient of series.
pub fn divide<R: Modular>(mut work: Work<R>, a: &[R::Value], b: &[R::Value], out: &mut [R::Value]) -> Result<()> {
    let degree = b.len() - 1;
    work.inverse(b[degree])?;
    let (quotient, remainder) = out.split_at_mut(out.len() - degree);
    copy_padded(a, remainder);
    if quotient.is_empty() {
        return Ok(());
    }
    let mut high = work.part(3, 4);
    let (top_of_a, top_of_b) =
        (high.reversed(&a[degree..])?, high.reversed(&b[b.len().saturating_sub(quotient.len())..])?);
    quotient_tail(high, &top_of_a, &top_of_b, quotient)?;
    drop((top_of_a, top_of_b));
    quotient.reverse();

    let mut product = work.buffer(degree)?;
    work.part(1, 4).window([quotient, b], 0, &mut product)?;
    work.accumulate(remainder, &product, true);
    Ok(())
}
