//! Converts wgpu's errors, panics and device loss into the library's errors.

#[cfg(target_family = "wasm")]
use crate::error::Error;
use crate::lean::Collected;
use crate::runtime::cache::lock;
use crate::runtime::system::IS_WEB;
use crate::stop::{Result, Setback, Stop};
use once_cell::race::OnceBox;
use std::sync::{Arc, Mutex};
use wgpu::ErrorFilter;

/// Some drivers crash if instances, devices or pipelines are created from several threads at once.
pub static CREATION: Mutex<()> = Mutex::new(());

/// Whether this is a child of the process that started the drivers, whose threads it lacks.
pub fn is_forked() -> bool {
    static FIRST: OnceBox<u32> = OnceBox::new();
    !IS_WEB && *FIRST.get_or_init(|| std::process::id().into()) != std::process::id()
}

/// All the devices of an OpenGL adapter share one context, and wgpu panics if a thread waits 6 s for it.
static GL_CONTEXT: Mutex<()> = Mutex::new(());

pub struct Guard {
    pub device: wgpu::Device,
    one_at_a_time: Option<&'static Mutex<()>>,
    /// Why the device is lost, if its callback has said so.
    loss: Arc<Mutex<Option<String>>>,
    #[cfg(target_family = "wasm")]
    verdicts: Mutex<Vec<Verdict>>,
}

#[cfg(target_family = "wasm")]
type Verdict = std::pin::Pin<Box<dyn Future<Output = Option<wgpu::Error>> + Send>>;

impl Guard {
    pub fn new(device: wgpu::Device) -> Self {
        Self {
            one_at_a_time: turn_taking(&device.adapter_info()),
            device,
            loss: Arc::default(),
            #[cfg(target_family = "wasm")]
            verdicts: Mutex::default(),
        }
    }

    /// Not for an application's device, which keeps its own handlers. These may run under wgpu's locks, so they only
    /// leave a note.
    pub fn listen(&self) {
        let (lost, uncaptured) = (self.loss.clone(), self.loss.clone());
        self.device
            .set_device_lost_callback(move |reason, message| *lock(&lost) = Some(format!("{reason:?} {message}")));
        self.device.on_uncaptured_error(Arc::new(move |error| *lock(&uncaptured) = Some(error.to_string())));
    }

    /// Runs wgpu calls, none of which may use rayon.
    pub fn run<R>(&self, calls: impl FnOnce() -> R) -> Result<R> {
        let (mut calls, mut outcome) = (Some(calls), None);
        self.scoped(&mut || outcome = calls.take().map(|calls| calls()))?;
        Ok(outcome.expect("the calls have run"))
    }

    fn scoped(&self, calls: &mut dyn FnMut()) -> Result<()> {
        if is_forked() {
            return Err(Stop::device("a forked process cannot use its parent's device"));
        }
        let _turn = self.one_at_a_time.map(lock);
        // Each scope keeps one kind of error. Lack of memory comes first, since it makes later calls invalid.
        let outcome = catch(|| {
            let filters = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory];
            let scopes = filters.map(|filter| self.device.push_error_scope(filter));
            let outcome = catch(calls);
            let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| self.verdict(scope)).collected();
            errors.first().map_or(outcome, |error| Err(fault(error)))
        });
        match &*lock(&self.loss) {
            Some(reason) => Err(Stop::device(format!("the device was lost: {}", reason.trim()))),
            None => outcome?,
        }
    }
}

#[cfg(not(target_family = "wasm"))]
impl Guard {
    fn verdict(&self, scope: wgpu::ErrorScopeGuard) -> Option<wgpu::Error> {
        super::wait::block_on(scope.pop())
    }
}

/// A browser tells of errors later.
#[cfg(target_family = "wasm")]
impl Guard {
    fn verdict(&self, scope: wgpu::ErrorScopeGuard) -> Option<wgpu::Error> {
        lock(&self.verdicts).push(Box::pin(scope.pop()));
        None
    }

    /// The first error of any call so far. Other work may share the device, so it then counts as lost, unless it was
    /// only full.
    pub async fn late_errors(&self) -> Result<()> {
        let (verdicts, mut errors) = (std::mem::take(&mut *lock(&self.verdicts)), Vec::new());
        for verdict in verdicts {
            errors.extend(verdict.await.as_ref().map(fault));
        }
        match errors.into_iter().next() {
            Some(Stop::Failed(Error::Device(cause))) => {
                lock(&self.loss).get_or_insert(cause);
            }
            Some(full) => return Err(full),
            None => {}
        }
        self.run(|| ())
    }
}

fn fault(error: &wgpu::Error) -> Stop {
    match error {
        wgpu::Error::OutOfMemory { .. } => Setback::Full.into(),
        other => Stop::device(other.to_string().split_whitespace().collected::<Vec<_>>().join(" ")),
    }
}

pub fn turn_taking(adapter: &wgpu::AdapterInfo) -> Option<&'static Mutex<()>> {
    (adapter.backend == wgpu::Backend::Gl).then_some(&GL_CONTEXT)
}

/// wgpu panics on a loss that the driver reports, among other things.
pub fn catch<R>(calls: impl FnOnce() -> R) -> Result<R> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(calls)).map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Stop::device(message.unwrap_or("wgpu panicked"))
    })
}
