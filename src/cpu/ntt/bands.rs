//! Transforms a band of columns, each register holding terms of several.

use super::rows::{View, scale};
use crate::cpu::kernels::{Term, Transforming};
use crate::cpu::tree::{Tree, Visit};
use crate::lanes::{Node, Powers};
use crate::runtime::scattered::Scattered;

/// The caller's memory.
pub struct Ends<'a, V> {
    /// `None` for a transform in place.
    pub source: Option<&'a [V]>,
    pub out: &'a mut [V],
}

impl<V> Ends<'_, V> {
    pub fn source(&self) -> &[V] {
        self.source.unwrap_or(self.out)
    }
}

#[derive(Clone, Copy)]
pub struct Band<'a, K: Transforming> {
    pub tree: Tree<K>,
    /// What the coefficients are multiplied by.
    pub powers: Option<&'a Powers<Term<K>>>,
}

impl<K: Transforming> Band<'_, K> {
    fn scale(self, first: usize, blocks: &mut [K::Block]) {
        self.powers.inspect(|powers| scale(self.tree.kernel, powers, (first, self.tree.leaf), blocks));
    }

    /// Reads coefficients, and takes them through the first pass.
    pub fn enter(self, (source, view): (&[Term<K>], View), work: &mut [K::Block]) {
        self.tree.top::<false>(work, Node::CYCLIC, &|first, blocks| {
            view.read(self.tree.kernel, source, first, blocks);
            if first < view.rows * self.tree.leaf {
                self.scale(first, blocks);
            }
        });
    }

    /// Takes the last pass of an inverse, and writes the coefficients.
    pub fn leave(self, work: &mut [K::Block], (out, view): (&mut [Term<K>], View)) {
        let out = Scattered::new(out);
        self.tree.top::<true>(work, Node::CYCLIC, &|first, blocks| {
            self.scale(first, blocks);
            // SAFETY: the tree visits each block once.
            unsafe { view.write(self.tree.kernel, &out, first, blocks) };
        });
    }

    /// Finishes a node that has had its first pass, and writes its values.
    fn write_values(self, work: &mut [K::Block], node: Node, (out, view): (&mut [Term<K>], View)) {
        let out = Scattered::new(out);
        // SAFETY: the tree visits each block once.
        let write: &Visit<_> = &|first, blocks| unsafe { view.write(self.tree.kernel, &out, first, blocks) };
        self.tree.below_top::<false>(work, (node, node.0 * work.len()), write);
    }

    /// Reads values, and takes them through all but the last pass of an inverse.
    fn read_values(self, (source, view): (&[Term<K>], View), work: &mut [K::Block]) {
        let read: &Visit<_> = &|first, blocks| view.read(self.tree.kernel, source, first, blocks);
        self.tree.below_top::<true>(work, (Node::CYCLIC, 0), read);
    }

    pub fn forward(self, ends: &mut Ends<Term<K>>, [from, to]: [View; 2], work: &mut [K::Block]) {
        self.enter((ends.source(), from), work);
        self.write_values(work, Node::CYCLIC, (ends.out, to));
    }

    pub fn inverse(self, ends: &mut Ends<Term<K>>, [from, to]: [View; 2], work: &mut [K::Block]) {
        self.read_values((ends.source(), from), work);
        self.leave(work, (ends.out, to));
    }

    /// A polynomial of n terms is its own remainder modulo each factor of x^kn - 1 that has degree n, so the zeros that
    /// would pad it are never transformed. `work` has room for two bands.
    pub fn extend(self, ends: &mut Ends<Term<K>>, [from, to]: [View; 2], work: &mut [K::Block]) {
        let (coefficients, copy) = work.split_at_mut(work.len() / 2);
        self.read_values((ends.source(), from), coefficients);
        self.tree.top::<true>(coefficients, Node::CYCLIC, &|first, blocks| self.scale(first, blocks));
        for node in (1..to.rows / from.rows).map(Node) {
            self.tree.top::<false>(copy, node, &|first, blocks| {
                blocks.copy_from_slice(&coefficients[first..][..blocks.len()]);
            });
            self.write_values(copy, node, (ends.out, to));
        }
        self.tree.top::<false>(coefficients, Node::CYCLIC, &|_, _| {});
        self.write_values(coefficients, Node::CYCLIC, (ends.out, to));
    }
}
