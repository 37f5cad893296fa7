//! Products over GF(p)[y]/(y^4 - c), for the primes of 31 bits that proof systems use.
//!
//! The residues of a polynomial lie as the terms of one in z, where x is z^4. The butterflies of that polynomial are those of
//! each power of y, so only the products of the leaves differ from those of an ordinary product.

use super::Cpu;
use super::batch::Round;
use super::item::Given;
use super::setup::Setup;
use crate::backend::{BatchKind, Device, Spectra};
use crate::lanes::kinds::Below31;
use crate::lanes::{ExtensionField, Lane, Node, Prime, Words};
use crate::lean::MapBoth;
use crate::plan::{Batch, Shape};
use crate::runtime::progress::Progress;
use crate::runtime::threads::available;
use crate::runtime::thresholds::CPU_MIN_LEN;
use crate::stop::Result;

const DEGREE: usize = 4;

pub struct QuarticProduct {
    field: Below31,
    c: u32,
    /// It counts residues.
    batch: Batch,
}

impl QuarticProduct {
    /// If the field is of that kind, and has the roots for the shape.
    pub fn new(cpu: &Cpu, extension: &ExtensionField, shape: &Shape) -> Option<Self> {
        let (Some(prime @ Prime::Below31(field)), &[c, 0, 0, 0]) = (extension.prime, &extension.wrap[..]) else {
            return None;
        };
        let shortest = CPU_MIN_LEN / DEGREE;
        let batch =
            shape.suits_transform(shortest).then(|| Batch::new(shape, Node::CYCLIC, shortest).ok())??.stretched(DEGREE);
        (cpu.machine(0).leaf(batch.len, batch.node, &Lane::Prime(prime))? == cpu.set.words()).then_some(Self {
            field: Below31(field),
            c: c as u32,
            batch,
        })
    }

    pub fn transform_len(&self) -> usize {
        self.batch.len
    }

    pub fn work_bytes(&self) -> u64 {
        (8 * self.batch.count.min(available())) as u64 * self.batch.len as u64
    }

    /// The operands and the result have four words in each term. `spectra` are those of a second operand that is shared.
    pub fn run(
        &self,
        cpu: &Cpu,
        (operands, spectra): ([&[u32]; 2], Option<&Spectra>),
        progress: Progress,
        out: &mut [u32],
    ) -> Result<()> {
        let (batch, lane, own) = (&self.batch, &Lane::Prime(Prime::Below31(self.field.0)), Spectra::new(u64::MAX));
        let spectra = spectra.or((batch.count > 1).then_some(&own)).filter(|_| batch.b.stride == 0);
        let is_square = std::ptr::eq(operands[0], operands[1]) && batch.reads_alike();
        let work = if is_square { BatchKind::Square } else { BatchKind::Product };
        let given = Given { work, operands: operands.map_both(|residues| Words::unsigned(residues, 1)), spectra };
        let (round, mut outcome) =
            (Round { cpu, given, degree: DEGREE, batch, progress: progress.part(1, batch.count) }, Ok(()));
        let setup = Setup { cpu, lane, factor: 1, len: batch.len, leaf: cpu.set.words(), node: batch.node };
        setup.run_quartic(self.field, self.c, &mut |lane| outcome = round.run(lane, out));
        outcome
    }
}
