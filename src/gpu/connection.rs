//! An engine's connection to the adapter that it uses.

use super::adapters::{browser_adapter, info_of};
use super::guard::is_forked;
use super::tuning::{Tuned, Tunings};
use super::{Choice, Gpu, warming};
use crate::backend::DeviceInfo;
use crate::runtime::cache::lock;
use crate::runtime::system::IS_WEB;
use crate::stop::{Result, Stop};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::sync::{Arc, Mutex};

enum State {
    Closed,
    /// `auto` looked, and found nothing that it would use.
    NoHardware,
    Open(Arc<Gpu>),
}

impl Drop for State {
    /// A forked child may not even free what its parent made.
    fn drop(&mut self) {
        if let Self::Open(gpu) = self
            && is_forked()
        {
            std::mem::forget(gpu.clone());
        }
    }
}

/// What `auto` would find.
pub enum Readiness {
    Closed,
    Warming,
    NoHardware,
    Failed(Stop),
    Open(Arc<Gpu>),
}

/// Opens the device when it is first needed, and again if it was lost.
pub struct Connection {
    choice: Choice,
    state: Mutex<State>,
    /// Read when first needed.
    tunings: Mutex<Option<Tunings>>,
    is_warming: AtomicBool,
    warming_error: Mutex<Option<Stop>>,
}

impl Connection {
    pub fn new(choice: Choice) -> Self {
        warming::guard_exit();
        Self {
            choice,
            state: Mutex::new(State::Closed),
            tunings: Mutex::default(),
            is_warming: false.into(),
            warming_error: Mutex::default(),
        }
    }

    /// To the further cards of an engine that has several.
    pub fn others(&self) -> impl Iterator<Item = Self> {
        self.choice.others().into_iter().map(Self::new)
    }

    /// The best adapter, software included.
    pub fn open(&self) -> Result<Arc<Gpu>> {
        let mut state = lock(&self.state);
        self.connect(&mut state, || self.choice.adapter(true))
    }

    /// Opens what a browser offers. Without `any`, only what `auto` may use, and nothing is no error.
    pub async fn open_in_browser(&self, any: bool) -> Result<()> {
        let state = match browser_adapter().await {
            Ok(adapter) if any || self.is_usable(&info_of(&adapter)) => {
                let gpu = Gpu::own(Gpu::open(&adapter, &self.choice).await?, &self.choice)?;
                self.choice.admit(&gpu.info)?;
                gpu.retune(Tunings::default().get(&gpu.info));
                State::Open(gpu.into())
            }
            Err(error) if any => return Err(error),
            _ => State::NoHardware,
        };
        *lock(&self.state) = state;
        Ok(())
    }

    pub fn is_given(&self) -> bool {
        self.choice.device().is_some()
    }

    /// The application's own device.
    pub fn open_given(&self) -> Result<Arc<Gpu>> {
        if self.is_given() {
            self.open()
        } else {
            Err(Stop::invalid("buffers need an engine that was built with `device`"))
        }
    }

    /// Without waiting for anything.
    pub fn readiness(&self) -> Readiness {
        if let Some(error) = lock(&self.warming_error).take() {
            return Readiness::Failed(error);
        }
        match self.state.try_lock().as_deref() {
            _ if self.is_warming.load(Acquire) => Readiness::Warming,
            Ok(State::Open(gpu)) if self.is_usable(&gpu.info) => Readiness::Open(gpu.clone()),
            Ok(State::Open(_) | State::NoHardware) => Readiness::NoHardware,
            Ok(State::Closed) | Err(_) => Readiness::Closed,
        }
    }

    /// Opens the adapter that `auto` may use and compiles what work was refused for, on a thread of its own.
    pub fn warm(self: &Arc<Self>) {
        if is_forked() || self.is_warming.swap(true, AcqRel) {
            return;
        }
        let connection = self.clone();
        let step = move || {
            let more = connection
                .open_hardware()
                .and_then(|gpu| gpu.map_or(Ok(false), |gpu| gpu.pipelines.compile_wanted(&gpu.guard)));
            let has_more = matches!(more, Ok(true));
            *lock(&connection.warming_error) = more.err();
            connection.is_warming.store(has_more, Release);
            has_more
        };
        if warming::in_background(step).is_err() {
            self.is_warming.store(false, Release);
        }
    }

