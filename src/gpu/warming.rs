//! Runs driver calls on a background thread. That thread must not be inside the driver when the process exits, because
//! the driver's exit handlers would free what it is using.

use crate::runtime::cache::lock;
use crate::runtime::threads;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

static IS_EXITING: AtomicBool = AtomicBool::new(false);
/// Held during each step.
static STEP: Mutex<()> = Mutex::new(());

/// Lets the step in progress end, and no other start.
#[cfg(unix)]
extern "C" fn stop() {
    IS_EXITING.store(true, SeqCst);
    if !super::guard::is_forked() {
        drop(lock(&STEP));
    }
}

/// Handlers run last first, and a driver adds its own as it goes, so this is done before every step. Windows ends all
/// other threads before it runs a library's.
fn stop_at_exit() {
    #[cfg(unix)]
    {
        unsafe extern "C" {
            fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
        }
        // SAFETY: this is C's `atexit`, and the handler neither unwinds nor exits.
        unsafe { atexit(stop) };
    }
}

/// Calls `step` until it says that there is no more to do. It is dropped within a step too, as it may hold a device.
pub fn in_background(step: impl FnMut() -> bool + Send + 'static) -> std::io::Result<()> {
    stop_at_exit();
    threads::spawn(move || {
        let mut step = std::mem::ManuallyDrop::new(step);
        loop {
            let _stepping = lock(&STEP);
            if IS_EXITING.load(SeqCst) {
                return;
            }
            let has_more = step();
            stop_at_exit();
            if !has_more {
                return drop(std::mem::ManuallyDrop::into_inner(step));
            }
        }
    })
}
