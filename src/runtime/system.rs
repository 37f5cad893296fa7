//! Queries whose implementation depends on the operating system, or differs in a browser.

/// A browser has no threads, files or processes, and nothing in it may wait for a device.
pub const IS_WEB: bool = cfg!(target_family = "wasm");

/// The bytes of memory that this process may use, where the system tells: the machine's, or its container's limit.
pub fn physical_memory() -> Option<u64> {
    static BYTES: std::sync::OnceLock<Option<u64>> = std::sync::OnceLock::new();
    let read = |path: &std::path::Path| std::fs::read_to_string(path).ok();
    let limit = || cfg!(target_os = "linux").then(|| super::cgroups::memory_limit(&read)).flatten();
    *BYTES.get_or_init(|| installed_memory().into_iter().chain(limit()).min())
}

fn installed_memory() -> Option<u64> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        // SAFETY: `sysconf` takes no pointer, and returns -1 for what it does not know.
        let [pages, size] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
        u64::try_from(pages).ok()?.checked_mul(u64::try_from(size).ok()?)
    }
    #[cfg(windows)]
    {
        use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
        let mut status = MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
        // SAFETY: the pointer is to a whole structure, whose first field gives its size as the call asks.
        (unsafe { GlobalMemoryStatusEx(&raw mut status) } != 0).then_some(status.ullTotalPhys)
    }
    // There it is all that can be addressed.
    #[cfg(not(any(target_os = "linux", target_os = "macos", windows)))]
    IS_WEB.then_some(1 << 32)
}

/// The same for processes that may use the same cores of a machine. Only Linux tells which those are.
#[cfg(feature = "mpi")]
pub fn mark_of_cores() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    xxhash_rust::xxh3::xxh3_64(status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or("").as_bytes())
}

/// Differs from call to call and from run to run, whatever an application has seeded.
pub fn random_seed() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    // There the standard library has no randomness to start from.
    #[cfg(target_family = "wasm")]
    let salt = js_sys::Math::random().to_bits();
    #[cfg(not(target_family = "wasm"))]
    let salt = 0u64;
    RandomState::new().hash_one(salt)
}
