//! Divides units of work among an engine's GPUs. Whenever a GPU is idle, it takes more of the remaining units. A GPU
//! that has the fraction f of the total speed takes f / 2 of them, so the portions shrink and all GPUs finish at about
//! the same time.

use super::cards::Card;
use super::placement::Attempted;
use super::{Job, Load};
use crate::lean::vec_of;
use crate::runtime::cache::lock;
use crate::runtime::clock::Stopwatch;
use crate::runtime::threads::side_by_side;
use crate::runtime::thresholds::DEALT_TERMS;
use crate::stop::{Result, Setback, Stop};
use std::ops::Range;
use std::sync::Mutex;

/// Does some units on the job's device, and writes their results. After a fault it gets the same units again.
type OnUnits<'a> = dyn Fn(Job, Range<usize>, &mut [u32]) -> Result<()> + Sync + 'a;

/// Consecutive units, with the place of their results.
struct Portion<'a> {
    units: Range<usize>,
    out: &'a mut [u32],
}

/// Whether the job has several cards, and so many units, each of that load, are enough for two.
pub fn is_worth_dealing(job: &Job, count: usize, unit: &Load) -> bool {
    job.cards().len() > 1 && count >= 2 * DEALT_TERMS.div_ceil(unit.terms)
}

/// The units have equal parts of `out`. The error is that of the earliest which has one, and all before it are done.
pub fn deal(job: Job, count: usize, unit: Load, out: &mut [u32], work: &OnUnits) -> Result<()> {
    if !is_worth_dealing(&job, count, &unit) && !job.has_lost_its_card() {
        return work(job.undealt(), 0..count, out);
    }
    let dealer = Dealer {
        job,
        count,
        unit,
        work,
        backlog: Mutex::new(Backlog { portions: vec![Portion { units: 0..count, out }], error: None }),
    };
    let (mut cards, mut own_fault) = (job.cards(), None);
    let own = job.placement.attempt.map(|attempt| attempt.seat);
    let mut other_fault = None;
    // A card may stop for want of work, and another then put some back.
    while !cards.is_empty() && !lock(&dealer.backlog).portions.is_empty() {
        let refusals = vec_of(cards.iter().map(|_| Mutex::new(None)));
        side_by_side(cards.len(), &|place| dealer.serve(&cards, place, &refusals))?;
        let mut refusals = refusals.iter().map(|refusal| lock(refusal).take());
        cards.retain(|card| {
            let Some(refusal) = refusals.next().flatten() else { return true };
            if !refusal.is_lack_of_memory() {
                *if Some(card.seat) == own { &mut own_fault } else { &mut other_fault } = Some(refusal);
            }
            false
        });
    }
    let Backlog { portions, error } = std::mem::take(&mut *lock(&dealer.backlog));
    for Portion { units, out } in portions {
        // No card could do these within its share of the budget. The job's own has all of it, unless that has failed.
        let lost = || other_fault.take().unwrap_or_else(|| Stop::device("its card has failed"));
        own_fault.take().or_else(|| job.has_lost_its_card().then(lost)).map_or(Ok(()), Err)?;
        work(job.undealt().part(units.len(), count), units, out)?;
    }
    error.map_or(Ok(()), |(_, error)| Err(error))
}

#[derive(Default)]
struct Backlog<'a> {
    /// In order.
    portions: Vec<Portion<'a>>,
    /// With the first unit of the portion that had it.
    error: Option<(usize, Stop)>,
}

impl<'a> Backlog<'a> {
    /// As many of the first units as `wanted` says, given how many are left.
    fn take(&mut self, wanted: impl FnOnce(usize) -> usize) -> Option<Portion<'a>> {
        let count = wanted(self.portions.iter().map(|portion| portion.units.len()).sum());
        let Portion { units, out } = self.portions.first_mut().filter(|_| count > 0)?;
        if count >= units.len() {
            return Some(self.portions.remove(0));
        }
        let (words, taken) = (out.len() / units.len() * count, units.start..units.start + count);
        let (own, rest) = std::mem::take(out).split_at_mut(words);
        (units.start, *out) = (taken.end, rest);
        Some(Portion { units: taken, out: own })
    }

    fn put_back(&mut self, portion: Portion<'a>) {
        if self.error.as_ref().is_none_or(|(first, _)| portion.units.start < *first) {
            self.portions
                .insert(self.portions.partition_point(|other| other.units.start < portion.units.start), portion);
        }
    }

    fn fail(&mut self, first: usize, error: Stop) {
        self.portions.retain(|portion| portion.units.start < first);
        if self.error.as_ref().is_none_or(|(known, _)| first < *known) {
            self.error = Some((first, error));
        }
    }
}

/// The units that a card takes of those that are left: none if its rivals would finish them, and what they have taken,
/// before it finished the least that is worth taking.
pub fn share(left: usize, least: usize, speed: f64, rivals: &[f64]) -> usize {
    let together: f64 = rivals.iter().sum();
    let is_too_slow = ((left + least * rivals.len()) as f64) * speed < least.min(left) as f64 * together;
    if is_too_slow { 0 } else { ((left as f64 * speed / (speed + together) / 2.0) as usize).max(least) }
}

struct Dealer<'a> {
    job: Job<'a>,
    count: usize,
    unit: Load,
    work: &'a OnUnits<'a>,
    backlog: Mutex<Backlog<'a>>,
}

impl Dealer<'_> {
    /// One card's work, until none is left for it or it notes why it can do no more.
    fn serve(&self, cards: &[&Card], place: usize, refusals: &[Mutex<Option<Stop>>]) {
        let (&Self { job, count, unit, .. }, card) = (self, cards[place]);
        let wanted = |left| {
            // A card that has yet to be timed counts as one of the best, so that it will be.
            let best = cards.iter().filter_map(|card| card.speed(&unit)).reduce(f64::max).unwrap_or(1.0);
            let rivals = (0..cards.len()).filter(|&other| other != place && lock(&refusals[other]).is_none());
            let rivals = vec_of(rivals.map(|other| cards[other].speed(&unit).unwrap_or(best)));
            share(left, DEALT_TERMS.div_ceil(unit.terms), card.speed(&unit).unwrap_or(best), &rivals)
        };
        let refusal = job.on_card(card, cards.len()).and_then(|(job, open)| {
            loop {
                let Some(Portion { units, out }) = lock(&self.backlog).take(wanted) else { return Ok(()) };
                let (progress, stopwatch) = (job.progress.part(units.len(), count), Stopwatch::start());
                let refusal =
                    match job.attempt(&open, &mut |job| (self.work)(job.with_progress(progress), units.clone(), out)) {
                        Attempted::Ended(Ok(())) => {
                            card.learn(&Load { terms: unit.terms * units.len(), ..unit }, stopwatch.elapsed());
                            let dealt = &mut lock(&job.engine.stats).dealt;
                            dealt.resize(job.engine.cards.all().len(), 0);
                            dealt[card.seat] += units.len();
                            continue;
                        }
                        Attempted::Ended(Err(error @ (Stop::Unfit(_) | Stop::Refused(_))))
                        | Attempted::Failed(error) => error,
                        Attempted::SetBack(setback) => setback.into(),
                        Attempted::Ended(Err(error)) => {
                            lock(&self.backlog).fail(units.start, error);
                            continue;
                        }
                    };
                if !matches!(refusal, Stop::Unfit(_) | Stop::Refused(_) | Stop::Setback(Setback::Cold)) {
                    job.retire(&open, &refusal);
                }
                lock(&self.backlog).put_back(Portion { units, out });
                return Err(refusal);
            }
        });
        *lock(&refusals[place]) = refusal.err();
    }
}
