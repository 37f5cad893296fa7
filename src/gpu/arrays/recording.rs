//! Records the commands of a batch of products that fits the bindings: the passes of every lane, and the CRT.

use super::Array;
use crate::backend::{Schedule, Spectra, SpectrumKey};
use crate::error::Error;
use crate::gpu::buffers::{Buffer, Role};
use crate::gpu::kernels::{Entry, Kernel, Step};
use crate::gpu::passes::{Passes, Results, Stored, Workspace};
use crate::gpu::{Gpu, Stream, constants, uniforms};
use crate::lanes::{ArrayLane, FixedPoint, Lane, Node, Words, inverse_of_odd};
use crate::lean::{Collected, MapBoth};
use crate::plan::rounded::{ERROR_WORDS, STRIP_TERMS, STRIP_WORDS, TERMS_PER_SUM};
use crate::plan::{Batch, Bound, Crt, Dims, Lanes, Target};
use crate::runtime::thresholds::{GPU_MIN_LEN, MAX_LANES};
use crate::stop::{Result, Stop};
use std::sync::Arc;

// shaders/crt.wgsl has room for the result of no more.
const _: () = assert!(MAX_LANES <= 24);

/// A batch, and how it is to be computed.
#[derive(Clone, Copy)]
pub struct Multiplication<'a> {
    batch: Batch,
    schedule: Schedule,
    lanes: &'a Lanes,
    /// A lane's own terms, residues modulo an odd number, or integers as wide as the bound, which are rounded
    /// to f64 if they have a unit.
    returned: &'a Target,
    /// That of the buffers with the results.
    role: Role,
    /// Of a fused pass. All lanes of a product have elements of one size.
    log_invocations: u32,
    /// See [`Inspection::error_weights`](crate::backend::Inspection::error_weights). Any that are missing are zeros.
    error_weights: &'a [u64],
}

/// The second factor of a product. It is put on the device only if it is needed, and not before.
pub struct SecondFactor<'a, 'b> {
    pub store: &'a mut dyn FnMut(&mut Stream<'b>) -> Result<Stored<Buffer>>,
    pub spectra: Option<&'a Spectra>,
}

/// Consecutive results, from the start of a buffer.
struct Segment {
    buffer: Buffer,
    terms: usize,
}

/// A shared operand, as far as [`Passes::prepare`] takes it.
struct Spectrum {
    gpu: u64,
    buffer: Buffer,
}

