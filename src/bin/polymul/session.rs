//! The engine for one run of the program, and the reports on its work: warnings, progress and `--stats`.

use std::fmt::Display;
use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use polymul::text::Algebra;
use polymul::{Backend, BigInt, Engine, EngineBuilder, Stats};
use serde_json::{Value, json};

use crate::args::EngineArgs;
use crate::budget::Budget;
use crate::console::say;
use crate::meter;
use polymul::files::{Output, Result, Watched, progress};

/// Milliseconds, to the nanosecond.
pub fn ms(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

/// What `--stats` and `bench --json` both say of work that took `time`.
pub fn describe(time: Duration, stats: &Stats) -> Value {
    json!({
        "backend": stats.backend.name(),
        "reason": stats.reason,
        "adapter": stats.adapter.as_ref().map(|adapter| &adapter.name),
        "software": stats.adapter.as_ref().map(|adapter| adapter.software),
        "transform_len": stats.transform_len,
        "lanes": stats.lanes,
        "dealt": stats.dealt,
        "dispatches": stats.dispatches,
        "device_bytes": stats.device_bytes,
        "ms": ms(time),
        "upload_ms": ms(stats.upload),
        "compute_ms": ms(stats.compute),
        "readback_ms": ms(stats.readback),
        "check_ms": ms(stats.check),
    })
}

fn engine_within(builder: EngineBuilder, budget: Budget) -> Result<Engine> {
    Ok(budget.for_engine()?.into_iter().fold(builder, EngineBuilder::memory_budget).build()?)
}

pub struct Session {
    pub engine: Engine,
    pub threads: usize,
    pub budget: Budget,
    /// The operands' files.
    pub inputs: Vec<Arc<Watched>>,
    pub scratch_dir: PathBuf,
    builder: EngineBuilder,
    /// Of several ranks that read the same text, only one does.
    pub tells_notes: bool,
    wants_stats: bool,
    started: Instant,
    computing: Option<(Instant, Duration, Stats)>,
}

impl Session {
    /// Scratch files go beside `output` unless the flags say otherwise, since the system's folder may live in memory.
    pub fn start(args: &EngineArgs, output: Option<&Output>) -> Result<Self> {
        meter::start(args.progress);
        Self::start_from(args.resources.builder(), args, output)
    }

    pub fn start_from(builder: EngineBuilder, args: &EngineArgs, output: Option<&Output>) -> Result<Self> {
        let started = Instant::now();
        let warned = Once::new();
        let mut builder = builder.backend(args.backend).schedule(args.schedule).on_fallback(move |error| {
            warned.call_once(|| say(format_args!("warning: {error}; continuing on the CPU")));
        });
        let beside_output = || output.and_then(Output::target).and_then(Path::parent).map(PathBuf::from);
        let scratch_dir = args.resources.scratch_dir.clone().or_else(beside_output).unwrap_or_else(std::env::temp_dir);
        builder = builder.scratch_dir(&scratch_dir);
        let budget = args.budget();
        if budget.rules_out_gpu() {
            builder = builder.backend(Backend::Cpu);
        }
        let threads = args.resources.thread_count();
        let (engine, wants_stats, inputs) = (engine_within(builder.clone(), budget)?, args.stats, Vec::new());
        Ok(Self {
            engine,
            threads,
            budget,
            inputs,
            scratch_dir,
            builder,
            tells_notes: true,
            wants_stats,
            started,
            computing: None,
        })
    }

    /// Takes what the program will hold during the work out of the engine's budget.
    pub fn hold(&mut self, bytes: u64) -> Result<()> {
        let before = self.budget.for_engine().ok();
        self.budget.held = bytes;
        if before != Some(self.budget.for_engine()?) {
            self.engine = engine_within(self.builder.clone(), self.budget)?;
        }
        Ok(())
    }

    pub fn note(&self, note: impl Display) {
        if self.tells_notes {
            say(format_args!("note: {note}"));
        }
    }

    /// Fails if an operand's file has changed since it was opened.
    pub fn check_inputs(&self) -> Result<()> {
        self.inputs.iter().try_for_each(|file| file.check())
    }

    /// Times the main work, which is given an engine that shows its progress.
    pub fn compute<T>(&mut self, work: impl FnOnce(&Engine) -> T) -> T {
        let (mut work, mut result) = (Some(work), None);
        self.timed(&mut |engine| result = work.take().map(|work| work(engine)));
        result.expect("the work has run")
    }

    fn timed(&mut self, work: &mut dyn FnMut(&Engine)) {
        // Reading a huge integer multiplies too, and is not what the figures are about.
        self.engine.take_stats();
        meter::enter(Some("computing"));
        let start = Instant::now();
        work(&self.reporting());
        meter::enter(None);
        let (time, stats) = (start.elapsed(), self.engine.take_stats());
        stats.failed_cards.iter().for_each(|failure| say(format_args!("warning: {failure}; the others took its work")));
        self.computing = Some((start, time, stats));
    }

    /// The engine, which tells the meter of its progress.
    pub fn reporting(&self) -> Engine {
        let report = |done| {
            progress::report(done);
            ControlFlow::Continue(())
        };
        if meter::is_running() { self.engine.with_progress(report) } else { self.engine.clone() }
    }

    /// Results that go to a terminal take the place of the bar.
    pub fn begin_writing(&self, output: &Output) {
        if output.is_stdout() && std::io::stdout().is_terminal() {
            meter::make_way();
        }
    }

    /// The time and figures of the latest [`Self::compute`].
    pub fn figures(&self) -> Option<(Duration, &Stats)> {
        self.computing.as_ref().map(|(_, time, stats)| (*time, stats))
    }

    /// For work whose error is not that of its largest product. `--stats` then has null for it.
    pub fn forget_error_bound(&mut self) {
        self.computing.iter_mut().for_each(|(_, _, stats)| stats.error_bound = f64::NAN);
    }

    pub fn print_decimal(&self) -> impl Fn(&BigInt) -> polymul::text::Result<String> + Sync + use<> {
        let engine = self.engine.clone();
        move |value| engine.print_decimal(value)
    }

    /// The line of `--stats`, once the result is written.
    pub fn stats_line(&self, type_name: &str) -> Option<Value> {
        let (start, time, stats) = self.computing.as_ref().filter(|_| self.wants_stats)?;
        let mut line = describe(*time, stats);
        if stats.reason == Stats::default().reason {
            line["reason"] = "this work has no step that a GPU takes".into();
        } else if self.budget.rules_out_gpu() {
            line["reason"] = "--memory leaves no room for a GPU's driver".into();
        }
        line["type"] = type_name.into();
        line["error_bound"] = stats.error_bound.into();
        line["read_ms"] = ms(*start - self.started).into();
        line["write_ms"] = ms((*start + *time).elapsed()).into();
        Some(line)
    }

    /// The same for a result of so many integers, each of which counts as an equal part of the writing.
    pub fn print_each_decimal(&self, count: usize) -> impl Fn(&BigInt) -> polymul::text::Result<String> + Sync + use<> {
        let (engine, printed) = (self.reporting(), AtomicUsize::new(0));
        move |value| {
            progress::enter(printed.fetch_add(1, Relaxed), count);
            engine.print_decimal(value).inspect(|_| progress::enter(0, 1))
        }
    }

    pub fn finish(self, type_name: &str) {
        meter::enter(None);
        self.stats_line(type_name).into_iter().for_each(say);
    }
}
