//! `bench` and `tune`.

use serde_json::Value;

use crate::support::*;

fn measurements(arguments: &str) -> Vec<Value> {
    let text = Folder::new().text(&format!("bench --json {arguments}"));
    serde_json::Deserializer::from_str(&text).into_iter().map(Result::unwrap).collect()
}

#[test]
fn each_schedule_and_the_cpu_is_timed() {
    let lines = measurements("--len 200");
    let ways: Vec<String> = lines.iter().map(|line| format!("{} {}", line["backend"], line["schedule"])).collect();
    let all = [r#""gpu" "per-stage""#, r#""gpu" "fused""#, r#""cpu" null"#];
    assert_eq!(ways, all[if backends().contains(&"gpu") { 0 } else { 2 }..]);
    for line in &lines {
        assert!(line["type"] == "int" && line["modulus"] == "998244353" && line["len"] == 200, "{line}");
        assert!(line["ms"].as_f64() > line["compute_ms"].as_f64(), "{line}");
        for key in ["dispatches", "gb_per_s", "copy_gb_per_s"] {
            assert_eq!(line[key].as_f64() > Some(0.0), line["backend"] == "gpu", "{line}");
        }
    }
}

#[test]
fn every_type_passes_its_check() {
    for (flags, name) in [
        ("--type f32", "f32"),
        ("--type complex-f64", "complex-f64"),
        ("--mod 2^64", "int"),
        ("--type int", "int"),
        ("--bits 200", "int"),
    ] {
        let [line] = &measurements(&format!("--len 1000 --backend cpu {flags}"))[..] else { panic!("{flags}") };
        assert_eq!(line["type"], name);
    }
    Folder::new().assert_fails("bench --type f32 --bits 8", 2, "--bits");
}

#[test]
fn the_table_and_the_picture_say_what_ran() {
    let folder = Folder::new();
    let table = folder.text("bench --len 200,2^8 --svg curves.svg");
    let picture = String::from_utf8(folder.read("curves.svg")).unwrap();
    assert!(table.contains("2^8") && picture.starts_with("<svg") && picture.contains("cpu"), "{table}");
    let devices: Vec<Value> = serde_json::from_str(&folder.text("devices --json")).unwrap();
    let Some(device) = devices.first() else { return };
    assert!(
        ["gpu per-stage", "readback", "a plain copy", "overtake"].iter().all(|part| table.contains(part)),
        "{table}"
    );
    for report in [table, picture] {
        assert!(report.contains(device["name"].as_str().unwrap()), "{report}");
        assert_eq!(device["software"], report.contains("not a GPU"), "{report}");
    }
}

/// The search itself takes a minute, so the library's tests run it at a smaller size.
#[test]
fn tuning_needs_an_adapter() {
    Folder::new().assert_fails("tune --adapter nonesuch", 1, "no GPU adapter");
}
