//! The devices that tests share, so that a software adapter compiles each pipeline once for all of them.
//! Each engine still has its own buffers, tables, statistics and faults.

use super::Choice;
use super::pipelines::Compiled;
use crate::error::Result;
use crate::runtime::cache::lock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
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

pub fn device(adapter: &wgpu::Adapter, choice: &Choice, open: impl FnOnce() -> Result<Opened>) -> Result<Opened> {
    if choice.is_unshared || !IS_ON.load(Relaxed) {
        open()
    } else {
        named(format!("{:?}", (adapter.get_info(), choice.timestamps)), open)
    }
}

/// If the device is a shared one.
pub fn pipelines(device: &wgpu::Device) -> Option<Arc<Compiled>> {
    lock(&SHARED).iter().find(|entry| entry.1.0 == *device).map(|entry| entry.2.clone())
}