    /// The least crossover of any adapter that the machine may turn out to have.
    pub fn least_crossover(&self) -> usize {
        self.with_tunings(|all| all.least_crossover())
    }

    /// Whether the user has named the adapter, and so is to hear if there is none of that name.
    pub fn is_named(&self) -> bool {
        !self.choice.names.is_empty()
    }

    pub fn starts_at_once(&self) -> bool {
        // A browser compiles shaders in a process of its own, while the work is awaited.
        self.choice.starts_at_once || IS_WEB
    }

    fn is_usable(&self, adapter: &DeviceInfo) -> bool {
        !adapter.software || self.choice.accepts_software
    }

    /// The adapter that `auto` may use, if there is one.
    pub fn open_hardware(&self) -> Result<Option<Arc<Gpu>>> {
        let mut state = lock(&self.state);
        let adapter = match (&*state, self.choice.device()) {
            (State::NoHardware, _) => return Ok(None),
            (State::Closed, None) => match self.choice.adapter(self.choice.accepts_software) {
                Ok(adapter) if self.is_usable(&info_of(&adapter)) => Some(adapter),
                outcome => {
                    *state = State::NoHardware;
                    // Having no GPU is nothing to report, unless one was named.
                    let is_taken = matches!(&outcome, Err(Stop::CardsTaken));
                    return outcome.err().filter(|_| self.is_named() && !is_taken).map_or(Ok(None), Err);
                }
            },
            _ => None,
        };
        let gpu = self.connect(&mut state, || adapter.map_or_else(|| self.choice.adapter(false), Ok))?;
        Ok(self.is_usable(&gpu.info).then_some(gpu))
    }

    pub fn tuning_file(&self) -> Result<PathBuf> {
        self.choice
            .tuning_file()
            .ok_or_else(|| std::io::Error::other("there is no cache folder: set XDG_CACHE_HOME").into())
    }

    fn with_tunings<R>(&self, work: impl FnOnce(&mut Tunings) -> R) -> R {
        let read = || self.tuning_file().map(|file| Tunings::read(&file)).unwrap_or_default();
        work(lock(&self.tunings).get_or_insert_with(read))
    }

    /// Keeps what the file says of other adapters.
    pub fn save_tuning(&self, adapter: &DeviceInfo, tuned: Tuned) -> Result<()> {
        let file = self.tuning_file()?;
        let mut all = Tunings::read(&file);
        all.set(adapter, tuned);
        let named = |error: std::io::Error| std::io::Error::new(error.kind(), format!("{}: {error}", file.display()));
        all.write(&file).map_err(named)?;
        *lock(&self.tunings) = Some(all);
        Ok(())
    }

    fn connect(&self, state: &mut State, adapter: impl FnOnce() -> Result<wgpu::Adapter>) -> Result<Arc<Gpu>> {
        if let State::Open(gpu) = state {
            return Ok(gpu.clone());
        }
        self.choice.refusal.as_ref().map_or(Ok(()), |refusal| Err(Stop::invalid(refusal)))?;
        let gpu = Arc::new(match self.choice.device() {
            Some((device, queue)) => Gpu::new(device.clone(), queue.clone(), &self.choice)?,
            None => Gpu::request(&adapter()?, &self.choice)?,
        });
        self.choice.admit(&gpu.info)?;
        gpu.retune(self.with_tunings(|all| all.get(&gpu.info)));
        *state = State::Open(gpu.clone());
        Ok(gpu)
    }

    /// Nothing on a device that has failed can be trusted, so the next operation starts afresh.
    pub fn close(&self, gpu: &Arc<Gpu>) {
        #[cfg(feature = "internals")]
        if gpu.faults.is_forgiven() {
            return;
        }
        let mut state = lock(&self.state);
        if matches!(&*state, State::Open(open) if Arc::ptr_eq(open, gpu)) {
            *state = State::Closed;
        }
    }
}
