//! Divides units of work among an engine's GPUs. Whenever a GPU is idle, it takes more of the remaining units. A GPU
//! that has the fraction f of the total speed takes f / 2 of them, so the portions shrink and all GPUs finish at about
//! the same time.

use super::cards::Card;
use super::{Job, Load};
use crate::error::{Error, Result};
use crate::runtime::cache::lock;
use crate::runtime::clock::Stopwatch;
use crate::runtime::threads::side_by_side;
use crate::runtime::thresholds::DEALT_TERMS;
use std::ops::Range;
use std::sync::Mutex;

/// Does some units on the job's device, and writes their results. After a fault it gets the same units again.
type Work<'a> = dyn Fn(Job, Range<usize>, &mut [u32]) -> Result<()> + Sync + 'a;

/// Units, with the place of their results.
type Hand<'a> = (Range<usize>, &'a mut [u32]);

/// Whether the job has several cards, and so many units, each of that load, are enough for two.
pub fn is_worth_dealing(job: &Job, count: usize, unit: &Load) -> bool {
    job.cards().len() > 1 && count >= 2 * DEALT_TERMS.div_ceil(unit.terms)
}

/// The units have equal parts of `out`. The error is that of the earliest which has one, and all before it are done.
pub fn deal(job: Job, count: usize, unit: Load, out: &mut [u32], work: &Work) -> Result<()> {
    if !is_worth_dealing(&job, count, &unit) && !job.has_lost_its_card() {
        return work(job.undealt(), 0..count, out);
    }
    let table = Table { job, count, unit, work, pile: Mutex::new(Pile { hands: vec![(0..count, out)], error: None }) };
    let (mut players, mut lead_fault) = (job.cards(), None);
    let lead = players.first().map(|card| card.seat);
    // A card may stop for want of work, and another then put some back.
    while !players.is_empty() && !lock(&table.pile).hands.is_empty() {
        let refusals = Vec::from_iter(players.iter().map(|_| Mutex::new(None)));
        side_by_side(players.len(), &|place| table.play(&players, place, &refusals))?;
        let mut refusals = refusals.iter().map(|refusal| lock(refusal).take());
        players.retain(|card| {
            let Some(refusal) = refusals.next().flatten() else { return true };
            if Some(card.seat) == lead && !matches!(refusal, Error::Memory { .. }) {
                lead_fault = Some(refusal);
            }
            false
        });
    }
    let Pile { hands, error } = std::mem::take(&mut *lock(&table.pile));
    for (units, out) in hands {
        // No card could do these within its share of the budget.
        lead_fault.take().map_or(Ok(()), Err)?;
        work(job.undealt().with_progress(job.progress.part(units.len(), count)), units, out)?;
    }
    error.map_or(Ok(()), |(_, error)| Err(error))
}

#[derive(Default)]
struct Pile<'a> {
    /// In order.
    hands: Vec<Hand<'a>>,
    /// With the first unit of the hand that had it.
    error: Option<(usize, Error)>,
}

impl<'a> Pile<'a> {
    /// As many of the first units as `wanted` says, given how many are left.
    fn take(&mut self, wanted: impl FnOnce(usize) -> usize) -> Option<Hand<'a>> {
        let count = wanted(self.hands.iter().map(|hand| hand.0.len()).sum());
        let (units, out) = self.hands.first_mut().filter(|_| count > 0)?;
        if count >= units.len() {
            return Some(self.hands.remove(0));
        }
        let (words, taken) = (out.len() / units.len() * count, units.start..units.start + count);
        let (own, rest) = std::mem::take(out).split_at_mut(words);
        (units.start, *out) = (taken.end, rest);
        Some((taken, own))
    }

    fn put_back(&mut self, hand: Hand<'a>) {
        if self.error.as_ref().is_none_or(|(first, _)| hand.0.start < *first) {
            self.hands.insert(self.hands.partition_point(|other| other.0.start < hand.0.start), hand);
        }
    }

    fn fail(&mut self, first: usize, error: Error) {
        self.hands.retain(|hand| hand.0.start < first);
        if self.error.as_ref().is_none_or(|(known, _)| first < *known) {
            self.error = Some((first, error));
        }
    }
}

