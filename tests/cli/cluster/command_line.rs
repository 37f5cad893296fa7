//! `mul --distributed` against one process.

use super::launch::multiply;
use crate::support::*;

pub const WIDE_PRIME: u64 = u64::MAX - 58;

/// Operands of uneven lengths: `a` and `b` of words, `c` and `d` of small signed integers, `x` and `y` of floats.
pub fn operands() -> Folder {
    let (mut rng, folder) = (fastrand::Rng::with_seed(1), Folder::new());
    for ([words, small, floats], len) in [(["a", "c", "x"], 70_001), (["b", "d", "y"], 33_333)] {
        folder.write(words, npy("<u8", &Vec::from_iter((0..len).map(|_| rng.u64(..)))));
        folder.write(small, npy("<i4", &Vec::from_iter((0..len).map(|_| rng.i32(-99_999..99_999)))));
        folder.write(floats, npy("<f8", &Vec::from_iter((0..len).map(|_| rng.f64() - 0.5))));
    }
    folder
}

#[track_caller]
fn assert_as_one_process(folder: &Folder, backends: &[&str], arguments: &str, output: &str) -> serde_json::Value {
    folder.text(&format!("mul {arguments} --backend cpu -o one-{output}"));
    let stats = multiply(folder, backends, &format!("{arguments} -o {output}"), "").stats();
    assert!(folder.read(output) == folder.read(&format!("one-{output}")), "{arguments} on {backends:?}");
    assert_eq!(stats["ranks"], backends.len());
    stats
}

#[test]
fn one_to_four_ranks_write_what_one_process_does() {
    let folder = operands();
    for ranks in 1..=4 {
        let backends = &["auto"; 4][..ranks];
        assert_as_one_process(&folder, backends, &format!("a b --mod {PRIME}"), "out.npy");
        assert_eq!(assert_as_one_process(&folder, backends, &format!("a b --mod {WIDE_PRIME}"), "out.npy")["lanes"], 5);
    }
    for (arguments, output) in [
        ("c d", "out.npy"),
        ("c c --mod goldilocks --memory 300KiB", "out.npy"),
        ("c d --range 50000..200000 --descending", "out.npy"),
        ("c 1,-2,1 --negacyclic 1000", "out.txt"),
        ("a d", "out.txt"),
        ("c b --mod bn254", "out.txt"),
        ("1,2 3,4", "out.txt"),
        ("[] c", "out.npy"),
    ] {
        assert_as_one_process(&folder, &["cpu"; 3], arguments, output);
    }
    assert!(folder.names().iter().all(|name| !name.starts_with('.')));
}

#[test]
fn some_ranks_use_a_gpu() {
    let (folder, true) = (operands(), backends().contains(&"gpu")) else { return };
    for modulus in [PRIME, WIDE_PRIME] {
        let arguments = format!("a b --mod {modulus} --schedule per-stage");
        let stats = assert_as_one_process(&folder, &["gpu", "cpu", "gpu"], &arguments, "out.npy");
        assert!(stats["gpu_ranks"] == 2 && stats["dispatches"].as_u64() > Some(0), "{stats}");
    }
}

#[test]
fn floats_are_within_the_bound_and_noise_gets_one_warning() {
    let folder = operands();
    let exact: Vec<f64> = folder.values("mul x y --exact");
    for (number_type, backends) in [("f64", ["cpu"; 3]), ("f32", ["cpu", backends().last().unwrap(), "cpu"])] {
        let arguments = format!("x y --type {number_type} --schedule per-stage -o out.txt");
        let bound = multiply(&folder, &backends, &arguments, "").stats()["error_bound"].as_f64().unwrap();
        let found: Vec<f64> =
            String::from_utf8(folder.read("out.txt")).unwrap().lines().map(|x| x.parse().unwrap()).collect();
        assert!(
            bound < 0.01 && found.len() == exact.len() && found.iter().zip(&exact).all(|(x, y)| (x - y).abs() <= bound)
        );
    }
    folder.write("bell", npy("<f8", &Vec::from_iter((-5000..5000).map(|k| (-f64::from(k * k) / 1e5).exp()))));
    assert_eq!(multiply(&folder, &["cpu"; 2], "bell bell -o out.npy", "").errors.matches("may be noise").count(), 1);
}

/// That of docs/clusters.md.
#[test]
fn the_bytes_exchanged_follow_the_formula() {
    let (folder, n, m) = (operands(), 70_001.0, 33_333.0);
    let (product, square) = (2.0 * (n + m) + 3.0 * 2f64.powi(17), 3.0 * n + 2.0 * 2f64.powi(18));
    for (ranks, arguments, lanes, bytes, terms) in [
        (1, format!("a b --mod {PRIME}"), 1.0, 4.0, product),
        (2, format!("a b --mod {PRIME}"), 1.0, 4.0, product),
        (3, format!("a b --mod {WIDE_PRIME}"), 5.0, 4.0, product),
        (4, "x y".into(), 1.0, 8.0, product),
        (4, "a a --mod goldilocks".into(), 1.0, 8.0, square),
    ] {
        let outcome = multiply(&folder, &["cpu"; 4][..ranks], &format!("{arguments} -o out.npy"), "");
        let counted: u64 = outcome.tallies.iter().map(|tally| tally.sent_bytes).sum();
        assert_eq!(outcome.stats()["exchanged_bytes"], counted);
        let formula = (1.0 - 1.0 / ranks as f64) * lanes * bytes * terms;
        assert!((counted as f64 - formula).abs() <= 0.01 * formula, "{arguments}: {counted} against {formula}");
    }
}

#[test]
fn no_rank_holds_much_of_a_large_product() {
    const TERMS: u32 = 1 << 25;
    let folder = Folder::new();
    folder
        .write("a", npy("<u4", &vec![PRIME as u32 - 1; TERMS as usize]))
        .write("b", npy("|i1", &vec![-1i8; TERMS as usize]));
    let triangle = npy("<u4", &Vec::from_iter((1..=TERMS).chain((1..TERMS).rev())));
    for (flags, most_mib) in [("", 450), ("--memory 32MiB", 32 + 64)] {
        let outcome = multiply(&folder, &["auto"; 4], &format!("a b --mod {PRIME} -o c.npy {flags}"), "");
        assert_eq!(outcome.stats()["transform_len"], 2 * TERMS);
        assert!(folder.read("c.npy") == triangle && outcome.tallies.len() == 4);
        let is_within = |tally: &super::launch::Tally| tally.resident_mib <= most_mib && tally.largest_bytes <= 4 << 20;
        assert!(outcome.tallies.iter().all(is_within), "{:?}", outcome.tallies);
    }
}
