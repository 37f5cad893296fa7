//! `self-test`, and the flags that say what a device may take and why it was not used.

use std::io::{BufRead, BufReader};

use serde_json::Value;

use crate::support::*;

#[test]
fn every_adapter_is_compared_with_the_cpu_and_none_is_a_failure() {
    let folder = Folder::new();
    folder.assert_fails("self-test --adapter no-such-card", 1, "nothing was tested");
    let devices: Vec<Value> = serde_json::from_str(&folder.text("devices --json")).unwrap();
    if devices.is_empty() {
        return folder.assert_fails("self-test", 1, "nothing was tested");
    }
    let report: Value = serde_json::from_str(&folder.text("self-test --json --max-len 8")).unwrap();
    let tested = report["adapters"].as_array().unwrap().iter().map(|entry| &entry["adapter"]);
    assert!(tested.eq(&devices), "{report}");
    assert!(report["failed"] == 0 && report["passed"].as_u64() > Some(20) && report["skipped"].as_u64() > Some(100));
    let text = folder.text("self-test --max-len 2");
    assert!(text.contains(devices[0]["name"].as_str().unwrap()) && text.contains(" 0 failed"), "{text}");
    assert!(text.contains(" cases, which will take ") && !text.contains("--max-len changes"), "{text}");
    assert!(!folder.run("self-test --max-len 1").status.success());
}

#[test]
fn a_software_adapter_takes_smaller_sizes_and_says_so() {
    let folder = Folder::new();
    let devices: Vec<Value> = serde_json::from_str(&folder.text("devices --json")).unwrap();
    let Some(device) = devices.first().filter(|_| backends().contains(&"gpu")) else { return };
    let mut child = folder.command("self-test").spawn().unwrap();
    // The fifth line follows the adapter's description.
    let line = BufReader::new(child.stdout.take().unwrap()).lines().nth(4).unwrap().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(device["software"], line.contains("results of over 262144 terms are skipped"), "{line}");
}

#[test]
fn a_small_device_takes_a_product_in_pieces_and_the_stats_give_the_reason() {
    let folder = Folder::new();
    assert_eq!(folder.stats("mul 1,2 3,4")["reason"], "the work is too small for a GPU");
    if !backends().contains(&"gpu") {
        return;
    }
    folder.write("a.npy", npy("<u4", &Vec::from_iter(0..1u32 << 17)));
    let stats = folder
        .stats("mul a.npy a.npy --mod 998244353 --backend gpu --schedule per-stage --device-memory 2MiB -o small.npy");
    let whole = folder.stats("mul a.npy a.npy --mod 998244353 --backend gpu --schedule per-stage -o whole.npy");
    assert_eq!(stats["reason"], "this back end was asked for");
    assert!(stats["dispatches"].as_u64() > whole["dispatches"].as_u64(), "{stats} {whole}");
    assert!(folder.read("small.npy") == folder.read("whole.npy"));
}
