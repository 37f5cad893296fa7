//! Split products over prime lanes. The host reduces and lifts; the device multiplies rows.

use super::matrix::{self, Reader, SplitLane};
use super::store::Store;
use super::{Stream, Writer, each_item, outline, stream_pieces};
use crate::Result;
use crate::arith::{Arithmetic, Node, Prime, Words};
use crate::cpu::{Columns, lift, scan};
use crate::engine::integers::{Lowered, multiply_on, overflow};
use crate::engine::{Device, Job};
use crate::plan::{Bound, Crt, Lanes, Machine, Magnitude, Rows, Shape, Sizes, Split, Target, Transforms};

/// A prime, and the factor that its results are to carry.
#[derive(Clone, Copy)]
struct ScaledPrime(Prime, u32);

impl Arithmetic for ScaledPrime {
    type Value = u32;
    fn add(self, x: u32, y: u32) -> u32 {
        self.0.add(x, y)
    }
    fn sub(self, x: u32, y: u32) -> u32 {
        self.0.sub(x, y)
    }
    fn mul(self, x: u32, y: u32) -> u32 {
        self.0.mul(x, y)
    }
    fn half(self, x: u32) -> u32 {
        self.0.half(x)
    }
}

impl SplitLane for ScaledPrime {
    fn transform(self, job: &Job, columns: Columns, matrix: &mut [u32]) -> Result<()> {
        job.cpu().transform_residues(&self.0, if columns.inverse { self.1 } else { 1 }, columns, matrix)
    }

    fn node_root(self, node: Node) -> u32 {
        self.0.node_root(node)
    }
}

pub fn integer_slices(
    job: Job,
    device: Device,
    shape: Shape,
    [a, b]: [Words; 2],
    target: &Target,
    out: &mut [u32],
) -> Result<()> {
    let layout = ([a.width, b.width, target.width], [a.signed, b.signed]);
    each_item(job, shape, ([a.data, b.data], out), layout, |job, shape, a, b, write| {
        integers(job, device, shape, (a, b), target, write)
    })
}

impl Stream<'_, u32> {
    /// Calls `work` on consecutive pieces of the terms from `start`, with each piece's offset.
    fn each_piece(&self, start: usize, len: usize, mut work: impl FnMut(usize, Words) -> Result<()>) -> Result<()> {
        let mut data = Vec::new();
        stream_pieces(len).try_for_each(|piece| {
            data.resize(piece.len() * self.width, 0);
            (self.read)(start + piece.start, &mut data)?;
            work(piece.start, Words { data: &data, width: self.width, signed: self.signed })
        })
    }

    fn magnitude(&self, job: Job) -> Result<Magnitude> {
        let mut magnitude = Magnitude::ZERO;
        self.each_piece(0, self.len, |_, words| {
            let narrow = Lowered::narrowed(&mut job.unbounded(), words)?;
            magnitude = magnitude.join(scan::magnitude(job.cpu().set, narrow.words()));
            job.progress.check()
        })?;
        Ok(magnitude)
    }

    /// Consecutive residues from `start`, zero past the end.
    fn residues(&self, job: &Job, prime: &Prime, start: usize, out: &mut [u32]) -> Result<()> {
        let (stored, zeros) = out.split_at_mut(self.len.saturating_sub(start).min(out.len()));
        zeros.fill(0);
        self.each_piece(start, stored.len(), |offset, words| {
            job.cpu().reduce(prime, words, &mut stored[offset..][..words.len()]);
            Ok(())
        })
    }
}

/// The fewest lanes that have the roots for these rows, their number, and the memory that a product of rows takes.
pub fn lanes_for(machine: &Machine, rows: &Rows, target: &Target, bound: Bound) -> Option<(Lanes, usize, u64)> {
    let shape = rows.last_shape();
    let batch = Transforms::new(&shape, Node::CYCLIC, machine.min_len).ok()?;
    let column_order = rows.count.ilog2() + rows.node.log_order();
    let row_order = (batch.len.ilog2() + batch.node.log_order()).saturating_sub(machine.max_leaf.ilog2());
    let suits = |lanes: &Lanes| {
        lanes.primes().iter().all(|&prime| {
            let in_lane = machine.direct_lane(&Target::lane(prime), batch.len, batch.node, shape.out_len());
            prime.max_log_order >= column_order && in_lane.is_some()
        })
    };
    let by_crt = || Crt::covering(bound, column_order.max(row_order)).map(|crt| Lanes::Crt(crt, bound)).filter(suits);
    let lanes = target.prime.map(Lanes::Direct).filter(suits).or_else(by_crt)?;
    Some((lanes, lanes.primes().len(), machine.single_footprint(&batch, &Sizes::plain(4))?))
}

/// One product, or without `b` a square.
pub fn integers(
    mut job: Job,
    device: Device,
    shape: Shape,
    (a, b): (Stream<u32>, Option<Stream<u32>>),
    target: &Target,
    write: &mut Writer<u32>,
) -> Result<()> {
    let (points, node, whole) = outline(&shape, Node::CYCLIC)?;
    let a_magnitude = a.magnitude(job)?;
    let bound = Bound::new(&shape, &a_magnitude, &b.map_or(Ok(a_magnitude), |b| b.magnitude(job))?);
    let machine = job.machine(device);
    let split = Split::new((points, node), 4, job.budget(), |rows| lanes_for(&machine, rows, target, bound))
        .map_err(|needed| job.over_budget(needed.unwrap_or(u64::MAX)))?;
    job.reserve(split.bytes)?;

    let primes = split.lanes.primes();
    let mut stores = Store::claim::<u32>(&job, split.on_disk, primes.len() + 1, points)?;
    let (results, spare) = stores.split_at_mut(primes.len());
    for (index, (prime, result)) in primes.iter().zip(&mut *results).enumerate() {
        let read_a = |start, out: &mut [u32]| a.residues(&job, prime, start, out);
        let read_b = b.map(|b| move |start, out: &mut [u32]| b.residues(&job, prime, start, out));
        let row_target = Target::lane(*prime);
        matrix::multiply(
            job.with_progress(job.progress.part(1, primes.len())),
            (ScaledPrime(*prime, split.lanes.scale(index)), &split),
            (&read_a, read_b.as_ref().map(|read| read as &Reader<u32>)),
            &|job, shape, rows, out| multiply_on(job, device, shape, rows.map(Words::residues), &row_target, out),
            [result, &mut spare[0]],
        )?;
    }
    job.record(device.backend(), points, primes.len());

    let (set, mut residues, mut out) = (job.cpu().set, Vec::new(), Vec::new());
    stream_pieces(shape.out_len()).try_for_each(|piece| {
        job.progress.check()?;
        residues.resize(piece.len() * primes.len(), 0);
        out.resize(piece.len() * target.width, 0);
        for ((&prime, store), residues) in primes.iter().zip(&*results).zip(residues.chunks_mut(piece.len())) {
            matrix::read_kept(prime, (&shape, whole), &|start, terms| store.read(start, terms), piece.start, residues)?;
        }
        match split.lanes {
            Lanes::Direct(_) => lift::widen(set, &residues, target.width, &mut out),
            Lanes::Crt(crt, bound) => {
                if let Err(index) = lift::Lift::new(crt, bound, target).run(set, &residues, &mut out) {
                    // An earlier term may overflow a narrower type.
                    return write(&out[..index * target.width]).and(Err(overflow(target, piece.start + index)));
                }
            }
        }
        write(&out)
    })
}
