//! The state that all clones of an engine share.

use super::check::WeightCache;
use super::{Backend, Cards, Chooser, Stats, Verify};
use crate::backend::Schedule;
use crate::cpu::Cpu;
use crate::error::Error;
use crate::gpu::Connection;
use crate::runtime::threads::ThreadPool;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};

type FallbackCallback = dyn Fn(&Error) + Send + Sync;

#[derive(Clone)]
pub struct Settings {
    pub backend: Backend,
    pub schedule: Schedule,
    pub verify: Verify,
    pub budget: u64,
    pub scratch_dir: Option<PathBuf>,
    /// Whether `gpu` too leaves a device that fails.
    pub falls_back: bool,
    pub on_fallback: Option<Arc<FallbackCallback>>,
    pub schoolbook_terms: usize,
}

pub struct Context {
    pub settings: Settings,
    pub cpu: Cpu,
    /// The first card, which has the polynomials that stay on a device.
    pub gpu: Arc<Connection>,
    pub cards: Cards,
    pub chooser: Chooser,
    pub weights: WeightCache,
    /// Set once the work has left a GPU that failed.
    pub gave_up_on_gpu: AtomicBool,
    pub pool: Option<ThreadPool>,
    pub stats: Mutex<Stats>,
    /// Stands for the last work that `stats` has noted if that was on the CPU, and else is 0. Set only under its lock.
    pub last_record: AtomicU64,
}
