//! An evaluation point for checking arrays modulo a prime above 2^64, whose field is so large that one is enough.

use super::probe::{Measure, Probe, Values};
use super::weights::residue_of_sum;
use crate::cpu::{InstructionSet, weighing};
use crate::lanes::{AnyTerm, Arithmetic, Limbs, Modular, Odd256, Words, any_term};
use crate::lean::Collected;
use crate::runtime::thresholds::STRIP_LEN;
use std::sync::OnceLock;

pub struct WideProbe {
    set: InstructionSet,
    field: Odd256,
    point: Limbs<4>,
    /// Those of a strip, and one more.
    powers: OnceLock<Vec<Limbs<4>>>,
}

fn values(value: Limbs<4>) -> Values {
    let mut values = Values::default();
    values.as_flattened_mut()[..4].copy_from_slice(&value.0);
    values
}

fn value(values: &Values) -> Limbs<4> {
    any_term([values[0], values[1]])
}

impl WideProbe {
    pub fn new(set: InstructionSet, field: Odd256, mut rng: fastrand::Rng) -> Self {
        Self { set, field, point: field.reduce_words(&[(); 10].map(|()| rng.u32(..)), false), powers: OnceLock::new() }
    }
}

impl Probe for WideProbe {
    fn measure_piece(&self, terms: Words) -> Measure {
        let field = self.field;
        let all = || std::iter::successors(Some(field.word(1)), |&power| Some(field.mul(self.point, power)));
        let powers = self.powers.get_or_init(|| all().take(STRIP_LEN + 1).collected());
        let append = |high, data: &[u32]| {
            let mut sum = [0; 16];
            weighing::sequence(self.set, Words { data, ..terms }, Odd256::words(powers), &mut sum);
            field.add(field.mul(powers[STRIP_LEN], high), residue_of_sum(field, &sum))
        };
        Measure {
            values: values(terms.data.chunks(STRIP_LEN * terms.width).rev().fold(Limbs::default(), append)),
            squares: 0.0,
        }
    }

    fn power(&self, exponent: usize) -> Values {
        values(self.field.pow(self.point, exponent as u64))
    }

    fn add(&self, x: &Values, y: &Values) -> Values {
        values(self.field.add(value(x), value(y)))
    }

    fn sub(&self, x: &Values, y: &Values) -> Values {
        values(self.field.sub(value(x), value(y)))
    }

    fn mul(&self, x: &Values, y: &Values) -> Values {
        values(self.field.mul(value(x), value(y)))
    }

    fn agree(&self, x: &Values, y: &Values, _: f64) -> bool {
        x == y
    }

    fn columns(&self) -> usize {
        1
    }

    fn column(&self, values: &Values, _: usize) -> AnyTerm {
        value(values)
    }

    fn parse_row(&self, words: &[u32]) -> Measure {
        Measure { values: values(self.field.reduce_words(words, false)), squares: 0.0 }
    }
}
