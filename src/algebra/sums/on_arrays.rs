//! Sums of products on a GPU: the operands are uploaded as arrays, with a layer for each lane.

use crate::algebra::arrays::ring_of;
use crate::backend::{Report, Spectra, SpectrumKey};
use crate::execution::arrays::{Evaluation, Rows, Session};
use crate::execution::{Job, SumRequest};
use crate::lanes::{Arithmetic, ArrayLane, Lane, Words};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::lowering::Rules;
use crate::plan::{Batch, Direction, Input, Lanes, Sums, Target};
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::LAYER_MEMORY_FACTOR;
use crate::stop::Result;

/// Uploads an operand, given its terms for the lane of each index.
pub type Upload<'u> = dyn for<'a> Fn(&dyn Fn(usize) -> Words<'a>) -> Result<Rows> + 'u;

/// The way to upload the operand of a side, and where the transforms of each are kept.
type Operands<'a> = (&'a dyn Fn(usize, &Upload) -> Result<Rows>, [Option<&'a Spectra>; 2]);

type Download<'a> = dyn FnMut(&Session, &Rows) -> Result<()> + 'a;

// Each of these says whether the device had the roots and the room, and has done nothing if not.

pub fn sum(job: Job, request: &SumRequest, (_, lanes): (&Batch, &Lanes), out: &mut [u32]) -> Result<bool> {
    let (terms, all) = (
        &|side: usize, upload: &Upload| upload(&|_| request.operands[side]),
        vec_of(lanes.iter().map(|(lane, _)| lane)),
    );
    let is_done =
        in_lanes(job, &request.sums, &all, (terms, request.spectra), &mut |session, rows| session.download(rows, out))?;
    if let (true, Lanes::Crt(crt, _)) = (is_done, lanes) {
        for ((prime, &factor), out) in crt.primes.iter().zip(&crt.scales).zip(out.chunks_mut(request.sums.out_total()))
        {
            pieces(out, 1, |_, residues| {
                residues.iter_mut().for_each(|residue| *residue = prime.mul(factor, *residue))
            });
        }
    }
    Ok(is_done)
}

pub fn in_primes(
    job: Job,
    sums: &Sums,
    primes: &[&Rules],
    operands: Operands,
    download: &mut Download,
) -> Result<bool> {
    let lanes = primes.iter().map(|rules| rules.prime.map(Lane::Prime)).collect::<Option<Vec<_>>>();
    lanes.map_or(Ok(false), |lanes| in_lanes(job, sums, &lanes, operands, download))
}

fn in_lanes(
    job: Job,
    sums: &Sums,
    lanes: &[Lane],
    (terms, spectra): Operands,
    download: &mut Download,
) -> Result<bool> {
    let (session, on_arrays) = (Session { job }, vec_of(lanes.iter().map(|&lane| ArrayLane::of(lane))));
    let Some(way) = Evaluation::of(sums, &on_arrays).filter(|_| job.has(&lanes[0])) else { return Ok(false) };
    let ring = |&lane| {
        let rules = Rules { modulus: Target::of(lane).modulus, prime: lane.prime(), ..Rules::default() };
        ring_of(job.cpu().set, rules, ArrayLane::of(lane))
    };
    let (rings, machine) = (lanes.iter().map(ring).collected::<Result<Vec<_>>>()?, job.machine());
    let rows = [0, 1].map_both(|side| sums.first(side, sums.count - 1) + sums.pairing.polynomials()[side]);
    let width = lanes.iter().map(Lane::width).max().unwrap_or(1);
    let bytes = |rows: usize| (rows as u64).saturating_mul(4 * (way.len * width) as u64);
    let (longest, all) = (rows[0].max(rows[1]).max(sums.results()), bytes(rows[0] + rows[1] + sums.results()));
    let fits = Some(bytes(longest)) <= machine.max_binding
        && all.saturating_mul(lanes.len() as u64) <= machine.budget.min(machine.max_memory) / LAYER_MEMORY_FACTOR;
    if !fits || !session.has_room(&rings[0], longest * way.len)? {
        return Ok(false);
    }
    let key = |side: usize| SpectrumKey {
        lane: lanes[0],
        len: way.len,
        leaf: lanes.len(),
        node: way.node,
        input: Input::packed(rows[side], sums.len(side)),
    };
    let values = |side: usize| {
        if let Some(known) = spectra[side].and_then(|spectra| spectra.get::<Rows>(key(side)))
            && known.links.iter().map(|link| link.ring.lane()).eq(on_arrays.iter().copied())
            && session.holds(&known.links[0])?
        {
            return Ok((known, false));
        }
        let terms = terms(side, &|terms| session.upload_row(&rings, terms))?.in_rows_of(sums.len(side));
        session.evaluated(&terms, way, Direction::Forward).map(|values| (values.into(), true))
    };
    let values = [values(0)?, values(1)?];
    download(&session, &session.sums_of_values(sums, values.each_ref().map_both(|values| &*values.0), way)?)?;
    for (side, (values, is_new)) in values.into_iter().enumerate() {
        if let Some(spectra) = spectra[side].filter(|_| is_new) {
            spectra.put(key(side), bytes(rows[side]) * lanes.len() as u64, values);
        }
    }
    job.record(way.len, lanes.len(), &Report::default());
    job.progress.complete().map(|()| true)
}
