//! Plans a split product: the length of the whole transform, its division into rows, and its lanes.

use crate::error::Error;
use crate::execution::Job;
use crate::execution::check::can_check_in;
use crate::execution::product::direct_lane;
use crate::lanes::Node;
use crate::plan::{Batch, Bound, Crt, Keep, Lanes, Machine, Rows, Shape, Sizes, Split, Target, Team};
use crate::runtime::thresholds::{MAX_LOG_LEN, MIN_ROW_LEN};
use crate::stop::{Result, Stop};

/// The one transform that is split.
#[derive(Clone, Copy)]
pub struct Outline {
    /// In terms, and in points.
    pub len: usize,
    pub points: usize,
    pub node: Node,
    /// Whether it holds the whole product, rather than the wrap that is wanted.
    pub whole: bool,
}

impl Outline {
    pub fn new(shape: &Shape, target: &Target) -> Result<Self> {
        // Two rows, even for real terms.
        let (min_len, unwrapped) = (4 * MIN_ROW_LEN, target.lane.map_or(Node::CYCLIC, |lane| lane.unwrapped_node()));
        let (least, node, whole) = match shape.keep {
            Keep::Wrap { len, node } if shape.suits_transform(min_len) && node.0 >= unwrapped.0 => (len, node, false),
            Keep::Wrap { .. } => (shape.full_len(), unwrapped, true),
            Keep::Window { start, len } => {
                ((start + len).max(shape.full_len() - start).max(shape.a_len).max(shape.b_len), unwrapped, true)
            }
        };
        if least >> MAX_LOG_LEN > 0 {
            return Err(Error::TooLarge.into());
        }
        let (len, is_real) = (least.max(min_len).next_power_of_two(), target.lane.is_some_and(|lane| lane.is_real()));
        let (points, node) = if is_real { (len / 2, Node::RIGHT_ANGLE) } else { (len, node) };
        Ok(Self { len, points, node, whole })
    }
}

#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub target: &'a Target,
    /// Every kind of device that may get rows.
    pub machines: &'a [Machine],
    pub team: Team<'a>,
    /// The terms of each lane's product, if that is to be checked as a whole.
    pub checked_len: Option<usize>,
}

impl Planner<'_> {
    /// `bound` reads the operands, and is called only if the target's own lane will not do, or not at its best.
    pub fn split(&self, job: &Job, outline: Outline, bound: &dyn Fn() -> Result<Bound>) -> Result<Split<Lanes>> {
        let split = |bound| Split::new((outline.points, outline.node), self.team, |rows| self.lanes_for(rows, bound));
        match split(None) {
            Ok(split) if split.rows.twisted => Ok(split),
            outcome if self.target.is_float() => outcome,
            _ => split(Some(bound()?)),
        }
        .map_err(|needed| needed.map_or_else(|| self.no_rows_fit(job), |needed| job.over_budget(needed)))
    }

    /// Names what the shortest rows need of the smallest device, if that is what they lack.
    fn no_rows_fit(&self, job: &Job) -> Stop {
        let element = 4 * self.target.lane.map_or(1, |lane| lane.of_points().width());
        let refusal = self.machines.iter().min_by_key(|machine| machine.max_memory).and_then(|machine| {
            let batch = Batch::new(&Shape::single(MIN_ROW_LEN, MIN_ROW_LEN), Node::CYCLIC, machine.min_len).ok()?;
            Some(job.over_device(machine, &batch, &Sizes::plain(element)))
        });
        refusal.unwrap_or_else(|| job.too_long())
    }

    /// The fewest lanes that have the roots for these rows, their number and the bytes of a point, and the memory that a
    /// product of rows takes.
    fn lanes_for(&self, rows: &Rows, bound: Option<Bound>) -> Option<(Lanes, [usize; 2], u64)> {
        let (shape, machines) = (rows.last_shape(), self.machines.iter());
        let batch = Batch::new(&shape, Node::CYCLIC, machines.clone().map(|machine| machine.min_len).max()?).ok()?;
        let max_leaf = machines.clone().map(|machine| machine.max_leaf).min()?;
        let column_order = rows.count.ilog2() + rows.node.log_order();
        let row_order = (batch.len.ilog2() + batch.node.log_order()).saturating_sub(max_leaf.ilog2());
        let suits = |lanes: &Lanes| {
            lanes.iter().map(|(lane, _)| (lane, Target::of(lane))).all(|(lane, own)| {
                lane.max_log_order() >= column_order
                    && machines.clone().all(|machine| direct_lane(machine, &own, &batch, shape.out_len()).is_some())
                    && self.checked_len.is_none_or(|len| own.is_float() || can_check_in(&own, len))
            })
        };
        let by_crt = || Some(Lanes::Crt(Crt::covering(bound?, column_order.max(row_order))?, bound?)).filter(suits);
        let lanes = self.target.lane.map(Lanes::Direct).filter(suits).or_else(by_crt)?;
        let element = 4 * lanes.get(0).0.of_points().width();
        let mut footprints = machines.map(|machine| machine.single_footprint(&batch, &Sizes::plain(element)));
        Some((lanes, [lanes.count(), element], footprints.try_fold(0, |most, bytes| Some(bytes?.max(most)))?))
    }
}
