//! Plans a product that is too long for its primes, its device or its memory.
//!
//! The operands are laid out as row-major matrices. The columns are transformed, one group (a panel) at a time. Each
//! row then holds the operand's remainder modulo one factor x^n - w. Matching rows are multiplied, and the inverse
//! transform of the columns gives the product. This is the ordinary transform with its top levels done separately, so
//! the cost is still O(n log n).

use super::{Keep, Shape};
use crate::lanes::Node;
use crate::runtime::thresholds::{CPU_MIN_LEN, MIN_ROW_LEN, PANEL_BYTES, ROWS_PER_CARD, SCRATCH_CALL_BYTES};

/// One way to cut a transform into rows.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    pub count: usize,
    pub len: usize,
    pub node: Node,
    /// Whether rows are multiplied modulo their x^n - w directly, rather than whole and then reduced.
    pub twisted: bool,
}

impl Rows {
    /// The product of one pair of rows.
    pub fn shape(&self, row: usize) -> Shape {
        let whole = Shape::single(self.len, self.len);
        let keep = Keep::Wrap { len: self.len, node: self.node.descendant(self.count, row) };
        if self.twisted { Shape { keep, ..whole } } else { whole }
    }

    /// The row that needs the roots of the highest order.
    pub fn last_shape(&self) -> Shape {
        self.shape(self.count - 1)
    }
}

/// What one process holds of a product that has certain rows.
pub struct Demand {
    /// Points in each of its matrices.
    pub matrix_points: usize,
    /// Points in all its buffers for each column of a panel.
    pub column_points: usize,
    /// The widest panel that it wants if the matrices are in memory,
    pub wanted_columns: usize,
    /// and the widest that it can take.
    pub max_columns: usize,
}

/// Those who share the rows.
#[derive(Clone, Copy)]
pub struct Team<'a> {
    pub budget: u64,
    /// The most rows that one process multiplies at once.
    pub cards: usize,
    /// Enough to keep them all busy.
    pub wanted_rows: usize,
    /// Given the bytes of a point.
    pub demand: &'a dyn Fn(&Rows, usize) -> Demand,
}

impl Team<'_> {
    /// One process, which holds a panel and its transform.
    pub fn alone(budget: u64, cards: usize) -> Self {
        fn demand(rows: &Rows, element: usize) -> Demand {
            let wanted_columns = PANEL_BYTES as usize / (rows.count * element);
            Demand {
                matrix_points: rows.count * rows.len,
                column_points: 2 * rows.count,
                wanted_columns,
                max_columns: rows.len,
            }
        }
        Self { budget, cards, wanted_rows: if cards > 1 { ROWS_PER_CARD * cards } else { 0 }, demand: &demand }
    }
}

/// `L` is what the caller chose to go with the rows: its lanes.
#[derive(Clone, Copy, Debug)]
pub struct Split<L> {
    pub rows: Rows,
    pub lanes: L,
    pub panel_columns: usize,
    /// Whether the matrices live in scratch files.
    pub on_disk: bool,
    /// The memory that they take otherwise.
    pub bytes: u64,
}

impl<L> Split<L> {
    /// The cheapest split of a transform of `points` points, or else the least budget that has one.
    /// `lanes_for` gives the lanes that suit some rows, their number and the bytes of a point, and the memory that one
    /// product of rows takes.
    pub fn new(
        (points, node): (usize, Node),
        Team { budget, cards, wanted_rows, demand }: Team,
        lanes_for: impl Fn(&Rows) -> Option<(L, [usize; 2], u64)>,
    ) -> Result<Self, Option<u64>> {
        let (mut best, mut least_budget) = (None::<([usize; 2], Self)>, None::<u64>);
        let lens = std::iter::successors(Some(points / 2), |len| Some(len / 2)).take_while(|&len| len >= MIN_ROW_LEN);
        for (len, twisted) in lens.flat_map(|len| [(len, true), (len, false)]) {
            let rows = Rows { count: points / len, len, node, twisted };
            let Some((lanes, [lane_count, element], product_bytes)) = lanes_for(&rows) else { continue };
            let (demand, bytes) = (demand(&rows, element), |points: usize| points as u64 * element as u64);
            // Two rows and their product, then later the panels.
            let column_bytes = bytes(demand.column_points);
            let needed = ((4 * bytes(len) + product_bytes) * cards as u64).max(column_bytes * CPU_MIN_LEN as u64);
            least_budget = Some(least_budget.map_or(needed, |least| least.min(needed)));
            let cost = [lane_count * element * if twisted { 1 } else { 2 }, wanted_rows.saturating_sub(rows.count)];
            if needed > budget || best.as_ref().is_some_and(|best| best.0 <= cost) {
                continue;
            }
            let matrices = (lane_count as u64 + 1) * bytes(demand.matrix_points);
            let on_disk = needed + matrices > budget;
            let held = if on_disk { 0 } else { matrices };
            // Each row of a panel takes one call to a scratch file.
            let wanted = demand.wanted_columns.max(if on_disk { SCRATCH_CALL_BYTES / element } else { 0 });
            let columns = ((budget - held) / column_bytes).min(wanted.min(demand.max_columns) as u64);
            let panel_columns = 1 << columns.clamp(CPU_MIN_LEN as u64, len as u64).ilog2();
            best = Some((cost, Self { rows, lanes, panel_columns, on_disk, bytes: held }));
        }
        best.map(|best| best.1).ok_or(least_budget)
    }
}
