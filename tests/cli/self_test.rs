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
    let text = folder.text(&format!("self-test --max-len 2 --adapter ({})", devices[0]["api"].as_str().unwrap()));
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

#[test]
fn each_instruction_set_is_compared_with_the_reference() {
    let folder = Folder::new();
    let output =
        folder.command("self-test --backend cpu --json --max-len 300").env("WGPU_BACKEND", "none").output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.success() && report["failed"] == 0 && report["passed"].as_u64() > Some(50), "{report}");
    let sets = Vec::from_iter(report["instruction_sets"].as_array().unwrap().iter().map(|set| &set["instruction_set"]));
    assert_eq!(sets[0], "portable");
    #[cfg(target_arch = "x86_64")]
    assert_eq!(
        sets.iter().any(|&set| set == "AVX2"),
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
    );
}

#[test]
fn the_environment_chooses_the_back_end_and_can_demand_hardware() {
    let folder = Folder::new();
    let devices: Vec<Value> = serde_json::from_str(&folder.text("devices --json")).unwrap();
    let has_card = devices.iter().any(|device| device["software"] == false);
    let run = |variable: (&str, &str), flags: &str| {
        let output =
            folder.command(&format!("mul 1,2 3,4 --stats {flags}")).env(variable.0, variable.1).output().unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        if output.status.success() {
            Ok(serde_json::from_str::<Value>(&errors).unwrap()["backend"].clone())
        } else {
            Err(errors)
        }
    };
    for backend in backends() {
        assert_eq!(run(("POLYMUL_BACKEND", backend), "--memory 100MiB").unwrap(), *backend);
    }
    assert_eq!(run(("POLYMUL_BACKEND", "hardware"), "--backend cpu").unwrap(), "cpu");
    for outcome in
        [run(("POLYMUL_BACKEND", "hardware"), ""), run(("POLYMUL_BACKEND", ""), "--require-hardware --backend gpu")]
    {
        assert!(outcome.map_or_else(
            |error| !has_card && error.contains("no GPU adapter"),
            |backend| has_card && backend == "gpu"
        ));
    }
    for verb in ["bench --len 4", "self-test --max-len 2", "demo --len 4"] {
        assert_eq!(
            folder.command(verb).env("POLYMUL_BACKEND", "hardware").output().unwrap().status.success(),
            has_card,
            "{verb}"
        );
    }
    assert!(run(("POLYMUL_BACKEND", "cuda"), "").unwrap_err().contains("POLYMUL_BACKEND is \"cuda\""));
    assert!(run(("WGPU_BACKEND", "vulcan"), "--backend gpu").unwrap_err().contains("WGPU_BACKEND has \"vulcan\""));
    folder.assert_fails("mul 1 1 --require-hardware --backend cpu", 2, "the back end is cpu");
}
