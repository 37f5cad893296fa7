//! What goes around a very large product: `verify`, many factors, batches, pipes and progress.

use polymul::BigInt;

use crate::support::*;

#[test]
fn verify_takes_what_mul_writes_and_sees_one_changed_term() {
    let (mut rng, folder) = (fastrand::Rng::with_seed(1), Folder::new());
    for (name, len) in [("a", 700), ("b", 333)] {
        folder.write(name, npy("<i4", &Vec::from_iter((0..len).map(|_| rng.i32(-999..999)))));
        folder.write(&format!("{name}f"), npy("<f4", &Vec::from_iter((0..len).map(|_| rng.f32()))));
    }
    for (operands, flags) in [
        ("a b", ""),
        ("a b", "--mod 2^64 --negacyclic 100"),
        ("a b", "--mod 6 --range 300..1200 --descending"),
        ("a b", "--mod bn254 --cyclic 512"),
        ("a 10^40*x+1", ""),
        ("a 1/3,1/7", "--type rational"),
        ("af 1,2,3", "--type f32"),
        ("af bf", "--cyclic 800"),
        ("af 0.1,2i", ""),
    ] {
        folder.text(&format!("mul {operands} {flags} -o c"));
        let verify = format!("verify {operands} c {flags} --memory 16MiB");
        let sight = if operands.contains('f') { "is always seen" } else { "chance" };
        assert!(folder.text(&verify).contains(sight), "{verify}");
        let text = String::from_utf8(folder.read("c")).unwrap();
        let mut terms = Vec::from_iter(text.lines());
        terms[50] = if terms[50] == "5" { "4" } else { "5" };
        folder.write("c", lines(&terms)).assert_fails(&verify, 1, "not the product");
        folder.write("c", lines(&terms[1..])).assert_fails(&verify, 1, "terms and not");
    }
    for right in [
        "x+1 x-1 x^2-1",
        "x+1 x-1 0 --cyclic 2",
        "x+1 x^2+1 x^2+x --range 1..3",
        "1/10 1/10 0.01",
        "2x+1 3x+1 5x+1 --mod 6",
    ] {
        assert!(folder.text(&format!("verify {right}")).contains("is the product"), "{right}");
    }
    for wrong in ["x+1 x-1 x^3+x^2-1", "x+1 x-1 -1", "x+1 x^2+1 x^2+x+1 --range 1..3", "2^53+1 1 2^53", "3 1 3.5"] {
        folder.assert_fails(&format!("verify {wrong}"), 1, "not the product");
    }
    folder.assert_fails("verify a b missing.npy", 2, "cannot read");
}

#[test]
fn a_window_of_many_factors_cuts_each_partial_product() {
    const LEN: usize = 1500;
    let (mut rng, folder) = (fastrand::Rng::with_seed(2), Folder::new());
    let (mut text, mut ways) = ("# a knapsack\n\n".to_owned(), vec![BigInt::ZERO; LEN]);
    ways[0] = 1.into();
    for index in 0..300 {
        let (weight, [constant, factor]) = (rng.usize(1..2 * LEN), if index % 50 == 0 { [-2, 3] } else { [1, 1] });
        text += &format!("{constant} + {factor}x^{weight}\n");
        for degree in (0..LEN).rev() {
            ways[degree] =
                &ways[degree] * constant + degree.checked_sub(weight).map_or(BigInt::ZERO, |low| &ways[low] * factor);
        }
    }
    folder.write("f", text);
    let window = format!("mul --factors f --range 7..{LEN}");
    assert!(folder.values::<BigInt>(&window) == ways[7..]);
    for modulus in [BigInt::from(PRIME), BigInt::from(1) << 64, BigInt::from(10).pow(30)] {
        let residues = Vec::from_iter(ways[7..].iter().map(|term| (term % &modulus + &modulus) % &modulus));
        assert!(folder.values::<BigInt>(&format!("{window} --mod {modulus}")) == residues, "{modulus}");
    }
    let floats = Vec::from_iter(ways[7..].iter().map(|term| term.to_string().parse::<f64>().unwrap()));
    assert!(folder.values::<f64>(&format!("{window} --type f64")) == floats);

    folder.write("f", "1,1\nx-1\n").write("none", "").write("bad", "1,1\n1,,1\n");
    for (arguments, result) in [
        ("f", "-1 0 1"),
        ("f 2", "-2 0 2"),
        ("f x --mod-poly x^2+1", "0 -2"),
        ("none", "1"),
        ("f 0,0 --range 1..7", "0 0 0 0 0 0"),
    ] {
        assert_eq!(folder.text(&format!("mul --factors {arguments}")), result, "{arguments}");
    }
    folder.assert_fails("mul --factors bad", 2, "bad, line 2");
}

