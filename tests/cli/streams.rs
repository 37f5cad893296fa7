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
