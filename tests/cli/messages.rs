//! Messages name the true cause, and their hints work when they are followed.

use crate::support::*;

/// The flag and its value, as the last hint in a message spells them.
#[track_caller]
pub fn hint(message: &str, flag: &str) -> String {
    let (_, rest) = message.rsplit_once(&format!("{flag} ")).unwrap_or_else(|| panic!("no {flag} in: {message}"));
    format!("{flag} {}", rest.split_whitespace().next().unwrap())
}

#[test]
fn refusals_name_their_cause() {
    let folder = Folder::new();
    for (arguments, status, cause) in [
        ("sqrt-series (x+3)^2 --len 2 --mod 9", 2, "not prime is not supported"),
        ("sqrt-series x --len 2 --mod 7", 2, "no square root"),
        ("gcd x^2+1 x+i", 2, "complex terms is not supported"),
        ("fft 1,2 --mod 2^9689-1", 2, "8192"),
        ("fft 1,2 --mod 17 --root x", 2, "--root"),
        ("pow 1/3 10^12 --type rational", 1, "memory"),
        ("divrem x^10000000 x-10^100", 1, "memory"),
        ("mul x^7 x --mod-poly 5", 2, "constant"),
        ("fft 1,2 --axis 1", 2, "axis 0"),
    ] {
        folder.assert_fails(arguments, status, cause);
    }
    assert_eq!(folder.text("fft 0,1,0,0 --mod 998244353 --root 3^(998244352/4)"), "1 911660635 998244352 86583718");
}

#[test]
fn hints_work_when_followed() {
    let folder = Folder::new();
    for constant in ["285", "0x11d", "100011101"] {
        let polynomial = hint(&folder.error(&format!("mul x^7 x --mod 2 --mod-poly {constant}")), "--mod-poly");
        assert_eq!(folder.text(&format!("mul x^7 x --mod 2 {polynomial}")), "x^4+x^3+x^2+1");
    }
    folder.write("f", npy("<f8", &[-0.25, 0.0, 1.0]));
    assert_eq!(folder.text(&format!("gcd f 1,2 {}", hint(&folder.error("gcd f 1,2"), "--type"))), "1/2 1");
    for (arguments, wrong, written, result) in
        [("mul {} 1", "E^2-3E+2", "3*E+2", "E^2-3*E+2"), ("eval {} 3", "x2+1", "x^2", "10")]
    {
        folder.assert_fails(&arguments.replace("{}", wrong), 2, &format!("write {written}"));
        assert_eq!(
            folder.text(&arguments.replace("{}", &wrong.replace("3E+2", written).replace("x2", written))),
            result
        );
    }
}

#[test]
fn a_gpu_that_is_too_small_names_what_it_needs() {
    let folder = Folder::new();
    folder.write("ones", npy("<c16", &vec![[1.0, 0.0]; 8191]));
    for backend in &backends()[1..] {
        let arguments = format!("mul {0} {0} --mod {PRIME} --backend {backend} --schedule per-stage", "x^3000+1");
        let error = folder.error(&format!("{arguments} --device-memory 4KiB"));
        assert!(error.contains("bytes of the GPU's memory"), "{error}");
        assert_eq!(folder.text(&format!("{arguments} {}", hint(&error, "--device-memory"))), "x^6000+2x^3000+1");

        let flags = "--schedule per-stage --device-memory 32KiB --memory 2MiB";
        let product = folder.text(&format!("mul ones 1,1 --negacyclic 8191 --backend {backend} {flags}"));
        assert!(product.split(' ').eq(["0+0i"].into_iter().chain(["2+0i"; 8190])));
    }
}

#[test]
fn the_statistics_give_the_real_reason() {
    let folder = Folder::new();
    for (arguments, reason) in [
        ("mul 1,2 3,4", "too small"),
        ("mul 1,2 3,4 --backend cpu", "asked for"),
        ("mul 1,2 3,4 --memory 100MiB", "--memory"),
        ("add 1,2 3,4", "no step that a GPU takes"),
    ] {
        let stats = folder.stats(arguments);
        assert!(stats["reason"].as_str().unwrap().contains(reason), "{arguments}: {stats}");
    }
}

#[test]
fn each_axis_of_an_array_can_be_transformed() {
    let folder = Folder::new();
    folder.write("row", npy_of_shape("<u4", "1, 4", &[1u32, 2, 3, 4]));
    folder.write("two", npy_of_shape("<u4", "2, 4", &[1u32, 2, 3, 4, 1, 0, 0, 0]));
    folder.assert_noted("fft row --mod 17", "10 6 15 7", "--axis 0");
    for (arguments, shape, values) in [
        ("fft row --axis 0", "1, 4", &[1u32, 2, 3, 4][..]),
        ("fft row --axis 1", "1, 4", &[10, 6, 15, 7]),
        ("fft two", "2, 4", &[2, 2, 3, 4, 0, 2, 3, 4]),
        ("fft two --axis -1", "2, 4", &[10, 6, 15, 7, 1, 1, 1, 1]),
        ("fft two --axis 1 --descending", "2, 4", &[10, 11, 2, 10, 1, 4, 16, 13]),
        ("extend row --axis 0 --factor 2", "2, 4", &[1, 2, 3, 4, 1, 2, 3, 4]),
    ] {
        folder.text(&format!("{arguments} --mod 17 -o out.npy"));
        assert_eq!(folder.read("out.npy"), npy_of_shape("<u4", shape, values), "{arguments}");
    }
}
