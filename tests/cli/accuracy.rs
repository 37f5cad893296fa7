//! Floats of wide range.

use crate::support::{Folder, backends, lines};

#[test]
fn small_results_are_right_in_every_coefficient() {
    let folder = Folder::new();
    folder.write("whole.txt", lines(&Vec::from_iter((1..=24).map(|root| format!("{root}.0")))));
    let pairs = ['+', '-'].into_iter().flat_map(|sign| (1..=8).map(move |tenths| format!("0.{tenths}{sign}0.5i")));
    folder.write("pairs.txt", lines(&Vec::from_iter(pairs)));
    let hundreds = "1.0,1e2,1e4,1e6,1e8,1e10,1e12,1e14,1e16";
    assert!(folder.text("pow x+100.0 16").starts_with("x^16+1600x^15+1200000x^14+"));
    assert!(folder.text("from-roots whole.txt").ends_with(" 42550 -300 1"));
    assert_eq!(folder.values::<f64>("pow 0.5,0.5 58")[0], 2f64.powi(-58));
    let real = folder.text("from-roots pairs.txt");
    assert!(real.split(' ').all(|term| term.ends_with("+0i")) && real.ends_with(" 1+0i"), "{real}");
    assert_eq!(folder.text("mul 1e-100,1 1,1e-100 1,1"), "1e-100 1 1 1e-100");
    for backend in backends() {
        assert!(
            folder.text(&format!("mul {hundreds} {hundreds} --backend {backend}")).starts_with("1 200 30000 4000000 ")
        );
    }
}

#[test]
fn every_verb_that_takes_floats_can_be_exact() {
    let folder = Folder::new();
    assert_eq!(folder.text("eval 1,1e17,-1e17,0.5 1 --exact"), "1.5");
    assert_eq!(folder.text("fft 1e17,1,-1e17,0.5 --exact").split(' ').next(), Some("1.5+0i"));
    assert_eq!(folder.text("ifft 1e17,1,-1e17,0.5 --exact").split(' ').next(), Some("0.375+0i"));
    assert_eq!(folder.text("pow 0.5,0.25 2 --exact"), "0.25 0.25 0.0625");
    assert_eq!(folder.text("from-roots 0.5,0.25 --exact"), "0.125 -0.75 1");
}

#[test]
fn a_product_that_is_much_noise_is_warned_of_once() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(1));
    let signal = |term: &mut dyn FnMut(f64) -> f64| lines(&Vec::from_iter((-5000..5000).map(|at| term(at.into()))));
    folder.write("bell.txt", signal(&mut |at| (-at * at / 1e5).exp()));
    folder.write("noise.txt", signal(&mut |_| rng.f64() - 0.5));
    folder.write("tone.txt", signal(&mut |at| (at / 7.0).sin()));
    for backend in backends() {
        let warnings = |arguments: &str| {
            let output = folder.run(&format!("mul {arguments} --backend {backend} --schedule per-stage"));
            assert!(output.status.success(), "{arguments}");
            String::from_utf8(output.stderr).unwrap().matches("--exact").count()
        };
        for flags in ["", "--type f32"] {
            assert_eq!(warnings(&format!("bell.txt bell.txt {flags}")), 1);
            for quiet in ["noise.txt noise.txt", "tone.txt noise.txt", "tone.txt tone.txt", "bell.txt 1,1"]
                .iter()
                .take(if *backend == "gpu" { 1 } else { 4 })
            {
                assert_eq!(warnings(&format!("{quiet} {flags}")), 0, "{quiet} {flags} on the {backend}");
            }
        }
    }
    let exact = folder.run("mul bell.txt bell.txt --exact");
    assert!(exact.stderr.is_empty() && !exact.stdout.starts_with(b"-"));
    assert!(folder.stats("mul bell.txt bell.txt")["error_bound"].as_f64() > Some(0.0));
}
