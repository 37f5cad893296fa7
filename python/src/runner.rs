//! Runs an engine's work with the GIL released, and watches for Ctrl-C meanwhile.

use std::ffi::CString;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use polymul::{Backend, Ring};
use pyo3::exceptions::{
    PyMemoryError, PyOverflowError, PyRuntimeError, PyRuntimeWarning, PyValueError, PyZeroDivisionError,
};
use pyo3::prelude::*;

use crate::process::ProcessBound;
use crate::terms::{Rules, Term};

/// Work on fewer bytes than this is over before Ctrl-C could matter, and is not worth a thread to watch it from.
const WATCHED_BYTES: usize = 1 << 20;
/// Products of residues that fit a word take about a tenth of a second for so many times those bytes.
pub const WORD_PRODUCT_SPEED: usize = 32;
/// How often watched work looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

pub fn exception(error: polymul::Error) -> PyErr {
    match error {
        polymul::Error::Io(error) => error.into(),
        polymul::Error::DivisionByZero => PyZeroDivisionError::new_err(error.to_string()),
        polymul::Error::Overflow { .. } => PyOverflowError::new_err(error.to_string()),
        polymul::Error::Memory { .. } | polymul::Error::TooLarge => PyMemoryError::new_err(error.to_string()),
        _ if error.is_bad_input() => PyValueError::new_err(error.to_string()),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

pub struct Runner {
    pub engine: ProcessBound<polymul::Engine>,
    pub backend: Backend,
    /// Why the work left the GPU, until Python has been told.
    pub warning: Arc<Mutex<Option<String>>>,
}

/// Raised while Ctrl-C cancels work. What keeps a ring keeps this beside it.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Runner {
    /// Runs `work` on operands of about `bytes`.
    pub fn run<T: Term, R: Send>(
        &self,
        py: Python<'_>,
        (rules, bytes): (&Rules, usize),
        work: impl FnOnce(Ring<T>) -> polymul::Result<R> + Send,
    ) -> PyResult<R> {
        self.start(py, (rules, bytes), work).map(|(result, _)| result)
    }

    /// The same, with a bound on the error that transforms of floats have added to any term.
    pub fn run_bounded<T: Term, R: Send>(
        &self,
        py: Python<'_>,
        (rules, bytes): (&Rules, usize),
        work: impl FnOnce(Ring<T>) -> polymul::Result<R> + Send,
    ) -> PyResult<(R, f64)> {
        self.run_on_engine(py, bytes, |engine| T::ring(engine, rules).and_then(work))
            .map(|(result, _, bound)| (result, bound))
    }

    /// Gives the result, what interrupts any ring that it keeps, and that bound.
    pub fn run_on_engine<R: Send>(
        &self,
        py: Python<'_>,
        bytes: usize,
        work: impl FnOnce(&polymul::Engine) -> polymul::Result<R> + Send,
    ) -> PyResult<(R, Interrupt, f64)> {
        let (interrupt, bits) = (Interrupt::default(), Arc::<AtomicU64>::default());
        let engine = self.heeding(&interrupt)?.with_error_bound(Arc::clone(&bits));
        let result = self.resume(py, (&interrupt, bytes), || work(&engine))?;
        Ok((result, interrupt, f64::from_bits(bits.load(Relaxed))))
    }

    fn heeding(&self, interrupt: &Interrupt) -> PyResult<polymul::Engine> {
        let raised = Arc::clone(&interrupt.0);
        let heed = move |_| if raised.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        Ok(self.engine.get()?.with_progress(heed))
    }

    /// Like [`Self::run`], with what interrupts the ring.
    pub fn start<T: Term, R: Send>(
        &self,
        py: Python<'_>,
        (rules, bytes): (&Rules, usize),
        work: impl FnOnce(Ring<T>) -> polymul::Result<R> + Send,
    ) -> PyResult<(R, Interrupt)> {
        self.run_on_engine(py, bytes, |engine| T::ring(engine, rules).and_then(work))
            .map(|(result, interrupt, _)| (result, interrupt))
    }

    /// Runs `work` in a ring from [`Self::start`].
    pub fn resume<R: Send>(
        &self,
        py: Python<'_>,
        (interrupt, bytes): (&Interrupt, usize),
        work: impl FnOnce() -> polymul::Result<R> + Send,
    ) -> PyResult<R> {
        let (mut work, mut outcome) = (Some(work), None);
        self.run_erased(py, (interrupt, bytes), &mut || outcome = work.take().map(|work| work()))?;
        outcome.unwrap_or(Err(polymul::Error::Cancelled)).map_err(exception)
    }

    fn run_erased(&self, py: Python<'_>, (interrupt, bytes): (&Interrupt, usize), work: &mut Task) -> PyResult<()> {
        // The reference takes quadratic time, so no work is small for it.
        if bytes < WATCHED_BYTES && self.backend != Backend::Reference {
            py.detach(work);
        } else {
            py.detach(|| watch(interrupt, work)).inspect_err(|_| interrupt.0.store(false, Relaxed))?;
        }
        let Some(cause) = self.warning.lock().unwrap_or_else(PoisonError::into_inner).take() else { return Ok(()) };
        PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &CString::new(cause + "; continuing on the CPU")?, 1)
    }
}

type Task<'a> = dyn FnMut() + Send + 'a;

/// Python runs signal handlers only on its main thread, so that one waits while another works. If a handler raises,
/// the work is cancelled.
fn watch(interrupt: &Interrupt, work: &mut Task) -> PyResult<()> {
    std::thread::scope(|scope| {
        let (working, ended) = mpsc::channel::<()>();
        std::thread::Builder::new().name("polymul".into()).spawn_scoped(scope, move || {
            let _working = working;
            work();
        })?;
        while ended.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            // An interpreter that is shutting down cannot be attached to, and has no handlers to run.
            if let Some(Err(raised)) = Python::try_attach(|py| py.check_signals()) {
                interrupt.0.store(true, Relaxed);
                return Err(raised);
            }
        }
        Ok(())
    })
}
