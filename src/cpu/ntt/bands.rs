//! Transforms a band of columns, each register holding terms of several.

use super::rows::{Rows, View};
use crate::cpu::prefetch::{Purpose, Region, expect};
use crate::cpu::tree::{Stretch, Tree, Visit};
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

    /// Has the rows prefetched that follow those of some blocks.
    fn expect_after(&self, (terms, view): (Region, &View), first: usize, blocks: &[u32]) {
        let (first, rows) = (first / self.tree.leaf, blocks.len() / self.tree.leaf);
        view.expect::<V>(terms, first + rows..first + 2 * rows);
    }

    /// Has the coefficients of the next stretch prefetched, if the band is all of the matrix.
    fn expect_stretch(&self, (terms, view): (Region, &View), stretch: &Stretch) {
        if let Some((words, rows)) = stretch.next().filter(|_| (view.column_step, view.row_step) == (1, view.columns)) {
            let [first, len, step] = words
                .map(|words| (words as u64 * view.columns as u64 / self.tree.leaf as u64) as usize * size_of::<V>());
            let rows = rows.min(view.rows * self.tree.leaf / words[2]);
            expect(Purpose::Terms, terms.part(view.first * size_of::<V>() + first, len).repeated(rows, step));
        }
    }

    /// Reads coefficients, and takes them through the first pass.
    pub fn enter(&self, (source, view): (&[V], View), work: &mut [u32]) {
        let terms = (Region::of(source.as_ptr(), 0, 0), &view);
        self.tree.top(false, work, Node::CYCLIC, &|stretch| self.expect_stretch(terms, stretch), &|first, blocks| {
            self.rows.read(&view, source, first, blocks);
            if first < view.rows * self.tree.leaf {
                self.scale(first, blocks);
            }
        });
    }

    /// Takes the last pass of an inverse, and writes the coefficients.
    pub fn leave(&self, work: &mut [u32], (out, view): (&mut [V], View)) {
        let (terms, out) = ((Region::of(out.as_ptr(), 0, 0), &view), Scattered::new(out));
        self.tree.top(true, work, Node::CYCLIC, &|stretch| self.expect_stretch(terms, stretch), &|first, blocks| {
            self.scale(first, blocks);
            // SAFETY: the tree visits each block once.
            unsafe { self.rows.write(&view, &out, first, blocks) };
        });
    }

    /// Finishes a node that has had its first pass, and writes its values.
    fn write_values(&self, work: &mut [u32], node: Node, (out, view): (&mut [V], View)) {
        let (terms, out) = ((Region::of(out.as_ptr(), 0, 0), &view), Scattered::new(out));
        let write: &Visit = &|first, blocks| {
            // SAFETY: the tree visits each block once.
            unsafe { self.rows.write(&view, &out, first, blocks) };
            self.expect_after(terms, first, blocks);
        };
        self.tree.below_top(false, work, (node, node.0 * work.len()), write);
    }

    /// Reads values, and takes them through all but the last pass of an inverse.
    fn read_values(&self, (source, view): (&[V], View), work: &mut [u32]) {
        let read: &Visit = &|first, blocks| {
            self.rows.read(&view, source, first, blocks);
            self.expect_after((Region::of(source.as_ptr(), 0, 0), &view), first, blocks);
        };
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
        let (loops, cosets, is_small) = (self.tree.loops, to.rows / from.rows, self.tree.is_small(copy.len()));
        if is_small {
            self.scale(0, coefficients);
        }
        // The first round also ends the inverse, and the last also starts node 0, so that the factor 2 takes one pass.
        for index in cosets.min(2) - 1..cosets {
            if is_small {
                copy.copy_from_slice(coefficients);
            } else {
                self.tree.stretches([coefficients, copy], &|[coefficients, copy]| {
                    if index <= 1 {
                        coefficients.transform(loops, true, Node::CYCLIC);
                        coefficients.rows().for_each(|(first, blocks)| self.scale(first, blocks));
                    }
                    if index > 0 {
                        copy.rows().zip(coefficients.rows()).for_each(|((_, to), (_, from))| to.copy_from_slice(from));
                        copy.transform(loops, false, Node(index));
                    }
                    if index + 1 == cosets {
                        coefficients.transform(loops, false, Node::CYCLIC);
                    }
                });
            }
            if index > 0 {
                self.write_values(copy, Node(index), (ends.out, to));
            }
        }
        self.write_values(coefficients, Node::CYCLIC, (ends.out, to));
    }
}
