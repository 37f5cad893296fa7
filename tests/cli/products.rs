//! `mul`.

use polymul::BigInt;

use crate::support::*;

#[test]
fn small_products_on_every_backend() {
    let folder = Folder::new();
    for backend in backends().iter().chain(&["auto", "reference"]) {
        let cases = [
            ("4x^3+5x+7 2x^7-x^6-4x^3+2", "8x^10-4x^9+10x^8+9x^7-23x^6-20x^4-20x^3+10x+14"),
            ("-t+1 -2", "2t-2"),
            ("x+1 1,2", "1 3 2"),
            ("[] 1,2,3", ""),
            ("7 6", "42"),
            ("134217729 134217729", "18014398777917441"),
            (
                "2147483648,2147483648 2147483648,2147483648",
                "4611686018427387904 9223372036854775808 4611686018427387904",
            ),
            ("20,-1 9,8 --mod 7", "5 4 6"),
            ("3,4 5,6 --mod 1", "0 0 0"),
            ("-1,-1 1,1 --mod 2^32", "4294967295 4294967294 4294967295"),
            ("-1,-1 1,1 --mod 2^64", "18446744073709551615 18446744073709551614 18446744073709551615"),
            ("-9223372036854775808 -1", "9223372036854775808"),
            ("3.0,1e1 2 --type int", "6 20"),
            ("1,2,3 4,5,6 --range 1..7", "13 28 27 18 0 0"),
            ("x^2+2x+3 x+1 --range 1..3", "3x^2+5x"),
            ("1,2,3 4,5,6 --cyclic 3", "31 31 28"),
            ("1,2,3 4,5,6 --negacyclic 2", "-6 -14"),
            ("3,2,1 5x+4 --descending --range 0..3", "22 13 4"),
            ("1e-100,1 1e-100,1 --exact", "1e-200 2e-100 1"),
        ];
        for (arguments, expected) in cases.into_iter().step_by(if *backend == "gpu" { 6 } else { 1 }) {
            assert_eq!(
                folder.text(&format!("mul {arguments} --backend {backend}")),
                expected,
                "{arguments} on {backend}"
            );
        }
        for mixed in ["1,2 0.5,0.25", "0.5,0.25 1,2"] {
            let product = folder.values(&format!("mul {mixed} --backend {backend}"));
            assert_close(&product, &[(0.5, 0.0), (1.25, 0.0), (0.5, 0.0)]);
        }
        assert_close(&folder.values(&format!("mul 1+2i,3 0.5-1j --backend {backend}")), &[(2.5, 0.0), (1.5, -3.0)]);
    }
}

#[test]
fn integers_widen_as_needed() {
    let folder = Folder::new();
    // The greatest magnitudes, so that results land on both sides of each type's limit.
    for (bits, expected_type) in [(30, "i64"), (31, "i128"), (62, "i128"), (63, "bigint"), (500, "bigint")] {
        let a: Vec<BigInt> = vec![(BigInt::from(1) << bits) - 1; 8];
        let b: Vec<BigInt> = a.iter().map(|value| -value.clone()).collect();
        folder.write("a", lines(&a)).write("b", lines(&b));
        assert_eq!(folder.values::<BigInt>("mul a b"), schoolbook(&a, &b));
        let total: BigInt = schoolbook(&a, &b).iter().sum();
        assert_eq!(folder.values::<BigInt>("mul a b --cyclic 1"), [total]);
        assert_eq!(folder.stats("mul a b")["type"], expected_type);
    }
}

#[test]
fn the_type_follows_the_operands() {
    let folder = Folder::new();
    folder.write("f4", npy("<f4", &[1.5f32])).write("c8", npy("<c8", &[[1f32, 2.0]]));
    folder.write("i2", npy("<i2", &[3i16])).write("i8", npy("<i8", &[3i64]));
    for (operands, expected) in [
        ("f4 f4", npy("<f4", &[2.25f32])),
        ("f4 2", npy("<f4", &[3f32])),
        ("i2 f4", npy("<f4", &[4.5f32])),
        ("f4 i8", npy("<f8", &[4.5])),
        ("f4 0.5", npy("<f8", &[0.75])),
        ("f4 c8", npy("<c8", &[[1.5f32, 3.0]])),
        ("0.5 c8", npy("<c16", &[[0.5, 1.0]])),
        ("i2 i8", npy("<i8", &[9i64])),
        ("i2 i8 --type f32", npy("<f4", &[9f32])),
        ("i2 i8 --mod 7", npy("<u4", &[2u32])),
        ("i2 -1 --mod 2^64", npy("<u8", &[u64::MAX - 2])),
        ("4611686018427387904 -2", npy("<i8", &[i64::MIN])),
        ("[] i8", npy::<i64>("<i8", &[])),
    ] {
        folder.text(&format!("mul {operands} -o c.npy"));
        assert_eq!(folder.read("c.npy"), expected, "{operands}");
    }
    folder.assert_fails("mul 4611686018427387904 4 -o c.npy", 2, "64-bit");
    folder.assert_fails("mul 1e30 1 --type int -o c.npy", 2, "64-bit");
    folder.assert_fails("mul f4 1 --mod 7", 2, "f4, index 0: the value is not an integer");
    folder.assert_fails("mul c8 1 --type f64", 2, "complex");
}