impl<'r> Multiplication<'r> {
    pub fn new(
        stream: &Stream,
        (batch, lanes): (Batch, &'r Lanes),
        schedule: Schedule,
        (returned, role): (&'r Target, Role),
    ) -> Self {
        let log_invocations = stream.log_invocations(lanes.get(0).0.of_points().width());
        Self { batch, schedule, lanes, returned, role, log_invocations, error_weights: &[] }
    }

    pub fn weighing_errors(self, error_weights: &'r [u64]) -> Self {
        Self { error_weights, ..self }
    }

    fn passes(&self, gpu: &Gpu, lane: Lane) -> Result<Passes> {
        let Self { batch, schedule, log_invocations, .. } = *self;
        let leaf = gpu.limits_within(0).leaf(batch.len, batch.node, &lane).ok_or(Error::TooLarge)?;
        Ok(Passes { batch, schedule, lane, leaf, log_invocations })
    }

    /// At least its dispatches, but for the CRT's.
    pub fn most_steps(&self, gpu: &Gpu) -> Result<usize> {
        Ok(self.lanes.count() * self.passes(gpu, self.lanes.get(0).0)?.most_steps())
    }

    /// The passes of a product, and those of its tail if it is truncated.
    fn parts(&self, gpu: &Gpu, lane: Lane) -> Result<(Passes, Option<Passes>)> {
        let passes = |batch| Self { batch, ..*self }.passes(gpu, lane).map(Passes::for_products);
        match self.batch.truncated(GPU_MIN_LEN).filter(|_| self.schedule == Schedule::Fused) {
            Some([main, tail]) => Ok((passes(main)?, Some(passes(tail)?))),
            None => Ok((passes(self.batch)?, None)),
        }
    }

    fn lift_entry(&self) -> Entry {
        match self.returned {
            Target { modulus: Some(_), .. } => Entry::LIFT_MODULO,
            Target { unit: Some(_), .. } => Entry::LIFT_TO_DOUBLES,
            _ => Entry::LIFT,
        }
    }

    /// The pipelines that the work takes, some more than once.
    pub fn kernels(&self, gpu: &Gpu, operands: [Words; 2]) -> Result<Vec<Kernel>> {
        let width = |terms: Words| terms.fixed.map_or(terms.width, FixedPoint::width);
        let [a, b] =
            operands.map_both(|terms| Stored { buffer: (), span: 0..1, width: width(terms), signed: terms.signed });
        let (space, results) = (Workspace { roots: &(), work: &[(); 3] }, Results { buffer: &(), base: 0, factor: 1 });
        let (mut steps, mut kernels) = (Vec::new(), Vec::new());
        for (lane, _) in self.lanes.iter() {
            let (main, tail) = self.parts(gpu, lane)?;
            kernels.extend(tail.map(|_| Kernel::plain(Entry::UNWRAP, Some(ArrayLane::of(lane)))));
            for passes in tail.into_iter().chain([main]) {
                steps.extend(
                    [(&a, passes.batch.a), (&b, passes.batch.b)]
                        .into_iter()
                        .flat_map(|(stored, input)| passes.prepare(&space, stored, input, &())),
                );
                steps.extend(passes.multiply(&space, None, &results));
            }
        }
        kernels.extend(matches!(self.lanes, Lanes::Crt(..)).then(|| Kernel::plain(self.lift_entry(), None)));
        kernels.extend(operands[0].fixed.map(|_| Kernel::plain(Entry::TO_FIXED_POINT, None)));
        Ok(steps.into_iter().map(|step| step.kernel).chain(kernels).collected())
    }

    /// Without `b`, a square. The result is one row, whose buffers hold whole units of terms.
    pub fn record<'a>(
        &self,
        stream: &mut Stream<'a>,
        a: &Stored<Buffer>,
        mut b: Option<SecondFactor<'_, 'a>>,
        unit: usize,
    ) -> Result<Array> {
        let (gpu, total, count) = (stream.gpu, self.batch.out_total, self.lanes.count());
        let work_bytes = self.passes(gpu, self.lanes.get(0).0)?.work_bytes(self.batch.count);
        let [first, second, third] = [(); 3].map(|()| stream.buffer(Role::Storage, work_bytes));
        let work = [first?, second?, third?];
        let mut in_lane = |stream: &mut Stream<'a>, index: usize, buffer: &Buffer, base: usize| {
            let (lane, factor) = self.lanes.get(index);
            let mut product = |stream: &mut Stream<'a>, passes: &Passes, buffer: &Buffer, base: usize| {
                multiply_in_lane(
                    stream,
                    passes,
                    &work,
                    (a, b.as_mut()),
                    &Results { buffer, base, factor: factor as u32 },
                )
            };
            let (main, tail) = self.parts(gpu, lane)?;
            let Some(tail) = tail else { return product(stream, &main, buffer, base) };
            let (top, excess) = (stream.buffer(Role::Storage, tail.work_bytes(1))?, tail.batch.keep);
            product(stream, &tail, &top, 0)?;
            product(stream, &main, buffer, base)?;
            let scale = constants::scale(&lane, if main.batch.node == Node::CYCLIC { -1 } else { 1 }, 0, 0);
            let mixture =
                uniforms::Mixture { scale, first: main.batch.len as u32, base: base as u32, ..Default::default() };
            let step =
                Step::plain(Entry::UNWRAP, Some(ArrayLane::of(lane)), excess, &mixture, [&top, &top, &top, buffer]);
            stream.dispatch([step.moving(4 * excess * lane.width())]);
            Ok(())
        };
        let &Lanes::Crt(crt, bound) = self.lanes else {
            // The one lane's results go to a work buffer that is free by then, if they may.
            let buffer =
                if self.role == Role::Storage { work[1].clone() } else { stream.buffer(self.role, work_bytes)? };
            in_lane(stream, 0, &buffer, 0)?;
            return Ok(Array::in_buffer(buffer, Dims::flat(total), self.returned.width));
        };
        // The CRT reads all lanes through one binding. Where they exceed it, each is dealt out among several.
        let (max_words, most) = (gpu.max_binding() as usize / 4, count.max(self.returned.width));
        let words = ((count - 1) * total + self.batch.count * self.batch.len).max(self.returned.width * total);
        let unit = self.returned.unit.map_or(unit, |_| STRIP_TERMS);
        let (is_dealt, len) =
            if words <= max_words { (false, total) } else { (true, (max_words / most / unit).max(1) * unit) };
        let segment = |first: usize| {
            let terms = len.min(total - first);
            Ok(Segment {
                buffer: stream.buffer(Role::Storage, 4 * if is_dealt { count * terms } else { words } as u64)?,
                terms,
            })
        };
        let residues: Vec<_> = (0..total).step_by(len).map(segment).collected::<Result<_>>()?;
        for index in 0..count {
            in_lane(
                stream,
                index,
                if is_dealt { &work[1] } else { &residues[0].buffer },
                if is_dealt { 0 } else { index * total },
            )?;
            for (first, Segment { buffer, terms }) in (0..).step_by(len).zip(&residues).filter(|_| is_dealt) {
                stream.copy([(&work[1], first), (buffer, index * terms)], *terms);
            }
        }
        self.lift(stream, crt, bound, residues)
    }

    fn lift(&self, stream: &mut Stream, crt: &Crt, bound: Bound, residues: Vec<Segment>) -> Result<Array> {
        let (lanes, width, offset) = (crt.primes.len(), self.returned.width, Crt::offset(bound));
        let mut lifting = uniforms::Lifting { lanes: lanes as u32, width: width as u32, offset, ..Default::default() };
        let weights: Vec<u32> = match &self.returned.modulus {
            Some(modulus) => {
                let odd = modulus.value() as u64;
                (lifting.modulus, lifting.negated_inverse) =
                    (bytemuck::cast(odd), inverse_of_odd(odd).wrapping_neg() as u32);
                let scaled = || crt.reduced_weights(modulus).map(|weight| modulus.reduce(u128::from(weight) << 64));
                [0, 32].iter().flat_map(|shift| scaled().map(move |weight| (weight >> shift) as u32)).collected()
            }
            None => (0..width).flat_map(|place| crt.weights.iter().map(move |weight| weight[place])).collected(),
        };
        let mut constants = [&crt.reciprocals[..], &weights].concat();
        // A term of the array, and the results in it.
        let (mut width, mut each) = (width, 1);
        if let Some(unit) = self.returned.unit {
            (lifting.unit, lifting.most_dropped) = (unit.into(), bound.log.ceil() as i32 - f64::MANTISSA_DIGITS as i32);
            (width, each) = (STRIP_WORDS, STRIP_TERMS);
            let len = constants.len() + 4 * ERROR_WORDS * TERMS_PER_SUM;
            constants.extend(bytemuck::cast_slice::<_, u32>(self.error_weights));
            constants.resize(len, 0);
        }
        let constants = stream.constants(&constants)?;
        let lift = |Segment { buffer: from, terms }| {
            let words = terms.div_ceil(each) * width;
            let buffer = stream.buffer(self.role, 4 * words as u64)?;
            let step = Step::plain(self.lift_entry(), None, terms, &lifting, [&constants, &from, &from, &buffer]);
            stream.dispatch([step.moving(lanes * terms + words)]);
            Ok(buffer)
        };
        let (dims, segment_len) = (Dims::flat(self.batch.out_total.div_ceil(each)), residues[0].terms.div_ceil(each));
        Ok(Array { dims, width, segment_len, segments: residues.into_iter().map(lift).collected::<Result<_>>()? })
    }
}

