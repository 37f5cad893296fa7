//! Chooses the kernel of a lane for this processor, and gives it its twiddles.

use super::Cpu;
use super::kernels::{ComplexKernel, FieldKernel, Ifma50, Multiplying, Quartic, SimdField};
use super::packing::{FieldPacking, FloatPacking, Packed, Packing};
use super::simd::{Simd, with_ifma, with_simd};
use super::tree::Tree;
use crate::lanes::kinds::Below31;
use crate::lanes::{Arithmetic, Floats, Lane, Modular, Node, Prime, Sample, with_kind};
use bytemuck::cast_slice;
use num_complex::Complex;

/// A transform in one lane.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub cpu: &'a Cpu,
    pub lane: &'a Lane,
    /// What the results of a prime lane are multiplied by.
    pub factor: u64,
    /// Terms in the transform and in a leaf, which is never narrower than a register.
    pub len: usize,
    pub leaf: usize,
    pub node: Node,
}

type PackedUser<'a> = &'a mut dyn FnMut(&Packed);

impl Setup<'_> {
    /// Calls `work` once.
    pub fn run(&self, work: PackedUser) {
        if let Lane::Prime(Prime::Below50(field)) = *self.lane
            && with_ifma!(self.cpu.set, |simd| self.on_field(simd, Ifma50(field), work)).is_some()
        {
            return;
        }
        match *self.lane {
            Lane::Prime(prime) => {
                with_kind!(prime, |field| with_simd!(self.cpu.set, |simd| self.on_field(simd, field, work)));
            }
            Lane::Floats { double: false, real: true } => self.on_floats::<f32>(work),
            Lane::Floats { double: true, real: true } => self.on_floats::<f64>(work),
            Lane::Floats { double: false, real: false } => self.on_floats::<Complex<f32>>(work),
            Lane::Floats { double: true, real: false } => self.on_floats::<Complex<f64>>(work),
        }
    }

    /// The same for terms of four residues each, modulo y^4 - `c`. The field is the lane's, and a leaf is one register.
    pub fn run_quartic(&self, field: Below31, c: u32, work: PackedUser) {
        let twiddles = &self.cpu.field_twiddles(field, self.len / self.leaf, self.node);
        with_simd!(self.cpu.set, |simd| {
            let kernel = FieldKernel { simd, field, twiddles };
            let (packing, products) =
                (&FieldPacking { kernel, factor: 1 }, &Quartic { kernel, c: SimdField::factor(field, c) });
            work(&Packed { products, ..self.packed::<_, u32>(&packing.kernel, 1, packing) });
        });
    }

    fn packed<'a, K: Multiplying, T>(&'a self, kernel: &'a K, leaf: usize, packing: &'a dyn Packing) -> Packed<'a> {
        let (Self { cpu, lane, factor, .. }, log_words) = (*self, (size_of::<T>() / 4).ilog2());
        let tree = Tree::new(kernel, leaf);
        Packed { lane, set: cpu.set, factor, packing, products: kernel, tree, width: K::WIDTH, log_words }
    }

    fn on_floats<T: Sample>(&self, work: PackedUser) {
        let leaf = self.leaf.max(self.cpu.set.words() / Floats::<T::Real>::WIDTH);
        let twiddles = self.cpu.float_twiddles((self.len >> leaf.ilog2()).max(1), self.node);
        with_simd!(self.cpu.set, |simd| {
            let packing = FloatPacking::<_, T>(ComplexKernel { simd, twiddles: &twiddles });
            work(&self.packed::<_, T>(&packing.0, 1, &packing));
        });
    }

    fn on_field<F: SimdField, S: Simd>(&self, simd: S, field: F, work: PackedUser) {
        let log_width = (S::WORDS / F::Target::WIDTH).ilog2();
        let (leaf, factor) = ((self.leaf >> log_width).max(1), F::Target::value(cast_slice(&[self.factor])));
        let twiddles = self.cpu.field_twiddles(field, self.len >> (log_width + leaf.ilog2()), self.node);
        let packing = FieldPacking { kernel: FieldKernel { simd, field, twiddles: &twiddles }, factor };
        work(&self.packed::<_, <F::Target as Arithmetic>::Value>(&packing.kernel, leaf, &packing));
    }
}
