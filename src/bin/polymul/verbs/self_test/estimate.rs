//! How long the self-test will take on an adapter, from the times of two of its cases.

use std::time::Instant;

use super::cases::Case;

/// The longest case that is timed.
const PROBE_TERMS: usize = 1 << 16;
/// A case compiles about this part of the shaders that the first one does: some share theirs, and some have larger ones.
const COMPILING_PER_CASE: f64 = 0.9;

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
    let (compiling, _, computing) = (timed(cases[0]), timed(probe), timed(probe));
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
