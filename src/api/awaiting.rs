//! The calls that await a GPU rather than block on it.

use super::{Coefficient, Engine, Ring};
use crate::backend::Journal;
use crate::error::{Error, Result};
use crate::runtime::thresholds::MAX_FRUITLESS_RUNS;
use std::sync::Arc;

impl Engine {
    /// Runs any operations without blocking on the GPU, as a browser requires. The host's share runs on the caller's
    /// thread; natively, [`spawn`](Self::spawn) moves that off it too.
    ///
    /// `work` must make its rings from the engine that it is given. Each time that it needs a result from the GPU, the
    /// operation ends with [`Error::Cancelled`], the result is awaited, and `work` is called afresh. So it must do the
    /// same each time, and not work in place on anything that outlives it. A product or a transform takes two calls,
    /// and a long iteration one for each step. [`Resident`](crate::Resident) polynomials are kept on the host.
    ///
    /// ```
    /// let engine = polymul::Engine::default();
    /// let values = engine.run_async(|engine| engine.ring_mod::<u32>(17)?.ntt().root(4).coset(3).extend(&[1, 16], 2));
    /// assert_eq!(pollster::block_on(values)?, [3, 12, 14, 5]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub async fn run_async<R>(&self, mut work: impl FnMut(&Self) -> Result<R>) -> Result<R> {
        let journal = Arc::new(Journal::default());
        let (engine, mut fruitless) = (Self { journal: Some(journal.clone()), ..self.clone() }, 0);
        while fruitless <= MAX_FRUITLESS_RUNS {
            match work(&engine) {
                _ if journal.is_waiting() => {}
                outcome => return outcome,
            }
            fruitless = if journal.discard_unused() { fruitless + 1 } else { 0 };
            journal.gather().await;
        }
        Err(Error::invalid("the work of `run_async` must do the same each time that it is called"))
    }
}

/// These are their blocking namesakes, by way of [`Engine::run_async`].
impl<T: Coefficient> Ring<T> {
    /// As [`multiply`](Self::multiply).
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i64>();
    /// assert_eq!(pollster::block_on(ring.multiply_async(&[1, 2], &[3, 4]))?, [3, 10, 8]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub async fn multiply_async(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        self.engine.run_async(|engine| self.on(engine).multiply(a, b)).await
    }

    /// As [`fft`](Self::fft).
    pub async fn fft_async(&self, x: &[T]) -> Result<Vec<T>> {
        self.engine.run_async(|engine| self.on(engine).fft(x)).await
    }

    /// As [`ifft`](Self::ifft).
    pub async fn ifft_async(&self, x: &[T]) -> Result<Vec<T>> {
        self.engine.run_async(|engine| self.on(engine).ifft(x)).await
    }

    fn on(&self, engine: &Engine) -> Self {
        let mut ring = self.clone();
        ring.engine = engine.clone();
        ring
    }
}