#[test]
fn operands_from_standard_input() {
    let folder = Folder::new();
    assert_eq!(folder.piped("mul - 3,4", b"1\n2\n"), "3 10 8");
    assert_eq!(folder.piped("mul - -", &npy("<i4", &[1, 2])), "1 4 4");
}

#[test]
fn columns_are_chosen_for_all_tables_or_for_each() {
    let folder = Folder::new();
    folder.write("t.csv", "p;q\r\n1;3,0\r\n2;4,0\r\n").write("list", "1 1\n");
    assert_eq!(folder.text("mul t.csv t.csv --column p --column 2 --decimal-comma --type int"), "3 10 8");
    assert_eq!(folder.text("mul t.csv list --column p"), "1 3 2");
    assert_eq!(folder.text("mul list t.csv --column - --column 1"), "1 3 2");
    folder.assert_fails("mul t.csv list", 2, "--column");
    folder.assert_fails("mul t.csv list --column 1", 2, "once for each operand");
    folder.assert_fails("mul list list --column p", 2, "no operand has a column `p`");
}

#[test]
fn stats_say_what_ran() {
    let folder = Folder::new();
    let stats = folder.stats("mul 1,2 3,4");
    assert!(stats["adapter"].is_null() && stats["dispatches"] == 0 && stats["ms"].is_number(), "{stats}");
    if backends().contains(&"gpu") {
        let stats = folder.stats("mul 4x^3+5x+7 2x^7-x^6-4x^3+2 --backend gpu --schedule per-stage");
        assert!(stats["backend"] == "gpu" && stats["adapter"].is_string() && stats["transform_len"] == 16, "{stats}");
        assert!(["lanes", "dispatches", "device_bytes"].iter().all(|key| stats[key].as_u64() > Some(0)), "{stats}");
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn a_tiny_product_loads_no_driver() {
    let folder = Folder::new();
    // The dynamic linker names each library that it looks for, whether or not there is one.
    let seeks_driver = |arguments| {
        let log = folder.command(arguments).env_remove("WGPU_BACKEND").env("LD_DEBUG", "libs").output().unwrap().stderr;
        ["libvulkan", "libEGL"].iter().any(|library| String::from_utf8_lossy(&log).contains(library))
    };
    assert!(seeks_driver("mul 1,2 3,4 --backend gpu"));
    assert!(!seeks_driver("mul 1,2 3,4"));
    assert_eq!(folder.text("mul 1,2 3,4"), "3 10 8");
}

#[test]
fn one_variable_hides_every_adapter() {
    let folder = Folder::new();
    let run = |arguments| folder.command(arguments).env("WGPU_BACKEND", "none").output().unwrap();
    assert_eq!(run("devices --json").stdout.trim_ascii(), b"[]");
    assert_eq!(run("mul 6 7").stdout, b"42\n");
    let refusal = run("mul 6 7 --backend gpu");
    assert!(refusal.status.code() == Some(1) && String::from_utf8_lossy(&refusal.stderr).contains("no GPU adapter"));
}

#[test]
fn equal_operands_are_transformed_once() {
    if !backends().contains(&"gpu") {
        return;
    }
    let folder = Folder::new();
    folder.write("a", lines(&[3; 100])).write("copy", lines(&[3; 100])).write("other", lines(&[2; 100]));
    let bytes = |b| folder.stats(&format!("mul a {b} --mod {PRIME} --backend gpu"))["device_bytes"].as_u64().unwrap();
    assert_eq!(bytes("a"), bytes("copy"));
    assert!(bytes("a") < bytes("other"));
}
