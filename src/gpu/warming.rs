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

/// Makes the main thread stop the steps when it exits, if this is that thread. Its thread-local values are dropped before
/// any exit handler runs, even one that a driver is adding during the step in progress.
pub fn guard_exit() {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        struct Guard;
        impl Drop for Guard {
            fn drop(&mut self) {
                stop();
            }
        }
        thread_local!(static GUARD: Guard = const { Guard });
        // SAFETY: these calls take no arguments, and only return who the calling thread is.
        #[cfg(target_os = "linux")]
        let is_main = unsafe { libc::syscall(libc::SYS_gettid) == libc::c_long::from(libc::getpid()) };
        // SAFETY: as above.
        #[cfg(target_os = "macos")]
        let is_main = unsafe { libc::pthread_main_np() == 1 };
        if is_main {
            _ = GUARD.try_with(|_| ());
        }
    }
}

/// For an exit from any other thread. Handlers run last first, and a driver adds its own as it goes, so this is done
/// before every step. Windows ends all other threads before it runs a library's.
fn stop_at_exit() {
    #[cfg(unix)]
    // SAFETY: the handler neither unwinds nor exits.
    unsafe {
        libc::atexit(stop)
    };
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
