//! The verbs that rest on the product, and the transform.

use polymul::BigInt;

use crate::support::*;

#[test]
fn small_cases_on_every_backend() {
    let folder = Folder::new();
    for backend in backends() {
        let cases = [
            ("fft 0,1,0,0 --mod 17", "1 13 16 4"),
            ("ifft 1,13,16,4 --mod 17 --descending", "0 0 1 0"),
            ("eval x^3-2x^2+4x+3 0,1,-1,10", "3 6 -4 843"),
            ("eval x^2+1 -3", "10"),
            ("eval 1,2 1,2 --descending", "3 4"),
            ("eval 1,1 0.5", "1.5"),
            ("interpolate 1,2,3 4,7,12 --mod 101", "3 0 1"),
            ("interpolate 1,2,3 4,7,12 --mod 101 --descending", "1 0 3"),
            ("from-roots 1,2,3", "-6 11 -6 1"),
            ("from-roots []", "1"),
            ("add x^2+1 2x-5", "x^2+2x-4"),
            ("add 1,2,3 4 --descending", "1 2 7"),
            ("add 9223372036854775807 1", "9223372036854775808"),
            ("pow t-1 3", "t^3-3t^2+3t-1"),
            ("pow 5,7 0", "1"),
            ("pow 3 2^64-1 --mod 7", "6"),
            ("inv-series 1,-1,-1 --len 7 --mod 101", "1 1 2 3 5 8 13"),
            ("divrem x^3+2 x+1 --mod 7", "x^2+6x+1 1"),
            ("divrem 2,0,0,1 1,1 --mod 7", "1 6 1  1"),
            ("divrem x^2-1 x-1", "x+1 0"),
            ("divrem x^2 2x+1", "1/2*x-1/4 1/4"),
            ("inv-series 1-x-x^2 --len 6", "8x^5+5x^4+3x^3+2x^2+x+1"),
            ("interpolate 0,1,2 0,1,3", "0 1/2 1/2"),
            ("exp-series 0,1 --len 4", "1 1 1/2 1/6"),
            ("exp-series 0,1 --len 4 --mod 7", "1 1 4 6"),
            ("exp-series 0,0.5 --len 3", "1 0.5 0.125"),
            ("log-series 1,1/2 --len 3", "0 1/2 -1/8"),
            ("sqrt-series 0,0,4,4 --len 4", "0 2 1 -1/4"),
            ("pow 1,1 10^30 --len 2", "1 1000000000000000000000000000000"),
            ("pow 0,1 --mod-poly -1,-1,1 90", "1779979416004714189 2880067194370816120"),
            ("pow x 7^50 --mod-poly x^2+1 --mod 7", "x"),
            ("mul 1,2 3,4 --mod-poly 1,0,1", "-5 10"),
            ("mul 1/3,1 3,1 --type rational", "1 10/3 1"),
            ("scale x^2+1 -3", "-3x^2-3"),
            ("shift x^3 -1", "x^3-3x^2+3x-1"),
            ("sub 1,2 3", "-2 2"),
            ("correlate 1,2,3 0,1,2", "2 5 8 3 0"),
            ("gcd 2x^2-2 -4x-4", "2x+2"),
            ("gcd 2x^2-2 -4x-4 --mod bn254", "x+1"),
            ("gcd x^2-0.01 x+0.1", "x+1/10"),
        ];
        for (arguments, expected) in cases.into_iter().step_by(if *backend == "gpu" { 8 } else { 1 }) {
            assert_eq!(folder.text(&format!("{arguments} --backend {backend}")), expected, "{arguments} on {backend}");
        }
        let spectrum = [(6.0, 0.0), (5.0, -3.0), (-4.0, 0.0), (5.0, 3.0)];
        assert_close(&folder.values(&format!("fft 3,4,-2,1 --backend {backend}")), &spectrum);
        let samples = [3.0, 4.0, -2.0, 1.0].map(|re| (re, 0.0));
        assert_close(&folder.values(&format!("ifft 6,5-3i,-4,5+3i --backend {backend}")), &samples);
    }
}

