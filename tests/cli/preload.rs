//! A library for `LD_PRELOAD` that makes one call on an output fail. failing_disk.rs compiles it.
//!
//! `FAIL="close 2"` fails the second close of a descriptor that has been written to.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const NO_SPACE: c_int = 28;
/// `RTLD_NEXT`.
const NEXT_LIBRARY: isize = -1;

/// One bit for each descriptor.
static WRITTEN: AtomicU64 = AtomicU64::new(0);

unsafe extern "C" {
    fn dlsym(library: isize, name: *const c_char) -> *const c_void;
    fn __errno_location() -> *mut c_int;
}

fn is_due(kind: &str) -> bool {
    static CALLS: AtomicU64 = AtomicU64::new(0);
    let number = std::env::var("FAIL").ok().and_then(|order| order.strip_prefix(kind)?.trim().parse().ok());
    let is_due = number.is_some_and(|number: u64| CALLS.fetch_add(1, Relaxed) + 1 == number);
    if is_due {
        eprintln!("injected");
        // SAFETY: the C library gives this thread's own `errno`.
        unsafe { *__errno_location() = NO_SPACE };
    }
    is_due
}

fn bit(descriptor: c_int) -> u64 {
    if (3..64).contains(&descriptor) { 1 << descriptor } else { 0 }
}

macro_rules! intercept {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty, fails if $fails:expr;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            if $fails {
                return -1;
            }
            let name = CStr::from_bytes_with_nul(concat!(stringify!($name), "\0").as_bytes()).unwrap();
            // SAFETY: the C library has a function of this name and type, and the arguments are its caller's own.
            unsafe {
                let real: unsafe extern "C" fn($($type),*) -> $result = std::mem::transmute(dlsym(NEXT_LIBRARY, name.as_ptr()));
                real($($argument),*)
            }
        }
    )*};
}

intercept! {
    write(descriptor: c_int, bytes: *const c_void, len: usize) -> isize, fails if {
        WRITTEN.fetch_or(bit(descriptor), Relaxed);
        bit(descriptor) != 0 && is_due("write")
    };
    fsync(descriptor: c_int) -> c_int, fails if is_due("sync");
    fdatasync(descriptor: c_int) -> c_int, fails if is_due("sync");
    close(descriptor: c_int) -> c_int, fails if WRITTEN.fetch_and(!bit(descriptor), Relaxed) & bit(descriptor) != 0 && is_due("close");
    rename(from: *const c_char, to: *const c_char) -> c_int, fails if is_due("rename");
}