impl Array {
    /// The integers for f64 that lie in one buffer.
    pub fn in_fixed_point(&self, stream: &mut Stream, fixed: FixedPoint) -> Result<Self> {
        let (from, len, words) = (self.buffer().ok_or(Error::TooLarge)?, self.dims.len(), fixed.width());
        let to = stream.buffer(Role::Storage, 4 * (len * words) as u64)?;
        let lifting = uniforms::Lifting { unit: fixed.unit.into(), width: words as u32, ..Default::default() };
        let step = Step::plain(Entry::TO_FIXED_POINT, None, len, &lifting, [from, from, from, &to]);
        stream.dispatch([step.moving(len * (2 + words))]);
        Ok(Self::in_buffer(to, self.dims, words))
    }
}

fn multiply_in_lane<'a>(
    stream: &mut Stream<'a>,
    passes: &Passes,
    work: &[Buffer; 3],
    (a, b): (&Stored<Buffer>, Option<&mut SecondFactor<'_, 'a>>),
    results: &Results<Buffer>,
) -> Result<()> {
    let (Passes { batch, lane, leaf, .. }, gpu) = (*passes, stream.gpu);
    let (log_order, points) = (passes.log_order(), lane.of_points());
    let roots = &stream.roots(ArrayLane::of(points), constants::own_root(&points, log_order), log_order)?;
    let space = Workspace { roots, work };
    stream.dispatch(passes.prepare(&space, a, batch.a, &work[0]));
    let prepared = b.map(|b| {
        let key = SpectrumKey { lane, len: batch.len, leaf, node: batch.node, input: batch.b };
        if let Some(known) = b.spectra.and_then(|all| all.get::<Spectrum>(key)).filter(|known| known.gpu == gpu.id) {
            return Ok(known.buffer.clone());
        }
        let (stored, bytes) = ((b.store)(stream)?, passes.work_bytes(1));
        let spectra = b.spectra.filter(|_| gpu.can_keep(bytes));
        let buffer = spectra.map_or(Ok(work[1].clone()), |_| stream.buffer(Role::Storage, bytes))?;
        stream.dispatch(passes.prepare(&space, &stored, batch.b, &buffer));
        if let Some(spectra) = spectra {
            // Other threads may use it as soon as it is filed.
            stream.flush()?;
            spectra.put(key, bytes, Arc::new(Spectrum { gpu: gpu.id, buffer: buffer.clone() }));
        }
        Ok::<_, Stop>(buffer)
    });
    stream.dispatch(passes.multiply(&space, prepared.transpose()?.as_ref(), results));
    Ok(())
}
