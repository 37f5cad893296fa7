//! Help, messages, and the verbs that take no operand.

use crate::support::*;

#[test]
fn every_verb_has_an_example_and_completes() {
    let folder = Folder::new();
    let help = String::from_utf8(folder.run("--help").stdout).unwrap();
    let listed = help.lines().take_while(|&line| line != "Options:").filter(|line| line.starts_with("  "));
    let verbs: Vec<&str> = listed.filter_map(|line| line.split_whitespace().next()).collect();
    assert!(verbs.contains(&"mul-int") && help.contains("Power series:\n  inv-series"), "{help}");
    let completions = folder.text("completions bash");
    for verb in verbs {
        let help = folder.text(&format!("{verb} --help"));
        assert!(
            help.split_once("Example").is_some_and(|(_, examples)| examples.contains(&format!("polymul {verb}"))),
            "{verb}"
        );
        assert!(completions.contains(verb));
    }
}

#[test]
fn bad_input_has_status_2_and_names_its_cause() {
    let folder = Folder::new();
    folder.write("typo.txt", "1\n2\n3O\n").write("short.npy", &npy("<i8", &[1i64, 2])[..140]);
    for (arguments, part) in [
        ("mul typo.txt 1", "typo.txt, line 3"),
        ("mul 1 short.npy", "short.npy: the .npy file is truncated"),
        ("mul missing.txt 1", "cannot read missing.txt"),
        ("mul missing 1", "`missing` is no file"),
        ("mul . 1", "cannot read ."),
        ("mul 1,nan 1", "index 1"),
        ("mul 1e38,1 1e38 --type f32", "f32"),
        ("mul x+1 y+1", "one variable"),
        ("mul 1 1 --mod 0", "from 1 up"),
        ("mul 1 1 --mod 7 --type f32", "--mod"),
        ("mul 1 1 --range 0..2 --cyclic 2", "cannot be used with"),
        ("mul 1 --modd 7", "a similar argument exists: '--mod'"),
        ("mul -x --exakt", "unexpected argument '--exakt'"),
    ] {
        folder.assert_fails(arguments, 2, part);
    }
}

#[test]
fn a_missing_adapter_is_a_failure_not_a_fallback() {
    Folder::new().assert_fails("mul 1,2 3,4 --backend gpu --adapter nonesuch", 1, "adapter");
}

#[test]
fn devices_are_listed_both_ways() {
    let folder = Folder::new();
    let devices: Vec<serde_json::Value> = serde_json::from_str(&folder.text("devices --json")).unwrap();
    let listing = folder.text("devices");
    assert_eq!(listing.contains("No GPU adapter"), !backends().contains(&"gpu"));
    assert!(devices.iter().all(|device| listing.contains(device["name"].as_str().unwrap())));
}

#[test]
fn the_demo_runs_on_whatever_there_is() {
    let report = Folder::new().text("demo --len 5000");
    assert!(report.contains("9999 terms") && report.contains("Checked") && report.contains("CPU: "), "{report}");
    assert_eq!(report.contains("GPU: "), backends().contains(&"gpu"), "{report}");
}

#[cfg(not(feature = "mpi"))]
#[test]
fn without_mpi_the_flag_says_how_to_get_it() {
    Folder::new().assert_fails("mul 1,2 3,4 -o c.npy --distributed", 2, "--features mpi");
}
