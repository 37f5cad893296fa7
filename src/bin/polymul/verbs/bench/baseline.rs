//! Compares new measurements with those of a saved run.

use super::measurement::{MACHINE, Measurement, len_name};
use super::report::figure;
use crate::console::say;
use polymul::files::{Error, Result};

pub struct Baseline {
    pub saved: Vec<Measurement>,
    /// In percent.
    pub tolerance: f64,
}

impl Baseline {
    fn partner(&self, new: &Measurement) -> Option<&Measurement> {
        self.saved.iter().rfind(|old| old.has_work_of(new) && old.has_way_of(new) && old.len() == new.len())
    }

    /// Whether it is slower by more than the tolerance, with no overlap between the two spreads.
    pub fn is_slower(&self, new: &Measurement) -> bool {
        self.partner(new).is_some_and(|old| {
            new.ms() > old.ms() * (1.0 + self.tolerance / 100.0) && new.spread()[0] > old.spread()[1]
        })
    }

    pub fn judge(&self, all: &[Measurement]) -> Result<()> {
        let pairs = Vec::from_iter(all.iter().filter_map(|new| Some((self.partner(new)?, new))));
        if pairs.is_empty() {
            return Err(Error::bad_input(
                "the baseline has none of this work at these lengths, so nothing was compared",
            ));
        } else if pairs.iter().any(|(old, _)| old.text("cpu").is_empty()) {
            say("note: the baseline does not name its processor, so the machines may differ");
        }
        for key in MACHINE {
            if let Some((old, new)) = pairs.iter().find(|(old, new)| !old.0[key].is_null() && old.0[key] != new.0[key])
            {
                say(format_args!(
                    "warning: the machines differ: {key} was {} in the baseline, and is {} now",
                    old.0[key], new.0[key]
                ));
            }
        }
        let slower = Vec::from_iter(pairs.iter().filter(|(_, new)| self.is_slower(new)));
        for (old, new) in &slower {
            let [before, now] = [old, new].map(|one| figure(one.ms()));
            say(format_args!(
                "slower: {}, {} terms, {}: {now} ms, and it was {before}",
                new.work(),
                len_name(new.len()),
                new.way()
            ));
        }
        let outcome = format!(
            "{} of the {} times that the baseline also has are over {}% slower",
            slower.len(),
            pairs.len(),
            self.tolerance
        );
        if !slower.is_empty() {
            return Err(Error::Failed(outcome));
        }
        say(outcome);
        Ok(())
    }
}
