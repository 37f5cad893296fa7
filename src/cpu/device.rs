//! The CPU as a back end.

use super::batch::Round;
use super::item::Given;
use super::setup::Setup;
use super::{Cpu, lift, natural_order, ntt};
use crate::backend::{BatchKind, Call, Device, DeviceInfo, NttTask, Outcome, Report, Task};
use crate::error::Error;
use crate::lanes::Words;
use crate::plan::{Lanes, Machine};
use crate::runtime::pending::{Pending, ready};
use crate::runtime::threads::{alone, available, try_each};
use crate::runtime::thresholds::{CPU_MAX_LEAF, CPU_MIN_LEN};
use crate::stop::Result;

impl Device for Cpu {
    #[inline]
    fn machine(&self, budget: u64) -> Machine {
        let (min_len, min_leaf, max_leaf) = (CPU_MIN_LEN, self.set.words(), CPU_MAX_LEAF);
        Machine { min_len, min_leaf, max_leaf, threads: available(), max_binding: None, max_memory: u64::MAX, budget }
    }

    fn adapter(&self) -> Option<&DeviceInfo> {
        None
    }

    fn run<'t>(&'t self, task: &'t Task, out: &'t mut [u32], _: &'t mut Report) -> Pending<'t, Outcome> {
        ready(self.compute(task, out))
    }

    fn transform<'t>(&'t self, task: &'t NttTask, out: &'t mut [u32], _: &'t mut Report) -> Pending<'t> {
        ready(ntt::transform(self, task, out))
    }

    fn together(&self, count: usize, call: &Call) -> Result<()> {
        let has_enough = count >= 2 * available();
        try_each(&mut vec![(); count], 1, &|index, _| {
            if has_enough { alone(|| call(index, self)) } else { call(index, self) }
        })
    }
}

impl Cpu {
    fn compute(&self, task: &Task, out: &mut [u32]) -> Result<Outcome> {
        let (Task { plan, lanes, target, .. }, machine) = (*task, self.machine(0));
        let first_lane = lanes.get(0).0;
        if let BatchKind::Transform(dft) = task.work {
            return natural_order::transform(self, &first_lane, dft, task, out).map(|()| Outcome::Done);
        }
        let progress = task.progress.part(1, plan.batch.count * lanes.count());
        let given = Given { work: task.work, operands: task.operands, spectra: task.spectra };
        let carries = lift::Carries::default();
        for (batch, range) in plan.rounds() {
            let in_lane = |(index, out): (usize, &mut [u32])| {
                let ((lane, factor), len, node) = (&lanes.get(index), batch.len, batch.node);
                let leaf = machine.leaf(len, node, lane).ok_or(Error::TooLarge)?;
                // Floats never lack roots, and stop at a register.
                let leaf = if target.is_float() { 1 } else { leaf };
                let (round, mut outcome) = (Round { cpu: self, given, degree: 1, batch: &batch, progress }, Ok(()));
                Setup { cpu: self, lane, factor: *factor, len, leaf, node }
                    .run(&mut |lane| outcome = round.run(lane, out));
                outcome
            };
            let end = out.len().min(range.end * target.width);
            let (out, width) = (&mut out[end.min(range.start * target.width)..end], first_lane.width());
            if matches!(lanes, Lanes::Direct(_)) && width == target.width {
                in_lane((0, out))?;
                continue;
            }
            let mut residues = self.pool.take(range.len() * lanes.count() * width)?;
            residues.chunks_mut(range.len() * width).enumerate().try_for_each(in_lane)?;
            let terms = Words::unsigned(&residues, width);
            if target.carries {
                lift::into_digits(self.set, lanes, terms, (range.start, &carries), (out, target.width))?;
            } else {
                lift::from_lanes(self.set, lanes, terms, target, out).map_err(|error| error.shifted(range.start))?;
            }
        }
        if target.carries {
            out.iter_mut().skip(plan.batch.out_total * target.width).for_each(|word| *word = 0);
            carries.add_to(target.width, out);
        }
        Ok(Outcome::Done)
    }
}
