//! Transforms a band of columns, each register holding terms of several.

use super::rows::{Rows, View};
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

pub struct Band<'a, V> {
    pub tree: Tree<'a>,
    pub rows: &'a dyn Rows<V>,
    /// What the coefficients are multiplied by.
    pub powers: Option<&'a Powers<V>>,
}

impl<V: Send + Sync> Band<'_, V> {
    fn scale(&self, first: usize, blocks: &mut [u32]) {
        self.powers.inspect(|powers| self.rows.scale_rows(powers, first, self.tree.leaf, blocks));
    }

    /// Reads coefficients, and takes them through the first pass.
    pub fn enter(&self, (source, view): (&[V], View), work: &mut [u32]) {
        self.tree.top(false, work, Node::CYCLIC, &|first, blocks| {
            self.rows.read(&view, source, first, blocks);
            if first < view.rows * self.tree.leaf {
                self.scale(first, blocks);
            }
        });
    }

    /// Takes the last pass of an inverse, and writes the coefficients.
    pub fn leave(&self, work: &mut [u32], (out, view): (&mut [V], View)) {
        let out = Scattered::new(out);
        self.tree.top(true, work, Node::CYCLIC, &|first, blocks| {
            self.scale(first, blocks);
            // SAFETY: the tree visits each block once.
            unsafe { self.rows.write(&view, &out, first, blocks) };
        });
    }

    /// Finishes a node that has had its first pass, and writes its values.
    fn write_values(&self, work: &mut [u32], node: Node, (out, view): (&mut [V], View)) {
        let out = Scattered::new(out);
        // SAFETY: the tree visits each block once.
        let write: &Visit = &|first, blocks| unsafe { self.rows.write(&view, &out, first, blocks) };
        self.tree.below_top(false, work, (node, node.0 * work.len()), write);
    }

    /// Reads values, and takes them through all but the last pass of an inverse.
    fn read_values(&self, (source, view): (&[V], View), work: &mut [u32]) {
        let read: &Visit = &|first, blocks| self.rows.read(&view, source, first, blocks);
        self.tree.below_top(true, work, (Node::CYCLIC, 0), read);
    }

    pub fn forward(&self, ends: &mut Ends<V>, [from, to]: [View; 2], work: &mut [u32]) {
        self.enter((ends.source(), from), work);
        self.write_values(work, Node::CYCLIC, (ends.out, to));
    }

    pub fn inverse(&self, ends: &mut Ends<V>, [from, to]: [View; 2], work: &mut [u32]) {
        self.read_values((ends.source(), from), work);
        self.leave(work, (ends.out, to));
    }

    /// A polynomial of n terms is its own remainder modulo each factor of x^kn - 1 that has degree n, so the zeros that
    /// would pad it are never transformed. `work` has room for two bands.
    pub fn extend(&self, ends: &mut Ends<V>, [from, to]: [View; 2], work: &mut [u32]) {
        let (coefficients, copy) = work.split_at_mut(work.len() / 2);
        self.read_values((ends.source(), from), coefficients);
        self.tree.top(true, coefficients, Node::CYCLIC, &|first, blocks| self.scale(first, blocks));
        for node in (1..to.rows / from.rows).map(Node) {
            self.tree.top(false, copy, node, &|first, blocks| {
                blocks.copy_from_slice(&coefficients[first..][..blocks.len()]);
            });
            self.write_values(copy, node, (ends.out, to));
        }
        self.tree.top(false, coefficients, Node::CYCLIC, &|_, _| {});
        self.write_values(coefficients, Node::CYCLIC, (ends.out, to));
    }
}