/// The units that a card takes of those that are left: none if its rivals would finish them, and what they have in hand,
/// before it finished the least that is worth taking.
fn share(left: usize, least: usize, speed: f64, rivals: &[f64]) -> usize {
    let together: f64 = rivals.iter().sum();
    let is_too_slow = ((left + least * rivals.len()) as f64) * speed < least.min(left) as f64 * together;
    if is_too_slow { 0 } else { ((left as f64 * speed / (speed + together) / 2.0) as usize).max(least) }
}

struct Table<'a> {
    job: Job<'a>,
    count: usize,
    unit: Load,
    work: &'a Work<'a>,
    pile: Mutex<Pile<'a>>,
}

impl Table<'_> {
    /// One card's work, until none is left for it or it notes why it can do no more.
    fn play(&self, players: &[&Card], place: usize, refusals: &[Mutex<Option<Error>>]) {
        let (&Self { job, count, unit, .. }, card) = (self, players[place]);
        let wanted = |left| {
            // A card that has yet to be timed counts as one of the best, so that it will be.
            let best = players.iter().filter_map(|card| card.speed(&unit)).reduce(f64::max).unwrap_or(1.0);
            let rivals = (0..players.len()).filter(|&other| other != place && lock(&refusals[other]).is_none());
            let rivals = Vec::from_iter(rivals.map(|other| players[other].speed(&unit).unwrap_or(best)));
            share(left, DEALT_TERMS.div_ceil(unit.terms), card.speed(&unit).unwrap_or(best), &rivals)
        };
        let outcome = job.on_card(card, players.len(), &mut |attempt| {
            loop {
                let Some((units, out)) = lock(&self.pile).take(wanted) else { return Ok(()) };
                let (progress, stopwatch) = (job.progress.part(units.len(), count), Stopwatch::start());
                match attempt(&mut |job| (self.work)(job.with_progress(progress), units.clone(), out)) {
                    Ok(()) => {
                        card.learn(&Load { terms: unit.terms * units.len(), ..unit }, stopwatch.elapsed());
                        let dealt = &mut lock(&job.engine.stats).dealt;
                        dealt.resize(job.engine.cards.all().len(), 0);
                        dealt[card.seat] += units.len();
                    }
                    Err(error) if error.is_device_fault() || matches!(error, Error::Memory { .. }) => {
                        lock(&self.pile).put_back((units, out));
                        return Err(error);
                    }
                    Err(error) => lock(&self.pile).fail(units.start, error),
                }
            }
        });
        *lock(&refusals[place]) = outcome.err();
    }
}

#[cfg(test)]
mod tests {
    use super::share;

    /// When each card stops, and what it has done, if each takes its share whenever it is free.
    fn simulate(speeds: &[f64], mut left: usize) -> Vec<(f64, usize)> {
        let (mut cards, mut playing) = (vec![(0.0f64, 0); speeds.len()], Vec::from_iter(0..speeds.len()));
        while left > 0 {
            let free = *playing.iter().min_by(|&&x, &&y| cards[x].0.total_cmp(&cards[y].0)).unwrap();
            let rivals = Vec::from_iter((0..speeds.len()).filter(|&other| other != free).map(|other| speeds[other]));
            let taken = share(left, 1, speeds[free], &rivals);
            playing.retain(|&card| card != free || taken > 0);
            (cards[free], left) = ((cards[free].0 + taken as f64 / speeds[free], cards[free].1 + taken), left - taken);
        }
        cards
    }

    #[test]
    fn cards_finish_together_and_a_slow_one_holds_nothing_up() {
        let speeds = [1.0, 7.0, 2.0];
        for ((time, done), speed) in simulate(&speeds, 1000).into_iter().zip(speeds) {
            assert!(time <= 101.0 && (done as f64 - 100.0 * speed).abs() <= 3.0, "{time} {done}");
        }
        assert_eq!(simulate(&[1.0, 10.0], 5), [(0.0, 0), (0.5, 5)]);
    }
}
