//! Products of matrices whose entries are the rows of arrays.

use super::{Kind, Operation, Rows, Session};
use crate::error::Error;
use crate::lanes::{ArrayLane, Node};
use crate::lean::{MapBoth, vec_of};
use crate::plan::{Contraction, Dft, Dims, Direction, Keep, Ntt, Pairing, Points, Sums};
use crate::stop::Result;

/// Transforms that give the products of some sums, modulo x^`len` - 1 or x^`len` + 1.
#[derive(Clone, Copy, PartialEq)]
pub struct Evaluation {
    pub len: usize,
    pub node: Node,
}

impl Evaluation {
    /// The shortest for which all these lanes have the roots.
    pub fn of(sums: &Sums, lanes: &[ArrayLane]) -> Option<Self> {
        let wrapping = match sums.shape.keep {
            Keep::Wrap { len, node } if sums.shape.suits_transform(1) => Some(Self { len, node }),
            _ => None,
        };
        let whole = Self { len: sums.shape.full_len().next_power_of_two(), node: Node::CYCLIC };
        wrapping
            .into_iter()
            .chain([whole])
            .find(|way| lanes.iter().all(|&lane| way.points(lane, Direction::Forward).is_some()))
    }

    /// The roots of x^n + 1 are a coset of those of x^n - 1. Floats have no cosets.
    fn points(self, lane: ArrayLane, direction: Direction) -> Option<Points> {
        let root = lane.root(self.len << self.node.log_order())?;
        match (lane.is_float(), self.node) {
            (true, Node::CYCLIC) => Some(Dft::of_floats(Ntt { direction, ..Ntt::single(self.len) }).on_array().1),
            (true, _) => None,
            (false, Node::CYCLIC) => Some(Points::of_roots(lane, root)),
            (false, _) => Some(Points { lane, root: lane.mul(root, root), coset: root }),
        }
    }
}

impl Session<'_> {
    /// `way` suits the lanes of the rows.
    pub fn evaluated(&self, x: &Rows, way: Evaluation, direction: Direction) -> Result<Rows> {
        let (x, ntt) = (&self.window(x, 0..way.len)?, Ntt { count: x.dims.rows, direction, ..Ntt::single(way.len) });
        self.try_each([x; 2], &|_, lane| {
            let points = way.points(lane, direction).ok_or(Error::TooLarge)?;
            Ok(Operation::of_one(Kind::Transform(ntt, points), x.dims, x.dims))
        })
    }

    fn contracted(&self, [a, b]: [&Rows; 2], contraction: Contraction) -> Result<Rows> {
        let result = Dims { rows: contraction.rows(), ..a.dims };
        self.each([a, b], &|_| Operation { kind: Kind::Contract(contraction), operands: [a.dims, b.dims], result })
    }

    /// From the operands as [`Self::evaluated`] gives them. The pairing is that of matrices.
    pub fn sums_of_values(&self, sums: &Sums, values: [&Rows; 2], way: Evaluation) -> Result<Rows> {
        let ([rows, inner, columns], [a, b, _]) = (sides(sums.pairing), sums.pairing.polynomials());
        let apart = |side: usize, polynomials: usize| if sums.is_shared[side] { 0 } else { polynomials };
        let (steps, other_steps) = ([apart(0, a), inner, 0, 1], Some([apart(1, b), 0, 1, columns]));
        let summed =
            self.contracted(values, Contraction { counts: [sums.count, rows, columns, inner], steps, other_steps })?;
        self.kept(&self.evaluated(&summed, way, Direction::Inverse)?, sums.shape.keep)
    }

    /// One product of matrices.
    pub fn sums(&self, sums: &Sums, [a, b]: [&Rows; 2]) -> Result<Rows> {
        if let Some(way) = Evaluation::of(sums, &vec_of(a.links.iter().map(|link| link.ring.lane()))) {
            let [x, y] = [a, b].map_both(|operand| self.evaluated(operand, way, Direction::Forward));
            return self.sums_of_values(sums, [&x?, &y?], way);
        }
        // Without the roots, each pair of entries gets a row of its own.
        let [rows, inner, columns] = sides(sums.pairing);
        let unweighted =
            |x: &Rows, counts, steps| self.contracted([x; 2], Contraction { counts, steps, other_steps: None });
        let x = if columns == 1 { a.clone() } else { unweighted(a, [rows, columns, inner, 1], [inner, 0, 1, 0])? };
        let y =
            if rows * columns == 1 { b.clone() } else { unweighted(b, [rows, columns, inner, 1], [0, 1, columns, 0])? };
        unweighted(&self.multiply([&x, &y], sums.shape.keep)?, [1, 1, rows * columns, inner], [0, 0, inner, 1])
    }
}

fn sides(pairing: Pairing) -> [usize; 3] {
    let ([a, b, _], inner) = (pairing.polynomials(), pairing.most_pairs());
    [a / inner, inner, b / inner]
}
