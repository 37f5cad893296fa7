//! Sums of products, extension fields, residue number systems, packed words and limbs.

use crate::support::*;

/// The header of a .npy file that the program wrote, and its values.
fn written<T: bytemuck::Pod>(folder: &Folder, arguments: &str) -> (String, Vec<T>) {
    folder.text(&format!("{arguments} -o out.npy"));
    let bytes = folder.read("out.npy");
    let (header, data) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').unwrap() + 1);
    let shape = String::from_utf8_lossy(header).split(['(', ')']).nth(1).unwrap().into();
    (shape, bytemuck::pod_collect_to_vec(data))
}

#[test]
fn dot_sums_the_products_of_rows() {
    let folder = Folder::new();
    folder
        .write("a.npy", npy_of_shape("<i8", "2, 2", &[1i64 << 62, 1, 1 << 62, 0]))
        .write("b.npy", npy_of_shape("<i4", "2, 3", &[1, -1, 0, 1, 0, 2]));
    assert_eq!(folder.values::<i128>("dot a.npy b.npy"), [1 << 63, 1 - (1 << 62), (1 << 63) - 1, 0]);
    for backend in backends() {
        assert_eq!(folder.text(&format!("dot b.npy b.npy --mod 17 --negacyclic 2 --backend {backend}")), "1 15");
    }
    assert_eq!(folder.text("dot b.npy b.npy --axis 0 --type f64"), "2 2 5");
    folder.assert_fails("dot a.npy b.npy --axis 0", 2, "2 and 3 polynomials");
}

#[test]
fn a_field_has_a_last_axis_of_residues_or_integers_of_bits() {
    let folder = Folder::new();
    let aes = "--mod 2 --field y^8+y^4+y^3+y+1";
    assert_eq!(folder.text(&format!("mul 0x57,1 0x83 {aes}")), "193 131");
    assert_eq!(folder.text(&format!("inv-series 0x53 --len 1 {aes}")), "202");
    folder.assert_fails(&format!("mul 256 1 {aes}"), 2, "too wide");
    folder.assert_fails(&format!("mul 2x+1 1 {aes}"), 2, "give them as a list");
    // 1 + y x, where y^2 is -1.
    folder.write("a.npy", npy_of_shape("<i4", "2, 2", &[1, 0, 0, -6])).write("a.txt", "1 0\n0 1\n");
    assert_eq!(
        written::<u32>(&folder, "mul a.npy a.txt --mod 7 --field y^2+1"),
        ("3, 2".into(), vec![1, 0, 0, 2, 6, 0])
    );
    assert_eq!(folder.text("divrem out.npy x+1 --mod 7 --field 1,0,1"), "1 2 6 0  0 5");
    assert_eq!(folder.text("eval a.txt 0,1 --mod goldilocks --field y^2-7"), "8 0");
    assert_eq!(folder.text("mul 1,0 4294967296 --mod 7 --field y^2+1"), "4 0");
    for order in ["", "--descending"] {
        let expected = if order.is_empty() { "6 0 1 0 2 0" } else { "2 0 1 0 6 0" };
        assert_eq!(folder.text(&format!("mul 2x-1 x+1 --mod 7 --field y^2+1 {order}")), expected);
    }
    folder.assert_fails("mul a.npy y+1 --mod 7 --field y^2+1", 2, "variable of --field");
    for (flags, cause) in [
        ("7 --field y^3+2", "3 residues"),
        ("7 --field 2y^2+1", "monic"),
        ("7 --field 3", "constant"),
        ("8 --field y^2+1", "not prime"),
    ] {
        folder.assert_fails(&format!("mul a.npy a.npy --mod {flags}"), 2, cause);
    }
}

#[test]
fn moduli_take_integers_as_text_and_residues_as_arrays() {
    let folder = Folder::new();
    assert_eq!(written::<u64>(&folder, "to-residues 30,-1 --moduli 17,97"), ("2, 2".into(), vec![13, 16, 30, 96]));
    assert_eq!(folder.text("mul out.npy 1,1 --moduli 17,97 --negacyclic 2"), "31 29");
    assert_eq!(written::<u64>(&folder, "fft out.npy --moduli 17,97").1, [12, 14, 29, 31]);
    assert_eq!(folder.text("from-residues out.npy --moduli 17,97"), "29 31");
    assert_eq!(folder.text("from-residues 13,16,30,96 --moduli 17,97 --centred"), "30 -1");
    for (moduli, cause) in [("17,97,17", "repeated"), ("17,91", "not prime"), ("17,97,193", "3 moduli")] {
        folder.assert_fails(&format!("add out.npy out.npy --moduli {moduli}"), 2, cause);
    }
    folder.assert_fails("to-residues 1,2", 2, "--moduli");
    folder.assert_fails("to-residues out.npy --moduli 17,97", 2, "several polynomials");
    folder.assert_fails("mul 1 1 --moduli 17,97 --cyclic 2^22 --memory 64MiB", 1, "needs more memory");
}

#[test]
fn packed_words_and_limbs() {
    let folder = Folder::new();
    folder.write("a.npy", npy("<u8", &[3, 1u64 << 63])).write("bytes.npy", npy("|u1", &[3u8]));
    assert_eq!(written::<u64>(&folder, "mul a.npy 3 --mod 2 --packed"), ("3,".into(), vec![5, 1 << 63, 1]));
    assert_eq!(folder.text("mul a.npy 3 --mod 2 --packed --cyclic 127"), "6 0");
    folder.assert_fails("mul bytes.npy 3 --mod 2 --packed", 2, "uint64");
    folder.assert_fails("mul 3 3 --mod 3 --packed", 2, "--mod 2");

    folder.write("x.npy", npy_of_shape("<u8", "2, 4", &[0u64, 1, 0, 0, 1, 0, 0, 0]));
    assert_eq!(
        written::<u64>(&folder, "fft x.npy --mod bn254 --limbs --root arkworks"),
        ("2, 4".into(), vec![1, 1, 0, 0, u64::MAX, 0, 0, 0])
    );
    assert_eq!(folder.text("ifft out.npy --mod bn254 --limbs"), "18446744073709551616 1");
    folder.assert_fails("fft a.npy --mod bn254 --limbs", 2, "4 limbs");
    folder.assert_fails("fft 1,2 --mod babybear --root EIP-4844", 2, "for bls12-381");
}
