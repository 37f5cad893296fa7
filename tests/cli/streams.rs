//! `mul` under `--memory`.

use crate::support::*;

#[test]
fn streamed_products_match_the_schoolbook() {
    let mut rng = fastrand::Rng::with_seed(1);
    let [a, b]: [Vec<i64>; 2] = [20_000, 300].map(|len| (0..len).map(|_| rng.i64(-1000..1000)).collect());
    let folder = Folder::new();
    folder.write("a", npy("<i8", &a)).write("b", lines(&b));
    let product = schoolbook(&a, &b);
    let residues: Vec<u32> = product.iter().map(|value| value.rem_euclid(PRIME as i64) as u32).collect();
    let cases = [
        ("", npy("<i8", &product)),
        ("--mod 998244353", npy("<u4", &residues)),
        ("--range 100..9000", npy("<i8", &product[100..9000])),
        ("--range 0..9000 --descending", npy("<i8", &product[product.len() - 9000..])),
    ];
    for (case, (flags, expected)) in cases.into_iter().enumerate() {
        for backend in backends_for(case) {
            folder.text(&format!("mul a b --memory 16MiB -o c.npy {flags} --backend {backend}"));
            assert!(folder.read("c.npy") == expected, "{flags} on {backend}");
        }
    }
    assert_eq!(folder.values::<i64>("mul a b --memory 16MiB"), product);
    assert_eq!(folder.names(), ["a", "b", "c.npy"]);
}

#[test]
fn a_bad_value_in_a_stream_is_named() {
    let mut values = vec![1.0; 50_000];
    values[40_000] = f64::NAN;
    let folder = Folder::new();
    folder.write("a.npy", npy("<f8", &values));
    folder.assert_fails("mul 1,1 a.npy --memory 16MiB -o c.npy", 2, "a.npy, index 40000");
    assert_eq!(folder.names(), ["a.npy"]);
}

/// Runs a product, and holds its peak resident memory to the budget plus 64 MiB.
#[cfg(target_os = "linux")]
fn run_within(folder: &Folder, arguments: &str, budget_mib: u64) {
    let mut child = folder.command(&format!("{arguments} --memory {budget_mib}MiB")).spawn().unwrap();
    let mut peak_kib = 0;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let high_water =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse().ok());
        peak_kib = high_water.unwrap_or(peak_kib);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success());
    assert!((1..=(budget_mib + 64) << 10).contains(&peak_kib), "{peak_kib} KiB");
}

#[cfg(target_os = "linux")]
#[test]
fn five_lanes_stay_within_the_budget() {
    const TERMS: u64 = 1 << 22;
    let folder = Folder::new();
    folder.write("a", npy("<i8", &vec![-1i64; TERMS as usize]));
    run_within(&folder, &format!("mul a a --mod {} -o c.npy", u64::MAX - 58), 256);
    assert!(folder.read("c.npy") == npy("<u8", &Vec::from_iter((1..=TERMS).chain((1..TERMS).rev()))));
}

#[cfg(target_os = "linux")]
#[test]
fn peak_memory_stays_within_the_budget() {
    const TERMS: usize = 1 << 23;
    let folder = Folder::new();
    folder.write("a", npy("<i8", &vec![-1i64; TERMS])).write("b", npy("|i1", &vec![-1i8; TERMS]));
    run_within(&folder, &format!("mul a b --mod {PRIME} -o c.npy"), 16);
    let triangle: Vec<u32> = (1..=TERMS as u32).chain((1..TERMS as u32).rev()).collect();
    assert!(folder.read("c.npy") == npy("<u4", &triangle));
    folder.assert_fails("mul a b --type f64 --exact --memory 16MiB -o c.npy", 1, "need 256 MiB");
}