#[test]
fn integer_results_widen_as_needed() {
    let folder = Folder::new();
    for k in [20, 21, 22, 42, 43, 200] {
        let power = (0..k).fold(vec![BigInt::from(1)], |power, _| schoolbook(&power, &[7.into(), 1.into()]));
        folder.write("roots", lines(&vec![-7; k])).write("sevens", lines(&vec![7; k]));
        assert_eq!(folder.values::<BigInt>(&format!("pow 7,1 {k}")), power);
        assert_eq!(folder.values::<BigInt>("from-roots roots"), power);
        assert_eq!(folder.values::<BigInt>("eval sevens 7"), [(BigInt::from(7).pow(k as u32) - 1) / 6 * 7]);
    }
    let huge = BigInt::from(-3).pow(200_001);
    folder.write("huge", huge.to_string());
    assert_eq!(folder.values::<BigInt>("pow -3 200001"), folder.values::<BigInt>("add huge 0"));
    assert_eq!(folder.values::<BigInt>("add huge 1"), [huge + 1]);
}

#[test]
fn a_quotient_and_a_remainder_go_to_their_files() {
    let folder = Folder::new();
    folder.text("divrem 2,0,0,1 1,1 --mod 7 --quotient q.npy --remainder r");
    assert_eq!((folder.read("q.npy"), folder.read("r")), (npy("<u4", &[1u32, 6, 1]), b"1\n".into()));
    folder.assert_fails("divrem 1 1 --mod 7 --quotient r --remainder ./r", 2, "both");
}

#[test]
fn what_has_no_result_is_refused() {
    let folder = Folder::new();
    for (arguments, part) in [
        ("exp-series 1,1 --len 2", "constant term"),
        ("log-series 1,1 --len 9 --mod 7", "7"),
        ("sqrt-series x --len 2", "odd degree"),
        ("shift x 1,2", "one number"),
        ("scale x 1,2", "one number"),
        ("pointwise 1,2 1,2,3", "equal lengths"),
        ("batch-inverse 1,17 --mod 17", "inverse"),
        ("mul x x --mod-poly 0", "zero"),
        ("exp-series 0,1 --len 3 -o e.npy", "is a fraction"),
        ("interpolate 1,8 3,4 --mod 7", "distinct"),
        ("interpolate 1,2 3 --mod 7", "2 points"),
        ("inv-series 0,1 --len 3 --mod 7", "inverse"),
        ("divrem 1,2 0,7 --mod 7", "zero"),
        ("fft 1,2,3 --mod 17", "17"),
        ("fft 1,2 --type int", "--mod"),
        ("fft []", "at least one"),
        ("eval 1,2 x+1", "list of numbers"),
        ("pow x -1", "no polynomial"),
    ] {
        folder.assert_fails(arguments, 2, part);
    }
    folder.assert_fails("pow x+1 2^60", 1, "memory");
    folder.assert_fails("pow 2 2^60", 1, "memory");
}

#[test]
fn lists_are_multiplied_and_inverted_term_by_term() {
    for (arguments, values) in [
        ("pointwise 1,2,3 4,5,-6", "4 10 -18"),
        ("pointwise 4611686018427387904,1/2 4,3", "18446744073709551616 3/2"),
        ("batch-inverse 1,2,3 --mod 17", "1 9 6"),
        ("batch-inverse 1,-2,3/4", "1 -1/2 4/3"),
    ] {
        assert_eq!(Vec::from_iter(Folder::new().text(arguments).split_whitespace()).join(" "), values);
    }
}

#[test]
fn composition_calculus_and_powers_that_are_not_natural() {
    let folder = Folder::new();
    for (arguments, result) in [
        ("pow 1+2x -1 --mod 16 --mod-poly x^3-1", "4x^2+14x+9"),
        ("pow 1-x -2 --len 3", "3x^2+2x+1"),
        ("pow 1-x 0.4 --len 3", "-0.12x^2-0.4x+1"),
        ("pow 4-x -1/2 --len 2", "1/16*x+1/2"),
        ("compose x^2+1 2x+1", "4x^2+4x+2"),
        ("compose x^2+1 2x+1 --len 2 --mod 3", "x+2"),
        ("revert x-x^2 --len 5", "5x^4+2x^3+x^2+x"),
        ("derivative x^3+2x", "3x^2+2"),
        ("integral x+1", "1/2*x^2+x"),
    ] {
        assert_eq!(folder.text(arguments), result, "{arguments}");
    }
    for (arguments, cause) in [
        ("pow 1+x -1 --mod 16 --mod-poly x^2-1", "no inverse"),
        ("pow x -1 --mod 12 --mod-poly x^2-1", "composite"),
        ("pow 1+x 1/2 --mod-poly x^2", "--len"),
        ("revert 1+x --len 3", "cannot be reverted"),
    ] {
        folder.assert_fails(arguments, 2, cause);
    }
}
