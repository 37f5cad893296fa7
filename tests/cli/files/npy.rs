//! .npy files, built here byte by byte.

use num_complex::Complex64;

use super::*;

fn file(version: u8, descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let dictionary = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}, }}  \n");
    let len = (dictionary.len() as u32).to_le_bytes();
    [b"\x93NUMPY", &[version, 0][..], &len[..if version == 1 { 2 } else { 4 }], dictionary.as_bytes(), data].concat()
}

#[test]
fn every_type_byte_order_and_version() {
    let mut cases: Vec<(&str, Vec<u8>, f64)> = vec![
        ("b1", vec![1], 1.0),
        ("i1", (-100i8).to_le_bytes().into(), -100.0),
        ("i2", (-300i16).to_le_bytes().into(), -300.0),
        ("i4", (-70_000i32).to_le_bytes().into(), -70_000.0),
        ("i8", (-5_000_000_000i64).to_le_bytes().into(), -5e9),
        ("u1", vec![200], 200.0),
        ("u2", 60_000u16.to_le_bytes().into(), 60_000.0),
        ("u4", 4_000_000_000u32.to_le_bytes().into(), 4e9),
        ("u8", 10u64.pow(19).to_le_bytes().into(), 1e19),
        ("f2", vec![0x00, 0xbe], -1.5),
        ("f4", (-1.5f32).to_le_bytes().into(), -1.5),
        ("f8", 0.1f64.to_le_bytes().into(), 0.1),
    ];
    if cfg!(target_arch = "x86_64") {
        cases.push(("f16", 0x1234_bfff_c000_0000_0000_0000u128.to_le_bytes().into(), -1.5));
    }
    for (code, mut bytes, value) in cases {
        for (order, version) in [('<', 1), ('>', 2), ('<', 3)] {
            let array = file(version, &format!("'{order}{code}'"), "(2,)", &bytes.repeat(2));
            assert_eq!(read::<f64>(array, PLAIN).unwrap(), [value; 2], "{order}{code}");
            if code.starts_with('f') && bytes.len() > 2 {
                let data = [bytes.clone(), vec![0; bytes.len()], vec![0; bytes.len()], bytes.clone()].concat();
                let array = file(version, &format!("'{order}c{}'", 2 * bytes.len()), "(2,)", &data);
                assert_eq!(read::<Complex64>(array, PLAIN).unwrap(), [value.into(), Complex64::I * value]);
            }
            bytes.reverse();
        }
    }
}

#[test]
fn shapes_with_one_long_axis() {
    for (shape, data) in [("()", &[7][..]), ("(0,)", &[]), ("(2, 1)", &[7, 5]), ("(1, 2)", &[7, 5]), ("(2L,)", &[7, 5])]
    {
        let expected: Vec<u32> = data.iter().map(|&byte| byte.into()).collect();
        assert_eq!(read::<u32>(file(1, "'|u1'", shape, data), PLAIN).unwrap(), expected);
    }
}

#[test]
fn damage_is_refused() {
    let whole = file(1, "'<i2'", "(2,)", &[1, 0, 2, 0]);
    for len in 1..whole.len() {
        assert_refused(read::<i64>(&whole[..len], PLAIN), &["f.txt"], &format!("the first {len} bytes"));
    }
    for (bytes, part) in [
        (file(1, "'<i2'", "(1,)", &[1, 0, 2, 0]), "goes on"),
        (file(1, "'<i8'", "(18446744073709551615,)", &[]), "truncated"),
        (file(1, "'|u1'", "(2, 2)", &[1, 2, 3, 4]), "shape"),
        (file(1, "'|O'", "(0,)", &[]), "pickled"),
        (file(1, "'<U3'", "(0,)", &[]), "<U3"),
        (file(1, "[('a', '<i4')]", "(0,)", &[]), "records"),
        (file(4, "'<i2'", "(0,)", &[]), "version"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), "limit"),
        (
            file(1, "'<f4'", "(2,)", &[1f32.to_le_bytes(), f32::NAN.to_le_bytes()].concat()),
            "index 1: the value is not finite",
        ),
        (file(1, "'<f4'", "(1,)", &0.5f32.to_le_bytes()), "not an integer"),
    ] {
        assert_refused(read::<i64>(bytes, PLAIN), &[part], part);
    }
}
