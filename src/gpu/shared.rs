//! The devices that tests share, so that a software adapter does not compile its pipelines again for each test.
//! Each engine still has its own buffers, tables, statistics and faults.

use super::Choice;
use super::pipelines::Compiled;
use crate::runtime::cache::lock;
use crate::stop::Result;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

type Opened = (wgpu::Device, wgpu::Queue);

static SHARED: Mutex<Vec<(String, Opened, Arc<Compiled>)>> = Mutex::new(Vec::new());

static IS_ON: AtomicBool = AtomicBool::new(false);

/// Makes this process's engines share devices from now on.
pub fn share_devices() {
    IS_ON.store(true, Relaxed);
}

/// The device of this name, which is opened only the first time.
pub fn named(name: String, open: impl FnOnce() -> Result<Opened>) -> Result<Opened> {
    let mut shared = lock(&SHARED);
    if let Some((_, opened, _)) = shared.iter().find(|entry| entry.0 == name) {
        return Ok(opened.clone());
    }
    open().inspect(|opened| shared.push((name, opened.clone(), Arc::default())))
}

/// How many threads use each of an adapter's two devices. A software adapter compiles on one thread for each device,
/// and the other tests on that device wait meanwhile. Mesa's cache gives each device the code that the other compiled.
static USERS: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];

/// The device of one thread, and so of one test.
struct Claim(usize);

impl Drop for Claim {
    fn drop(&mut self) {
        USERS[self.0].fetch_sub(1, Relaxed);
    }
}

thread_local! {
    static CLAIM: Claim = {
        let less_used = usize::from(USERS[1].load(Relaxed) < USERS[0].load(Relaxed));
        USERS[less_used].fetch_add(1, Relaxed);
        Claim(less_used)
    };
}

pub fn device(adapter: &wgpu::Adapter, choice: &Choice, open: impl FnOnce() -> Result<Opened>) -> Result<Opened> {
    if choice.is_unshared || !IS_ON.load(Relaxed) {
        open()
    } else {
        named(format!("{:?}", (adapter.get_info(), choice.timestamps, CLAIM.with(|claim| claim.0))), open)
    }
}

/// If the device is a shared one.
pub fn pipelines(device: &wgpu::Device) -> Option<Arc<Compiled>> {
    lock(&SHARED).iter().find(|entry| entry.1.0 == *device).map(|entry| entry.2.clone())
}
