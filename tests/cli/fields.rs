//! Named and large moduli, and the options of transforms.

use polymul::BigInt;

use crate::support::*;

fn matrix(values: &[u32], [rows, columns]: [usize; 2], fortran_order: &str) -> Vec<u8> {
    let header = format!("{{'descr': '<u4', 'fortran_order': {fortran_order}, 'shape': ({rows}, {columns}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes(), bytemuck::cast_slice(values)].concat()
}

#[test]
fn a_modulus_may_be_a_name_or_of_any_size() {
    let folder = Folder::new();
    let r: BigInt = "21888242871839275222246405745257275088548364400416034343698204186575808495617".parse().unwrap();
    for backend in backends() {
        let values = |arguments: &str| folder.values::<BigInt>(&format!("{arguments} --backend {backend}"));
        assert_eq!(values("mul -1,1/2 2,0 --mod bn254"), [&r - 2, 1.into(), 0.into()]);
        assert_eq!(values("fft 1,2 --mod bn254"), [3.into(), &r - 1]);
        assert_eq!(values("mul 1e400,0 -1e400 --mod 10^800+7")[0], 7.into());
    }
    assert_eq!(folder.values::<u32>("mul -1,0 1 --mod babybear")[0], 2_013_265_920);
    assert_eq!(folder.values::<u32>(&format!("add [Mod(3,{r})] 4 --mod bn254")), [7]);
    folder.assert_fails("add [Mod(3,7)] 4 --mod bn254", 2, "pass --mod 7");
    folder.assert_fails("mul 1 1 --mod bn254 -o c.npy", 2, "write them as text");
    folder.assert_fails("mul 1 1 --mod pallas", 2, "goldilocks");
}

#[test]
fn transforms_take_a_root_a_coset_and_an_order() {
    let folder = Folder::new();
    for backend in backends() {
        let values = |arguments: &str| folder.values::<u32>(&format!("{arguments} --mod 17 --backend {backend}"));
        assert_eq!(values("fft 0,1,0,0 --root 4 --coset 3"), [3, 12, 14, 5]);
        assert_eq!(values("fft 0,1,0,0 --root -4 --order bit-reversed"), [1, 16, 13, 4]);
        assert_eq!(values("ifft 3,14,12,5 --root 4 --coset 3 --order bit-reversed"), [0, 1, 0, 0]);
        assert_eq!(values("extend 1,16 --factor 2 --root 4 --coset 3"), [3, 12, 14, 5]);
    }
    folder.assert_fails("fft 1,2,3,4 --mod 17 --root 2", 2, "serves only the length 8");
    folder.assert_fails("extend 1,2,3,4 --mod 17 --factor 8", 2, "up to 2^4");
    folder.assert_fails("extend 1,2 --factor 2", 2, "--mod");
    folder.assert_fails("fft 1,2 --coset 2", 2, "--mod");
    folder.assert_fails("fft 1,2 --order bit-reversed", 2, "--mod");
}

#[test]
fn the_columns_of_an_array_are_a_batch() {
    let folder = Folder::new();
    // The polynomials x and 1 + x^2.
    folder.write("rows.npy", matrix(&[0, 1, 1, 0, 0, 1, 0, 0], [4, 2], "False"));
    folder.write("columns.npy", matrix(&[0, 1, 0, 0, 1, 0, 1, 0], [4, 2], "True"));
    for name in ["rows.npy", "columns.npy"] {
        let rows = |flags: &str| String::from_utf8(folder.run(&format!("fft {name} {flags}")).stdout).unwrap();
        assert_eq!(rows("--mod 17 --root 4"), "1 2\n4 0\n16 2\n13 0\n");
        assert_eq!(rows("--mod 17 --root 4 --descending"), "1 2\n16 0\n1 15\n16 0\n");
        assert_eq!(rows(""), "1+0i 2+0i\n0-1i 0+0i\n-1+0i 2+0i\n0+1i 0+0i\n");
        folder.assert_fails(&format!("add {name} 1"), 2, "shape");
    }
    folder.text("fft rows.npy --mod 17 --root 4 -o values.npy");
    assert!(folder.read("values.npy") == matrix(&[1, 2, 4, 0, 16, 2, 13, 0], [4, 2], "False"));
    assert_eq!(folder.text("ifft values.npy --mod 17 --root 4 --descending"), "0 0 0 1 1 0 0 1");
    assert!(folder.text("extend values.npy --mod 17 --root 2 --factor 2").starts_with("1 2 2 5 4 0 8 14 "));
}

#[test]
fn bench_times_each_kind_of_work() {
    let folder = Folder::new();
    for (work, field) in [("ntt", "goldilocks"), ("lde", "babybear"), ("product", "bn254"), ("negacyclic", "12289")] {
        let line = folder.text(&format!("bench --work {work} --mod {field} --len 64 --backend cpu --json"));
        let line: serde_json::Value = serde_json::from_str(&line).unwrap();
        assert!(line["work"] == work && line["ms"].as_f64() > Some(0.0), "{line}");
    }
    folder.assert_fails("bench --work ntt --type f32", 2, "--mod");
    folder.assert_fails("bench --work ntt --mod 10^9+7 --backend cpu", 2, "--len");
}
