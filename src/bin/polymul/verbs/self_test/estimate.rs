//! How long the self-test will take on an adapter, from the cold and the warm time of one of its cases.

use std::time::Instant;

use polymul::self_test::Case;

/// The longest case that is timed.
const PROBE_TERMS: usize = 1 << 16;
/// The average case takes this part of the timed one's time to compile its shaders, since most cases share theirs.
/// It was fitted to three software drivers, on which compiling takes most of the time.
const COMPILING_PER_CASE: f64 = 0.3;

/// In seconds, to within a factor of about two. `run` runs a case, whose outcome is reported later.
pub fn seconds(cases: &[&Case], run: impl Fn(&Case)) -> f64 {
    let timed = |case| {
        let started = Instant::now();
        run(case);
        started.elapsed().as_secs_f64()
    };
    let first_group = cases.iter().take_while(|case| case.group == cases[0].group);
    let Some(probe) = first_group.filter(|case| case.terms <= PROBE_TERMS).max_by_key(|case| case.terms) else {
        return 0.0;
    };
    let (cold, computing) = (timed(probe), timed(probe));
    let compiling = (cold - computing).max(0.0);
    let terms: usize = cases.iter().map(|case| case.terms).sum();
    COMPILING_PER_CASE * compiling * cases.len() as f64 + computing * terms as f64 / probe.terms as f64
}

pub fn in_words(seconds: f64) -> String {
    match seconds {
        ..10.0 => "a few seconds".into(),
        ..95.0 => format!("about {} seconds", 10.0 * (seconds / 10.0).round()),
        _ => format!("about {} minutes", (seconds / 60.0).round()),
    }
}
