//! The check of a product that is distributed over several ranks. Each rank evaluates its own terms at the same points,
//! and the values from all ranks are added up.

use super::probe::{Measure, Probe};
use super::{CircleProbe, FieldProbe};
use crate::cpu::InstructionSet;
use crate::lanes::{Lane, Words};
use crate::plan::Target;
use crate::runtime::cache::lock;
use crate::runtime::thresholds::FLOAT_READBACK_TOLERANCE;
use bytemuck::cast_slice;
use fastrand::Rng;
use std::sync::Mutex;

/// For the whole product in one lane.
pub struct SharedCheck {
    probe: Box<dyn Probe>,
    lane: Lane,
    sums: Mutex<[Measure; 3]>,
}

impl SharedCheck {
    /// A prime lane is one that a product of `len` terms [can be checked in](super::can_check_in).
    pub fn new(set: InstructionSet, lane: Lane, len: usize, seed: u64) -> Option<Self> {
        let probe: Box<dyn Probe> = match lane {
            Lane::Floats { real, .. } => {
                Box::new(CircleProbe::new(set, if real { 1 } else { 2 }, Rng::with_seed(seed)))
            }
            Lane::Prime(_) => Box::new(FieldProbe::new(set, &Target::of(lane), len, Rng::with_seed(seed))?),
        };
        Some(Self { probe, lane, sums: Mutex::default() })
    }

    /// Takes terms, from a degree, of an operand or as 2 of the product. They are aligned for their type.
    pub fn absorb(&self, side: usize, degree: usize, words: &[u32]) {
        let (probe, width) = (&*self.probe, self.lane.width());
        let piece = if let Lane::Floats { double: true, .. } = self.lane {
            let singles = Vec::from_iter(cast_slice(words).iter().map(|&float: &f64| (float as f32).to_bits()));
            probe.measure(Words::unsigned(&singles, width / 2))
        } else {
            probe.measure(Words::unsigned(words, width))
        };
        let sum = &mut lock(&self.sums)[side];
        *sum = probe.join(sum, degree, &piece);
    }

    /// This rank's share of the measures of the operands and the product.
    pub fn findings(&self) -> [Measure; 3] {
        *lock(&self.sums)
    }

    /// Whether the product may be that of the operands, or the square of the first, times a factor of one word.
    pub fn accepts(&self, all: &[[Measure; 3]], is_square: bool, factor: u64) -> bool {
        let probe = &*self.probe;
        let [a, b, product] = [0, usize::from(!is_square), 2]
            .map(|side| all.iter().fold(Measure::default(), |sum, shares| probe.join(&sum, 0, &shares[side])));
        let mut expected = probe.mul(&a.values, &b.values);
        if factor != 1 {
            expected = probe.mul(&expected, &probe.measure_piece(Words::unsigned(&[factor as u32], 1)).values);
        }
        probe.agree(&product.values, &expected, FLOAT_READBACK_TOLERANCE * (a.norm() * b.norm() + product.norm()))
    }
}
