//! `devices`: the adapters that the GPU back end can use.

use polymul::DeviceInfo;
use serde_json::{Value, json};

use crate::console::print;
use polymul::files::Result;

/// Names an adapter that was timed, and says so if it is no GPU.
pub fn adapter_line(adapter: &DeviceInfo) -> String {
    let caveat = if adapter.software { ": software on the CPU, so its times are not a GPU's" } else { "" };
    format!("{} through {}{caveat}", adapter.name, adapter.api)
}

pub fn describe(device: &DeviceInfo) -> Value {
    json!({
        "name": device.name,
        "api": device.api,
        "kind": device.kind,
        "driver": device.driver,
        "software": device.software,
        "max_binding_bytes": device.max_binding_bytes,
    })
}

pub fn run(as_json: bool) -> Result<()> {
    let devices = polymul::devices();
    if as_json {
        return print(format!("{}\n", devices.iter().map(describe).collect::<Value>()));
    }
    if devices.is_empty() {
        return print("No GPU adapter was found. Everything runs on the CPU.\n");
    }
    devices.iter().try_for_each(|device| {
        let (name, api, kind, driver) = (&device.name, &device.api, &device.kind, &device.driver);
        let software = if device.software { "\n  software: used only with --backend gpu" } else { "" };
        let mebibytes = device.max_binding_bytes >> 20;
        print(format!("{name}\n  {kind}, through {api}; driver {driver}; buffers of up to {mebibytes} MiB{software}\n"))
    })
}
