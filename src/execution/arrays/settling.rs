//! Settles arrays: does the operations that were put off, checks those that led to the arrays, and reads their terms.

use super::link::{Pending, deferred, unchecked};
use super::session::{Detour, Session, Step};
use super::{LaneRing, Link, State, host};
use crate::error::Error;
use crate::execution::check::Measure;
use crate::lanes::Words;
use crate::lean::{MapBoth, vec_of};
use crate::runtime::threads::pieces;
use crate::stop::{Result, Stop};
use std::pin::Pin;
use std::sync::Arc;

impl Session<'_> {
    /// Does the operations that were put off, checks all that lead to some arrays, and reads their terms if they are
    /// wanted.
    pub fn settle<'s>(
        &'s self,
        links: &'s [Arc<Link>],
        outs: Option<&'s mut [&mut [u32]]>,
    ) -> Pin<Box<dyn Future<Output = Result<()>> + Send + 's>> {
        let mut outs = outs.map(|outs| vec_of(outs.iter_mut().map(|out| &mut **out)));
        Box::pin(async move {
            let steps = deferred(&vec_of(links));
            for (own, deferred) in steps {
                let step =
                    Step { ring: &own.ring, operation: &deferred.operation, operands: deferred.operands.each_ref() };
                own.replace(match self.on_device(step, None)? {
                    Ok(state) => state,
                    Err(detour) => self.after_waiting(step, detour).await?,
                });
            }
            self.check(links, outs.as_deref_mut()).await
        })
    }

    /// Checks the operations that lead to some arrays, and may read their terms, in one round trip.
    pub(super) async fn check(&self, ends: &[Arc<Link>], outs: Option<&mut [&mut [u32]]>) -> Result<()> {
        let (steps, set, outs) = (unchecked(&vec_of(ends)), self.job.cpu().set, outs.unwrap_or_default());
        let on_card = |end: &Arc<Link>| end.state().on_device().map(|(terms, _)| terms.clone());
        let read = vec_of(ends.iter().take(outs.len()).map(on_card));
        let evidence = steps.iter().map(|(_, step)| &step.evidence);
        let mut arrays = vec_of(evidence.flat_map(|evidence| evidence.samples.iter().chain(&evidence.converted)));
        let (mut samples, places) =
            (vec![Vec::new(); arrays.len()], vec_of((0..read.len()).filter(|&end| read[end].is_some())));
        arrays.extend(read.iter().flatten().map(|terms| &terms.array));
        let cards =
            vec_of(read.iter().flatten().chain(steps.iter().map(|(_, step)| &step.result)).map(|terms| &terms.card));
        if let Some(&card) = cards.first() {
            if cards.iter().any(|other| !other.gpu.is_same_device(&card.gpu)) {
                return Err(Stop::device("a part of this array was on a device that has failed"));
            }
            let count = samples.len();
            self.read(card, &arrays, &mut |index, first, words| match samples.get_mut(index) {
                Some(sample) => sample.extend_from_slice(words),
                None => {
                    let (end, lane) = (places[index - count], ends[places[index - count]].ring.lane());
                    host::reduce(
                        set,
                        lane,
                        Words::unsigned(words, lane.width()),
                        &mut outs[end][first..][..words.len()],
                    );
                }
            })
            .await?;
        }
        let mut rest = &samples[..];
        for (link, step) in &steps {
            let own = rest.split_off(..step.evidence.samples.len() + step.evidence.converted.iter().len());
            link.replace(self.judge(&link.ring, step, own.unwrap_or_default()).await?);
        }
        for ((end, out), read) in ends.iter().zip(outs).zip(read) {
            let (gauge, state) = (&end.ring.gauge, end.state());
            match state {
                State::Host(terms) => pieces(out, 1, |first, out| out.copy_from_slice(&terms[first..][..out.len()])),
                State::Device(terms, measure) if read.is_some_and(|read| read.array.is(&terms.array)) => {
                    let is_sound = !self.verifies() || gauge.are_alike(&gauge.measure(out), &measure);
                    is_sound.then_some(()).ok_or(Error::CheckFailed)?;
                }
                _ => self.settle(std::slice::from_ref(end), Some(&mut [out])).await?,
            }
        }
        Ok(())
    }

    /// What an operation's result turns out to be, once its operands are checked.
    async fn judge(&self, ring: &Arc<LaneRing>, step: &Pending, sampled: &[Vec<u32>]) -> Result<State> {
        let (Pending { result, operation, operands, .. }, gauge, lane) = (step, &ring.gauge, ring.lane());
        let (samples, converted) = sampled.split_at(step.evidence.samples.len());
        let (samples, given) = (vec_of(samples.iter().map(|words| gauge.of_sample(words))), &operands[0].ring.gauge);
        let known = [0, 1].map_both(|side| match operands[side].state() {
            State::Device(terms, measure) if terms.array.is(&step.taken[side]) => Some(measure),
            _ => None,
        });
        // Its operands may have been replaced, or have turned out to be beyond what the device can compute with.
        let norms = |known: [Measure; 2]| known.map_both(|measure| measure.norm());
        let known = known[0]
            .zip(known[1])
            .map(<[_; 2]>::from)
            .filter(|&known| gauge.is_moderate(operation.norm(lane, norms(known))));
        if let Some(known) = known {
            // The device's word on the norm is only taken where it cannot have overflowed.
            let is_bounded =
                samples[0].norm() <= 2.0 * operation.norm(lane, norms(known)) * (operation.result.len() as f64).sqrt();
            let is_unchanged = converted.iter().all(|words| given.are_alike(&given.of_sample(words), &known[0]));
            if is_bounded
                && is_unchanged
                && gauge.is_in_range(&samples[0])
                && step.evidence.holds(gauge, &samples, known)
            {
                return Ok(State::Device(result.clone(), samples[0]));
            }
        }
        // Rounding errors can now and then add up at a point, so floats are compared before the device is blamed.
        let terms = self.through_host(Step { ring, operation, operands: operands.each_ref() }, Detour::Doubt).await?;
        if let Some(tolerance) = known.map(|known| operation.tolerance(lane, norms(known))) {
            let float = |bits: &u32| f64::from(f32::from_bits(*bits));
            let agrees = |words: Vec<Vec<u32>>| {
                words[0].iter().zip(&*terms).all(|(x, y)| (float(x) - float(y)).abs() <= tolerance)
            };
            let is_right = if lane.is_float() {
                self.words_of(&result.card, &[&result.array]).await.map(agrees)
            } else {
                Ok(false)
            };
            if let Err(error) = is_right.and_then(|is_right| is_right.then_some(()).ok_or(Error::CheckFailed.into())) {
                self.job.recover(&result.card, error)?;
            }
        }
        self.placed(ring, terms)
    }
}
