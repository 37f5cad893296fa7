//! Work in shaders, against wgsl-fft on the same adapter and against our own other ways.

use crate::inputs::{FRIENDLY, assert_close, cpu, operands, unit};
use crate::race::{OURS, Times, race};
use crate::spectra::pointwise;
use bytemuck::cast_slice;
use polymul::{Backend, Coefficient, Complex, Engine, Schedule};
use std::sync::LazyLock;
use wgsl_fft::GpuFft;

const TOLERANCE: f64 = 4e-6;
const BATCH_ITEM_TERMS: usize = 1024;

static PEER: LazyLock<GpuFft> = LazyLock::new(|| GpuFft::new().expect("wgsl-fft found no adapter"));

/// On the adapter that wgsl-fft chose.
fn engine(schedule: Schedule) -> Engine {
    let theirs = PEER.device().adapter_info();
    let name = format!("{} ({})", theirs.name, theirs.backend);
    Engine::builder().backend(Backend::Gpu).schedule(schedule).adapter(name).build().unwrap()
}

pub fn adapter() -> String {
    let info = PEER.device().adapter_info();
    let is_software = polymul::devices().iter().any(|device| device.name == info.name && device.software);
    let warning = if is_software { ": a software adapter, whose times say nothing about a GPU" } else { "" };
    format!("{} ({}){warning}", info.name, info.backend)
}

fn complex_operands(len: usize) -> [Vec<Complex<f32>>; 2] {
    operands(len, |rng| Complex::new(unit(rng), unit(rng)))
}

/// `by_peer` gives the same floats as our product.
fn product<T: Coefficient + bytemuck::Pod>([a, b]: &[Vec<T>; 2], mut by_peer: impl FnMut() -> Vec<T>) -> Times {
    let [fused, per_stage] = [Schedule::Fused, Schedule::PerStage].map(|schedule| engine(schedule).ring::<T>());
    let [mut ours, mut staged, mut theirs] = [(); 3].map(|()| vec![T::zero(); 2 * a.len() - 1]);
    let times = race(&mut [
        (OURS, &mut || fused.product(a, b).compute_into(&mut ours).unwrap()),
        ("per-stage", &mut || per_stage.product(a, b).compute_into(&mut staged).unwrap()),
        ("wgsl-fft", &mut || theirs = by_peer()),
    ]);
    [staged, theirs].iter().for_each(|other| assert_close::<f32>(cast_slice(&ours), cast_slice(other), TOLERANCE));
    times
}

/// wgsl-fft has complex transforms only. Both operands go up as one batch.
fn peer_product(padded: &[Vec<Complex<f32>>; 2]) -> Vec<Complex<f32>> {
    let mut spectra = PEER.fft(padded).unwrap();
    let second = spectra.pop().unwrap();
    pointwise(&mut spectra[0], &second, 1);
    PEER.ifft(&spectra).unwrap().remove(0)
}

fn padded<T: Copy + Into<Complex<f32>>>(operands: &[Vec<T>; 2]) -> [Vec<Complex<f32>>; 2] {
    let zeros = std::iter::repeat_n(Complex::ZERO, operands[0].len());
    operands.each_ref().map(|terms| terms.iter().map(|&term| term.into()).chain(zeros.clone()).collect())
}

pub fn complex(len: usize) -> Times {
    let operands = complex_operands(len);
    let padded = padded(&operands);
    product(&operands, || peer_product(&padded))
}

pub fn real(len: usize) -> Times {
    let operands = operands(len, unit);
    let padded = padded(&operands);
    product(&operands, || peer_product(&padded).iter().map(|point| point.re).collect())
}

pub fn residues(len: usize) -> Times {
    let ring = |engine: Engine| engine.ring_mod(FRIENDLY.into()).unwrap();
    let ([fused, per_stage], [a, b]) =
        ([Schedule::Fused, Schedule::PerStage].map(engine).map(ring), operands(len, |rng| rng.u32(..FRIENDLY)));
    let [mut ours, mut staged] = [(); 2].map(|()| vec![0; 2 * len - 1]);
    let times = race(&mut [
        (OURS, &mut || fused.product(&a, &b).compute_into(&mut ours).unwrap()),
        ("per-stage", &mut || per_stage.product(&a, &b).compute_into(&mut staged).unwrap()),
    ]);
    assert!(ours == staged && ours == ring(cpu()).multiply(&a, &b).unwrap());
    times
}

/// `len` terms as many short products, against one long one.
pub fn batch(len: usize) -> Times {
    let [ring, on_cpu] = [engine(Schedule::Fused), cpu()].map(|engine| engine.ring_mod(FRIENDLY.into()).unwrap());
    let ([a, b], count) = (operands(len, |rng| rng.u32(..FRIENDLY)), len / BATCH_ITEM_TERMS);
    let (mut many, mut one) = (vec![0; 2 * len - count], vec![0; 2 * len - 1]);
    let times = race(&mut [
        (OURS, &mut || ring.product(&a, &b).batch(count).compute_into(&mut many).unwrap()),
        ("one product", &mut || ring.product(&a, &b).compute_into(&mut one).unwrap()),
    ]);
    assert!(many == on_cpu.product(&a, &b).batch(count).compute().unwrap() && one == on_cpu.multiply(&a, &b).unwrap());
    times
}

pub fn transform(len: usize) -> Times {
    let (ring, inputs) = (engine(Schedule::Fused).ring(), complex_operands(len));
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    let times = race(&mut [
        (OURS, &mut || ours = ring.fft(&inputs[0]).unwrap()),
        ("wgsl-fft", &mut || theirs = PEER.fft(&inputs[..1]).unwrap().remove(0)),
    ]);
    assert_close::<f32>(cast_slice(&ours), cast_slice(&theirs), TOLERANCE);
    times
}
