//! Real products on the CPU, against realfft and FFTW.

use crate::fftw::{self, Precision};
use crate::inputs::{THREADS, assert_close, cpu, operands, unit};
use crate::race::{OURS, Times, race};
use crate::spectra::pointwise;
use polymul::Coefficient;
use realfft::RealFftPlanner;
use std::cell::RefCell;

/// From this many terms on, the peers always gain by a second thread. Below it, they run both ways.
const SURELY_THREADED: usize = 1 << 18;
/// Past this many terms, FFTW takes many minutes to measure each plan.
const FFTW_MAX_TERMS: usize = 1 << 20;

pub fn product<F: Precision + Coefficient + From<f32> + Into<f64>>(len: usize) -> Times {
    let (ring, [a, b]) = (cpu().ring::<F>(), operands(len, |rng| F::from(unit(rng))));
    let (zero, mut planner) = (F::from(0.0), RealFftPlanner::<F>::new());
    let (forward, inverse) = (planner.plan_fft_forward(2 * len), planner.plan_fft_inverse(2 * len));
    let side = || (forward.make_input_vec(), forward.make_output_vec(), forward.make_scratch_vec());
    let state = RefCell::new(([side(), side()], inverse.make_output_vec(), inverse.make_scratch_vec()));
    let by_realfft = |threaded: bool| {
        let ([first, second], out, scratch) = &mut *state.borrow_mut();
        let transform = |terms: &[F], (input, points, scratch): &mut (Vec<F>, Vec<_>, Vec<_>)| {
            input[..len].copy_from_slice(terms);
            input[len..].fill(zero);
            forward.process_with_scratch(input, points, scratch).unwrap();
        };
        if threaded {
            rayon::join(|| transform(&a, first), || transform(&b, second));
        } else {
            transform(&a, first);
            transform(&b, second);
        }
        pointwise(&mut first.1, &second.1, 2 * len);
        inverse.process_with_scratch(&mut first.1, out, scratch).unwrap();
    };
    let thread_counts = &[THREADS, 1][..if len < SURELY_THREADED { 2 } else { 1 }];
    let planned = thread_counts.iter().filter(|_| len <= FFTW_MAX_TERMS);
    let mut fftws: Vec<_> = planned.map(|&threads| fftw::Product::new(len, threads)).collect();

    let mut ours = vec![zero; 2 * len - 1];
    let mut run_ours = || ring.product(&a, &b).compute_into(&mut ours).unwrap();
    let mut realfft_runs: Vec<_> = thread_counts.iter().map(|&threads| move || by_realfft(threads > 1)).collect();
    let mut fftw_runs: Vec<_> = fftws.iter_mut().map(|fftw| || fftw.multiply(&a, &b)).collect();
    let mut runners: Vec<(_, &mut dyn FnMut())> = vec![(OURS, &mut run_ours)];
    runners.extend(realfft_runs.iter_mut().map(|run| ("realfft", run as &mut dyn FnMut())));
    runners.extend(fftw_runs.iter_mut().map(|run| ("FFTW", run as &mut dyn FnMut())));
    let times = race(&mut runners);

    let tolerance = if size_of::<F>() == 4 { 2e-6 } else { 4e-15 };
    assert_close(&ours, &state.borrow().1, tolerance);
    fftws.iter_mut().for_each(|fftw| assert_close(&ours, fftw.result(), tolerance));
    times
}
