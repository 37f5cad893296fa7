//! How an engine's work runs: without the GIL, and with an ear for Ctrl-C.

use std::ffi::CString;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use polymul::{Backend, Ring};
use pyo3::exceptions::{PyMemoryError, PyOverflowError, PyRuntimeError, PyRuntimeWarning, PyValueError};
use pyo3::prelude::*;

use crate::process::ProcessBound;
use crate::terms::Term;

/// Work on fewer bytes than this is over before Ctrl-C could matter, and is not worth a thread to watch it from.
const WATCHED_BYTES: usize = 1 << 20;
/// How often watched work looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

pub fn exception(error: polymul::Error) -> PyErr {
    match error {
        polymul::Error::Io(error) => error.into(),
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

impl Runner {
    /// Runs `work` on operands of about `bytes`.
    pub fn run<T: Term, R: Send>(
        &self,
        py: Python<'_>,
        (modulus, bytes): (Option<u128>, usize),
        work: impl FnOnce(Ring<T>) -> polymul::Result<R> + Send,
    ) -> PyResult<R> {
        let (mut work, mut outcome) = (Some(work), None);
        self.run_erased(py, bytes, &mut |engine| {
            outcome = work.take().map(|work| T::ring(engine, modulus).and_then(work));
        })?;
        outcome.unwrap_or(Err(polymul::Error::Cancelled)).map_err(exception)
    }

    fn run_erased(&self, py: Python<'_>, bytes: usize, work: &mut Work) -> PyResult<()> {
        let engine = self.engine.get()?;
        // The reference takes quadratic time, so no work is small for it.
        if bytes < WATCHED_BYTES && self.backend != Backend::Reference {
            py.detach(|| work(engine));
        } else {
            py.detach(|| watch(engine, work))?;
        }
        let Some(cause) = self.warning.lock().unwrap_or_else(PoisonError::into_inner).take() else { return Ok(()) };
        PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &CString::new(cause + "; continuing on the CPU")?, 1)
    }
}

type Work<'a> = dyn FnMut(&polymul::Engine) + Send + 'a;

/// Python runs signal handlers only on its main thread, so that one waits while another works. If a handler raises,
/// the work is cancelled.
fn watch(engine: &polymul::Engine, work: &mut Work) -> PyResult<()> {
    let interrupted = Arc::new(AtomicBool::new(false));
    let heard = Arc::clone(&interrupted);
    let engine = engine
        .with_progress(move |_| if heard.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
    std::thread::scope(|scope| {
        let (working, ended) = mpsc::channel::<()>();
        std::thread::Builder::new().name("polymul".into()).spawn_scoped(scope, move || {
            let _working = working;
            work(&engine);
        })?;
        while ended.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            // An interpreter that is shutting down cannot be attached to, and has no handlers to run.
            if let Some(Err(raised)) = Python::try_attach(|py| py.check_signals()) {
                interrupted.store(true, Relaxed);
                return Err(raised);
            }
        }
        Ok(())
    })
}