#[test]
fn what_is_streamed_equals_what_is_held() {
    let (mut rng, folder) = (fastrand::Rng::with_seed(3), Folder::new());
    folder.write("a", npy("<i8", &Vec::from_iter((0..100_000).map(|_| rng.i64(..)))));
    folder.write("b", npy("|i1", &Vec::from_iter((0..700_000).map(|_| rng.i8(-3..4)))));
    for arguments in [
        "mul a a",
        "mul b b 1,-1 b --mod 998244353",
        "mul b b b --negacyclic 300000",
        "mul b 1,2 b b --mod 65537 --range 5..800000",
        "eval b 0,1,-1,2,3,4,5,6,7,8 --mod 2^61-1",
        "eval b 0.5,-1",
    ] {
        folder.text(&format!("{arguments} -o held"));
        folder.text(&format!("{arguments} -o streamed --memory 4MiB"));
        assert!(folder.read("held") == folder.read("streamed"), "{arguments}");
    }
}

#[test]
fn streamed_floats_lose_neither_range_nor_sums() {
    const TERMS: usize = 1_300_003;
    let (folder, mut terms) = (Folder::new(), vec![1f32; TERMS]);
    folder.write("a", npy("<f4", &terms));
    let product = |factors: &str| format!("mul a {factors} --type f32 --memory 4MiB -o c.npy");
    // One half of the factors is below the range of f32, and the other above it.
    folder.assert_noted(&product("1e-30 1e-30,1e-30 2e30 3e30 5e20"), "", "partial products are rounded to f32");
    let found: Vec<f32> = bytemuck::pod_collect_to_vec(&folder.read("c.npy")[128..]);
    let right = (0..=TERMS).map(|degree| if degree % TERMS == 0 { 3e21 } else { 6e21 });
    assert!(found.len() == TERMS + 1 && found.iter().zip(right).all(|(term, right)| (term / right - 1.0).abs() < 1e-5));
    assert!(folder.error(&product("1e30 1e30 1e30")).contains("coefficient 0 of the result does not fit f32"));

    (terms[0], terms[TERMS - 1]) = (-1e12, 1e12);
    folder.write("p", npy("<f4", &terms));
    assert_eq!(folder.text("eval p 1 --memory 4MiB"), (TERMS - 2).to_string());
    assert_eq!(
        folder.text("eval p 1+0i --type complex-f32 --memory 4MiB"),
        folder.text("eval p 1+0i --type complex-f32")
    );
    folder.assert_fails("eval p 0,1.0001 --type f32 --memory 4MiB", 2, "point 1 does not fit f32");
}

#[test]
fn an_array_is_a_batch_along_an_axis() {
    let folder = Folder::new();
    folder.write("stereo", npy_of_shape("<i8", "3, 2", &[1i64, 10, 2, 20, 3, 30]));
    for (case, (arguments, shape, values)) in [
        ("stereo 1,-1 --axis 0", "4, 2", &[1i64, 10, 1, 10, 1, 10, -3, -30][..]),
        ("1,-1 stereo --axis 1", "3, 3", &[1, 9, -10, 2, 18, -20, 3, 27, -30]),
        ("stereo stereo --axis 0 --range 1..3", "2, 2", &[4, 400, 10, 1000]),
        ("stereo 1,0 --axis 0 --descending", "4, 2", &[1, 10, 2, 20, 3, 30, 0, 0]),
    ]
    .into_iter()
    .enumerate()
    {
        for backend in backends_for(case) {
            folder.text(&format!("mul {arguments} -o c.npy --backend {backend}"));
            assert_eq!(folder.read("c.npy"), npy_of_shape("<i8", shape, values), "{arguments}");
        }
    }
    folder.assert_noted("mul stereo 2", "2 20 4 40 6 60", "--axis 0");
    folder.write("square", npy_of_shape("<i8", "2, 2", &[1i64; 4])).assert_fails(
        "mul stereo square --axis 1",
        2,
        "3 and 2",
    );
    folder.assert_fails("mul stereo 1,1 1,1 --axis 0", 2, "only one other");
}

#[test]
fn an_array_goes_through_a_pipe() {
    let folder = Folder::new();
    let array = folder.run("mul 1,2 3,4 --format npy").stdout;
    assert_eq!(array, npy("<i8", &[3i64, 10, 8]));
    assert_eq!(folder.piped("mul - 2", &array), "6 20 16");
    folder.text("mul 6 7 --format text -o c.npy");
    assert_eq!(folder.read("c.npy"), b"42\n");
}

#[test]
fn an_overflow_of_the_output_is_named_before_the_work() {
    let folder = Folder::new();
    folder.write("a", npy("<i4", &vec![1i32 << 29; 1 << 16]));
    let error = folder.error("mul a a -o c.npy --progress");
    assert!(
        error.contains("coefficient 65536 of the result does not fit the 64-bit") && !error.contains("computing"),
        "{error}"
    );
    folder.assert_fails("sub 1,1/2 1 -o c.npy", 2, "coefficient 1 of the result is a fraction");
}

#[test]
fn progress_goes_to_a_log_for_every_stage() {
    let output = Folder::new().run("mul 1,2 3,4 --progress");
    let log = String::from_utf8(output.stderr).unwrap();
    let stages = log.lines().filter(|line| line.contains(" ended ")).map(|line| line.split(' ').nth(1).unwrap());
    assert!(stages.eq(["reading", "converting", "computing", "writing"]) && !log.contains('\r'), "{log}");
    assert_eq!(output.stdout, b"3\n10\n8\n");
}
