//! `bench` and `tune`.

use serde_json::Value;

use crate::support::*;

fn measurements(arguments: &str) -> Vec<Value> {
    let text = Folder::new().text(&format!("bench --json {arguments}"));
    serde_json::Deserializer::from_str(&text).into_iter().map(Result::unwrap).collect()
}

#[test]
fn each_schedule_and_the_cpu_is_timed() {
    let lines = measurements("--len 200 --device-memory 8MiB");
    let ways: Vec<String> = lines.iter().map(|line| format!("{} {}", line["backend"], line["schedule"])).collect();
    let all = [r#""gpu" "per-stage""#, r#""gpu" "fused""#, r#""cpu" null"#];
    assert_eq!(ways, all[if backends().contains(&"gpu") { 0 } else { 2 }..]);
    for line in &lines {
        assert!(line["type"] == "int" && line["modulus"] == "998244353" && line["len"] == 200, "{line}");
        assert!(line["ms"].as_f64() > line["compute_ms"].as_f64(), "{line}");
        let [least, median, most, first] =
            ["min_ms", "ms", "max_ms", "first_ms"].map(|key| line[key].as_f64().unwrap());
        assert!(0.0 < least && least <= median && median <= most && first > 0.0, "{line}");
        assert!(
            ["cpu", "instruction_set", "version", "verify"].iter().all(|key| line[key].as_str() > Some("")),
            "{line}"
        );
        assert!(
            line["threads"].as_u64() > Some(0) && line["bus_bytes"] == 4 * 799 && line.get("crossover").is_some(),
            "{line}"
        );
        for key in ["speedup", "dispatches", "gb_per_s", "copy_gb_per_s"] {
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
    let table = folder.text("bench --len 200,2^8 --device-memory 8MiB --svg curves.svg");
    let picture = String::from_utf8(folder.read("curves.svg")).unwrap();
    assert!(table.contains("2^8") && picture.starts_with("<svg") && picture.contains("cpu"), "{table}");
    assert!(
        table.contains("first call") && [&table, &picture].iter().all(|report| report.contains("threads: ")),
        "{table}"
    );
    let devices: Vec<Value> = serde_json::from_str(&folder.text("devices --json")).unwrap();
    assert_eq!(
        table.contains("would cross the bus"),
        devices.iter().all(|device| device["software"] == true),
        "{table}"
    );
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

#[test]
fn one_run_takes_several_types_and_a_range_and_writes_csv() {
    let output = Folder::new().run("bench --backend cpu --type f32,int --len 2^2..20 --csv").stdout;
    let rows = Vec::from_iter(
        str::from_utf8(&output).unwrap().lines().map(|row| Vec::from_iter(row.split(',').take(6)).join(",")),
    );
    let expected = [
        "work,type,modulus,bits,len,backend",
        "product,f32,,,4,cpu",
        "product,f32,,,16,cpu",
        "product,int,,32,4,cpu",
        "product,int,,32,16,cpu",
    ];
    assert_eq!(rows, expected);
}

#[test]
fn a_baseline_fails_on_a_slowdown_and_saved_runs_share_a_plot() {
    let folder = Folder::new();
    let [run] = &measurements("--len 2^10 --type f32 --backend cpu")[..] else { panic!("one line") };
    let doctored = |factors: [f64; 3], cpu: &str| {
        let mut line = run.clone();
        ["min_ms", "ms", "max_ms"]
            .into_iter()
            .zip(factors)
            .for_each(|(key, factor)| line[key] = (run["ms"].as_f64().unwrap() * factor).into());
        line["cpu"] = cpu.into();
        line.to_string()
    };
    folder
        .write("true", run.to_string())
        .write("fast", doctored([1e-3; 3], "Abacus"))
        .write("wide", doctored([1e-3, 1e-3, 1e3], "Abacus"));
    // Other tests run beside this one, so the tolerance is wide.
    assert!(folder.text("bench --baseline true --tolerance 2000").contains("2^10"));
    let slower = folder.run("bench --baseline fast --tolerance 2000");
    let message = String::from_utf8_lossy(&slower.stderr);
    assert!(
        slower.status.code() == Some(1)
            && message.contains("slower: Products of f32, 2^10")
            && message.contains("Abacus"),
        "{message}"
    );
    folder.text("bench --baseline wide --from true");
    folder.text("bench --baseline fast --from true --tolerance 200000");
    assert_eq!(folder.run("bench --baseline true --len 3").status.code(), Some(2));

    // As the second release wrote it.
    let old = r#"{"adapter":null,"backend":"cpu","len":1024,"ms":1e-6,"runs":9,"schedule":null,"type":"f32","work":"product"}"#;
    assert_eq!(folder.write("old", old).run("bench --baseline old").status.code(), Some(1));
    folder.text("bench --from fast --from old --svg both.svg");
    let picture = String::from_utf8(folder.read("both.svg")).unwrap();
    assert!(["fast: Abacus", "fast: cpu", "old: cpu"].iter().all(|part| picture.contains(part)), "{picture}");
    for name in ["out.png", "out.csv", "out.npy"] {
        folder.assert_fails(&format!("bench --from old --svg {name}"), 2, "--svg out.svg");
    }
    folder.write("junk", "{}").assert_fails("bench --from junk", 2, "junk");
}

/// The search itself takes a minute, so the library's tests run it at a smaller size.
#[test]
fn tuning_needs_an_adapter() {
    Folder::new().assert_fails("tune --adapter nonesuch", 1, "no GPU adapter");
}
