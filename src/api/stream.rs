//! Products whose operands and result need not fit in memory.

use super::{Coefficient, Part, Ring};
use crate::error::Result;
use crate::execution::split::stream_pieces;
use crate::lowering::{Factors, Source, streams};
use crate::stop::Stop;
use std::io;

impl<T: Coefficient> Ring<T> {
    /// Multiplies operands of any length within the memory budget, using scratch files if necessary. `write` receives
    /// the result in order, in pieces. If `a` and `b` are the same source, the product is computed as a square.
    ///
    /// [`BigInt`](crate::BigInt) and [`exact`](Self::exact) products cannot use scratch files, and give an error if
    /// they would need them.
    ///
    /// ```
    /// use polymul::{Engine, Part, Source};
    ///
    /// struct Ones(usize);
    ///
    /// impl Source<u64> for Ones {
    ///     fn terms(&self) -> usize {
    ///         self.0
    ///     }
    ///
    ///     fn read(&self, _start: usize, out: &mut [u64]) -> std::io::Result<()> {
    ///         out.fill(1);
    ///         Ok(())
    ///     }
    /// }
    ///
    /// let ring = Engine::builder().memory_budget(1 << 20).build()?.ring::<u64>();
    /// let mut sum = 0;
    /// ring.multiply_streams(&Ones(300_000), &Ones(200_000), Part::Whole, &mut |terms| {
    ///     sum += terms.iter().sum::<u64>();
    ///     Ok(())
    /// })?;
    /// assert_eq!(sum, 300_000 * 200_000);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn multiply_streams(
        &self,
        a: &dyn Source<T>,
        b: &dyn Source<T>,
        part: Part,
        write: &mut (dyn FnMut(&[T]) -> io::Result<()> + Send),
    ) -> Result<()> {
        let (len, shape) = part.resolve(a.terms(), b.terms())?;
        // Sources of different types can share an address, and the comparison tells those apart.
        let is_square = std::ptr::eq(a, b) && size_of_val(a) > 0;
        self.engine.run(usize::MAX, |job| {
            let mut write = |terms: &[T]| write(terms).map_err(Stop::from);
            match shape {
                Some(shape) => streams::multiply(
                    job,
                    &Factors { rules: &self.rules, shape, operands: [a, b], is_square },
                    &mut write,
                )?,
                None => streams::validate([a, b])?,
            }
            let zeros = len - shape.map_or(0, |shape| shape.out_len());
            stream_pieces(zeros).try_for_each(|piece| write(&T::zeros(piece.len())?))
        })
    }
}
