//! The calls that await a GPU rather than block on it.

use super::call::Call;
use super::transform::weight;
use super::{Coefficient, Engine, Part, Ring};
use crate::algebra::Transforms;
use crate::backend::{Journal, Waiting};
use crate::error::{Error, Result};
use crate::lowering::{Factors, WordWork, streams};
use crate::plan::Dft;
use crate::runtime::thresholds::{MAX_FRUITLESS_RUNS, MAX_REPLAYS};
use std::sync::Arc;

impl Engine {
    /// Runs the operations in `work` without blocking on the GPU, as a browser requires. The CPU's part of the work
    /// still runs on the caller's thread. Outside a browser, [`spawn`](Self::spawn) moves that part to another thread
    /// too.
    ///
    /// `work` may be called several times. When an operation needs a GPU result that has not arrived yet, it returns
    /// [`Error::Cancelled`]. This method then awaits the result and calls `work` again from the start. A product or a
    /// transform on a GPU takes two calls, and an iterative algorithm takes one call for each step. After 256 calls,
    /// one more does all the work on the CPU, so this always ends.
    ///
    /// So `work` must do the same thing on every call, and must not modify in place any data that outlives the call. It
    /// must also create its rings from the engine that is passed to it. [`Resident`](crate::Resident) polynomials that
    /// it creates are kept in main memory. [`Ring::upload_async`] and the other async calls need no closure, and repeat
    /// nothing.
    ///
    /// ```
    /// let engine = polymul::Engine::default();
    /// let values = engine.run_async(|engine| engine.ring_mod::<u32>(17)?.ntt().root(4).coset(3).extend(&[1, 16], 2));
    /// assert_eq!(pollster::block_on(values)?, [3, 12, 14, 5]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub async fn run_async<R>(&self, mut work: impl FnMut(&Self) -> Result<R>) -> Result<R> {
        let journal = Arc::new(Journal::default());
        let (engine, mut furthest, mut fruitless) = (self.waiting(Waiting::Replayed(journal.clone())), 0, 0);
        for _ in 0..MAX_REPLAYS {
            match work(&engine) {
                _ if journal.is_waiting() => {}
                outcome => return outcome,
            }
            let recalled = journal.keep_used();
            (furthest, fruitless) = if recalled > furthest { (recalled, 0) } else { (furthest, fruitless + 1) };
            journal.gather().await;
            if fruitless > MAX_FRUITLESS_RUNS {
                return Err(Error::invalid("the work of `run_async` must do the same each time that it is called"));
            }
        }
        work(&self.waiting(Waiting::Never))
    }
}

/// Async versions of the blocking methods. They do the same work once, and await the GPU where those block on it. The
/// CPU's part of the work is done while they are polled.
impl<T: Coefficient> Ring<T> {
    /// The async form of [`multiply`](Self::multiply).
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i64>();
    /// assert_eq!(pollster::block_on(ring.multiply_async(&[1, 2], &[3, 4]))?, [3, 10, 8]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub async fn multiply_async(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        let (len, Some(shape)) = Part::Whole.resolve(a.len(), b.len())? else { return self.multiply(a, b) };
        let (call, factors, mut out) =
            (Call::new(&self.engine), Factors::new(&self.rules, shape, [a, b]), T::zeros(len)?);
        let product = Box::pin(async {
            let outcome = T::multiply(call.job(), &factors, &mut out).await;
            outcome.or_else(|error| streams::after_refusal(error, call.job(), &factors, &mut out))
        });
        call.run(self.bytes(2 * len), product).await?;
        Ok(out)
    }

    /// The async form of [`fft`](Self::fft).
    pub async fn fft_async(&self, x: &[T]) -> Result<Vec<T>> {
        self.transform_async(x, self.dft(x, 1, false)?).await
    }

    /// The async form of [`ifft`](Self::ifft).
    pub async fn ifft_async(&self, x: &[T]) -> Result<Vec<T>> {
        self.transform_async(x, self.dft(x, 1, true)?).await
    }

    async fn transform_async(&self, x: &[T], dft: Dft) -> Result<Vec<T>> {
        let (call, rules, modular) = (Call::new(&self.engine), &self.rules, self.of_residues(dft)?);
        if modular.is_none() && rules.exact {
            let mut ring = self.clone();
            ring.engine = self.engine.waiting(Waiting::Awaited);
            return ring.transform(x, dft);
        }
        modular.iter().try_for_each(Transforms::validate)?;
        let (job, mut out) = (call.job(), T::zeros(x.len())?);
        let transform = Box::pin(async {
            let Some(modular) = modular else { return T::transform(job, dft, x, &mut out).await };
            out.clone_from_slice(x);
            if let Some((target, words)) = T::own_words(rules, &mut out) {
                return modular.pending(job, None, &target, words).await;
            }
            let as_words = &mut |is_operand, work: &WordWork| match is_operand {
                true => T::as_words(job, rules, [x, &[]], &mut [], work),
                false => T::as_words(job, rules, [&x[..0]; 2], &mut out, work),
            };
            modular.on_copies(job, as_words).await
        });
        call.run(weight::<T>(2 * x.len()), transform).await?;
        Ok(out)
    }
}
