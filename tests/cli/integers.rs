//! `mul-int`.

use polymul::BigInt;

use crate::support::*;

#[test]
fn lines_of_every_size_match_num_bigint() {
    let mut rng = fastrand::Rng::with_seed(1);
    let folder = Folder::new();
    for (case, (radix, flag)) in [(16, "--hex"), (10, "")].into_iter().enumerate() {
        let [a, b]: [Vec<String>; 2] = [(); 2].map(|()| {
            let lens: Vec<usize> = (0..300).map(|line| rng.usize(1..2 + line % 70)).chain([40_000, 1000]).collect();
            let random = lens.iter().map(|&len| {
                (if rng.bool() { "-" } else { "" }).chars().chain((0..len).map(|_| rng.digit(radix))).collect()
            });
            let greatest =
                [15, 16, 30, 48, 35_000].map(|len| char::from_digit(radix - 1, radix).unwrap().to_string().repeat(len));
            random.chain(greatest).chain(["-0".into()]).collect()
        });
        folder.write("a", lines(&a)).write("b", lines(&b).to_uppercase());
        let parse = |digits: &String| BigInt::parse_bytes(digits.as_bytes(), radix).unwrap();
        let expected: Vec<String> = a.iter().zip(&b).map(|(a, b)| (parse(a) * parse(b)).to_str_radix(radix)).collect();
        for backend in backends_for(case) {
            assert!(
                folder.values::<String>(&format!("mul-int a b {flag} --backend {backend} --schedule per-stage"))
                    == expected,
                "{radix} on {backend}"
            );
        }
    }
}

#[test]
fn integers_come_as_they_were_saved() {
    let folder = Folder::new();
    folder.write("a", "\u{feff}factor\r\n\"1e3\"\r\n\r\n\u{2212}2.0 # two\r\n").write("b", npy("<i2", &[7i16, 8]));
    assert_eq!(folder.text("mul-int a b"), "7000 -16");
    assert_eq!(folder.text("mul-int --hex 0xFF -100"), "-ff00");
    folder.assert_fails("mul-int a 5", 2, "2 and 1");
    folder.assert_fails("mul-int 1,234 5", 2, "thousands");
    folder.assert_fails("mul-int ff 5", 2, "not a number");
}
