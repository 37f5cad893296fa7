//! A process that exits while the warm-up is inside the driver.

use polymul::internals::gpu::testing::{guard_exit, in_background};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

const ROLE: &str = "POLYMUL_TEST_EXIT";
const FREED_IN_USE: i32 = 3;
static IS_IN_DRIVER: AtomicBool = AtomicBool::new(false);

extern "C" fn drivers_handler() {
    if IS_IN_DRIVER.load(SeqCst) {
        // SAFETY: it only ends the process.
        unsafe { libc::_exit(FREED_IN_USE) }
    }
}

/// It runs before `main`, since the harness gives no test the main thread.
#[ctor::ctor]
fn exit_during_a_step() {
    let Ok(role) = std::env::var(ROLE) else { return };
    if role == "guarded" {
        guard_exit();
    }
    let step = || {
        // SAFETY: the handler does not unwind.
        unsafe { libc::atexit(drivers_handler) };
        IS_IN_DRIVER.store(true, SeqCst);
        std::thread::sleep(Duration::from_millis(if std::env::var(ROLE).unwrap() == "guarded" { 200 } else { 60_000 }));
        IS_IN_DRIVER.swap(false, SeqCst)
    };
    in_background(step).unwrap();
    while !IS_IN_DRIVER.load(SeqCst) {
        std::thread::yield_now();
    }
    std::process::exit(0);
}

#[test]
fn the_step_ends_before_a_handler_that_the_driver_added_during_it() {
    let status = |role| std::process::Command::new(std::env::current_exe().unwrap()).env(ROLE, role).status().unwrap();
    assert_eq!(["guarded", "unguarded"].map(|role| status(role).code()), [Some(0), Some(FREED_IN_USE)]);
}
