//! Shows the stage that a run is in, how far it has come and the time left: as a bar on a terminal, or as plain lines.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use polymul::files::progress;

/// A run that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(500);
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LINE_INTERVAL: Duration = Duration::from_secs(1);
const BAR_WIDTH: usize = 20;

struct Meter {
    has_lines: bool,
    started: Instant,
    /// With when it began.
    stage: Option<(&'static str, Instant)>,
    /// The characters of the bar that are on the screen.
    drawn: usize,
}

fn meter() -> MutexGuard<'static, Option<Meter>> {
    static METER: Mutex<Option<Meter>> = Mutex::new(None);
    METER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn in_words(seconds: f64) -> String {
    match seconds.ceil() as u64 {
        seconds @ ..120 => format!("{seconds} s"),
        seconds => format!("{} min", seconds.div_ceil(60)),
    }
}

impl Meter {
    fn show(&mut self) {
        let Some((stage, began)) = self.stage else { return };
        let (done, elapsed) = (progress::done(), began.elapsed().as_secs_f64());
        let left = match done {
            0.01..1.0 => format!(", about {} left", in_words(elapsed * (1.0 - done) / done)),
            _ => String::new(),
        };
        let text = format!("{stage} {:.0}%, {elapsed:.1} s{left}", (100.0 * done).floor());
        if self.has_lines {
            let _ = writeln!(std::io::stderr(), "progress: {text}");
        } else if self.started.elapsed() > PATIENCE {
            let bar = format!("[{:<BAR_WIDTH$}] {text}", "#".repeat((done * BAR_WIDTH as f64) as usize));
            let _ = write!(std::io::stderr(), "\r{bar:<0$}", self.drawn);
            self.drawn = self.drawn.max(bar.len());
        }
    }

    fn clear(&mut self) {
        if let drawn @ 1.. = std::mem::take(&mut self.drawn) {
            let _ = write!(std::io::stderr(), "\r{:drawn$}\r", "");
        }
    }
}

/// Without `has_lines`, only a terminal gets anything.
pub fn start(has_lines: bool) {
    let mut current = meter();
    if current.is_none() && (has_lines || std::io::stderr().is_terminal()) {
        *current = Some(Meter { has_lines, started: Instant::now(), stage: None, drawn: 0 });
        // Without a thread, each stage still gets its last line.
        let _ = std::thread::Builder::new().spawn(move || {
            loop {
                std::thread::sleep(if has_lines { LINE_INTERVAL } else { BAR_INTERVAL });
                meter().iter_mut().for_each(Meter::show);
            }
        });
    }
}

pub fn is_running() -> bool {
    meter().is_some()
}

/// Ends the current stage, and begins another if one is named.
pub fn enter(stage: Option<&'static str>) {
    if let Some(meter) = &mut *meter() {
        meter.clear();
        if let (true, Some((ended, began))) = (meter.has_lines, meter.stage) {
            let _ = writeln!(std::io::stderr(), "progress: {ended} ended after {:.1} s", began.elapsed().as_secs_f64());
        }
        meter.stage = stage.map(|stage| (stage, Instant::now()));
        progress::restart();
    }
}

/// Removes the bar for the rest of the run, since results are about to appear where it is.
pub fn make_way() {
    meter().take_if(|meter| !meter.has_lines).iter_mut().for_each(Meter::clear);
}

/// Runs `write` with the bar off the screen.
pub fn beside(write: impl FnOnce()) {
    let mut meter = meter();
    meter.iter_mut().for_each(Meter::clear);
    write();
}
