//! Floats at the ends of their range, and exact input whose result is a float.

use crate::support::*;

#[test]
fn the_algebra_of_floats_is_rounded_once() {
    let folder = Folder::new();
    for backend in backends() {
        for (arguments, result) in [
            ("pow x+1.0 10^47 --len 3", "5e+93x^2+1e+47x+1"),
            ("pow 0.5 10^78", "0"),
            ("pow -1.0 10^78+1", "-1"),
            ("divrem 1e16,3 3,3 --exact", "1  9999999999999996"),
            ("exp-series -12000,1.0 --len 3", "0 0 0"),
            // The roots have a magnitude of 1, so the value is bounded. These are the sixth roots of unity.
            ("pow x 6*10^35+2 --mod-poly x^2-x+1.0", "x-1"),
        ] {
            assert_eq!(folder.text(&format!("{arguments} --backend {backend}")), result, "{arguments} on {backend}");
        }
        for (arguments, index) in
            [("pow 1.5 10^78", 0), ("inv-series 1,-2.0 --len 100000", 1024), ("inv-series 1,-2.0 --len 8000", 1024)]
        {
            folder.assert_fails(&format!("{arguments} --backend {backend}"), 2, &format!("coefficient {index} of"));
        }
    }
}

#[test]
fn long_series_and_interpolations_need_few_bits() {
    let folder = Folder::new();
    assert_eq!(folder.values::<f64>("exp-series -3000.0,3000 --len 4000")[3000], 0.0072834538829745265);
    let logarithm = folder.values::<f64>("log-series 1.0,1 --len 30000");
    assert!((1..30_000).all(|k| logarithm[k] == if k % 2 == 1 { 1.0 } else { -1.0 } / k as f64));

    let points = Vec::from_iter((0..200).map(|k| (std::f64::consts::PI * (f64::from(k) + 0.5) / 200.0).cos()));
    let values = Vec::from_iter(points.iter().map(|x| 1.0 / (1.0 + 25.0 * x * x)));
    let polynomial = folder.write("x", lines(&points)).write("y", lines(&values)).values::<f64>("interpolate x y");
    assert!((polynomial[0] - 1.0).abs() < 1e-15 && (polynomial[2] + 25.0).abs() < 1e-9, "{:?}", &polynomial[..3]);

    // x^n is (sin(n t) x - sin((n - 1) t)) / sin(t), where cos(t) = 1/4. So a^2 + a b / 2 + b^2 = 1.
    let [b, a] = folder.values::<f64>("pow 0,1 10^35 --mod-poly 1.0,-0.5,1")[..] else { panic!("two terms") };
    assert!((a * a + a * b / 2.0 + b * b - 1.0).abs() < 1e-15);
}

#[test]
fn exact_input_stays_exact_until_it_is_printed() {
    let folder = Folder::new();
    for (case, (arguments, result, fractions)) in [
        ("mul x/49 49", "x", "x"),
        ("eval x(x+1)/2 134217729", "9007199456067585", "9007199456067585"),
        ("add 1/10 2/10", "0.3", "3/10"),
        ("from-roots 1/10,2/10", "0.02 -0.3 1", "1/50 -3/10 1"),
        ("pow 1/10 3", "0.001", "1/1000"),
        ("mul 10^30/7 7", "1000000000000000000000000000000", "1000000000000000000000000000000"),
    ]
    .into_iter()
    .enumerate()
    {
        for backend in backends_for(case) {
            folder.assert_noted(&format!("{arguments} --backend {backend}"), result, "--type rational");
        }
        assert_eq!(folder.text(&format!("{arguments} --type rational")), fractions);
    }
    assert_eq!(folder.stats("add 1/10 2/10 -o c.npy")["type"], "f64");
    assert_eq!(folder.read("c.npy"), npy("<f8", &[0.3]));
    assert_eq!(folder.write("a", npy("<f4", &[3f32])).stats("mul a 1/3")["type"], "f64");
    folder.assert_noted("pow 1/3 10^12", "0", "rounded to f64 first");
    folder.assert_fails("pow 10/3 1000", 2, "--type rational");
}

#[test]
fn a_huge_integer_beside_a_float_becomes_the_nearest_float() {
    let (folder, power) = (Folder::new(), |exponent: u32| polymul::BigInt::from(1) << exponent);
    // Just above a tie, by a bit at each distance from it. The standard library's parser gives the right float.
    let above = [128, 130, 191, 192, 250, 1000].into_iter().flat_map(|top| {
        (0..top - 53)
            .step_by(5)
            .map(move |low| (power(top) + power(top - 53) + power(low)) * (1 - 2 * (low as i32 % 2)))
    });
    let integers = Vec::from_iter(above.chain([power(200) + power(147), power(1024) - power(970) - 1]));
    let nearest = Vec::from_iter(integers.iter().map(|integer| integer.to_string().parse::<f64>().unwrap()));
    folder.write("whole.txt", lines(&integers)).write("mixed.txt", lines(&integers) + "\n0.5\n");
    assert_eq!(folder.values::<f64>("mul whole.txt 1.0 --exact"), nearest);
    assert_eq!(folder.values::<f64>("mul mixed.txt 1.0 --exact")[..nearest.len()], nearest);
}
