//! The verbs with `--moduli`. Text and arrays of one axis hold integers, and other arrays hold residues.

use std::path::PathBuf;

use polymul::{BigInt, Rns, Transform};

use super::arrays::{ArrayJob, batch_axes};
use super::job::Operands;
use super::operation::{Operation, Way};
use crate::args::{Common, Points};
use crate::operands::unpaired;
use polymul::files::{Error, Format, Operand, Result};

/// Polynomials, each with a row for each prime.
struct Residues {
    values: Vec<u64>,
    /// Those before the primes'.
    axes: Vec<usize>,
}

impl Residues {
    fn of_integers(rns: &Rns, operand: &Operand) -> Result<Self> {
        let (integers, mut axes) = (operand.by_rows::<BigInt>()?, operand.axes());
        let rows = integers.chunks(axes.pop().unwrap_or(1).max(1)).map(|row| rns.to_residues(row));
        Ok(Self { values: rows.collect::<polymul::Result<Vec<_>>>()?.concat(), axes })
    }

    /// Values that are negative are reduced here.
    fn of_residues(primes: &[u64], operand: &Operand) -> Result<Self> {
        let (axes, len) = match operand.axes()[..] {
            [ref axes @ .., rows, len] if rows == primes.len() => (axes.to_vec(), len),
            [all] if all.is_multiple_of(primes.len()) => (Vec::new(), all / primes.len()),
            ref axes => {
                let (count, rule) = (primes.len(), "so the axis before the last must have that length");
                return Err(Error::bad_input(format!(
                    "there are {count} moduli, {rule}, but an operand has the shape {axes:?}"
                )));
            }
        };
        let reduce = |(index, value): (usize, i128)| {
            u64::try_from(value).unwrap_or_else(|_| value.rem_euclid(primes[index / len % primes.len()].into()) as u64)
        };
        Ok(Self { values: operand.by_rows::<i128>()?.into_iter().enumerate().map(reduce).collect(), axes })
    }

    fn count(&self) -> usize {
        self.axes.iter().product()
    }
}

fn transform(way: Way, points: &Points) -> Result<Transform> {
    if points.textbook.len.is_some() || matches!(points.axis, Some(0 | -2)) {
        return Err(Error::bad_input("with --moduli, a transform takes the whole of the last axis"));
    }
    let plain = match way {
        Way::Forward => Transform::forward(),
        Way::Inverse => Transform::inverse(),
        Way::Extend(factor) => Transform::extend(factor),
    };
    let rooted = points
        .root
        .iter()
        .cloned()
        .fold(points.named_root.into_iter().fold(plain, Transform::named_root), Transform::root);
    Ok(points.coset.iter().cloned().fold(rooted, Transform::coset).order(points.order.unwrap_or_default()))
}

fn compute(rns: &Rns, operation: &Operation, [a, b]: [&Residues; 2]) -> Result<Residues> {
    let (axes, pairs) = match (operation, a.axes.split_last(), b.axes.split_last()) {
        (Operation::Dot(_), Some((pairs, own)), Some((others, axes))) if pairs == others => {
            (batch_axes(own, axes)?, *pairs)
        }
        (Operation::Dot(_), None, None) => (&[][..], 1),
        (Operation::Dot(_), ..) => return Err(unpaired(&a.count(), &b.count())),
        _ => (batch_axes(&a.axes, &b.axes)?, 1),
    };
    let count = axes.iter().product();
    let [x, y] = [a, b].map(|own| {
        if own.count() == count * pairs {
            own.values.as_slice().into()
        } else {
            std::borrow::Cow::from(own.values.repeat(count))
        }
    });
    let values = match operation {
        Operation::Mul(part) | Operation::Dot(part) => {
            rns.dot(&*x, &*y, pairs).part(part.clone()).batch(count).compute()
        }
        Operation::Add => rns.add(&x, &y, count),
        Operation::Sub => rns.sub(&x, &y, count),
        Operation::Pointwise => rns.pointwise(&x, &y, count),
        Operation::Scale => match &rns.to_integers(&b.values)?[..] {
            [c] if b.count() == 1 => rns.scale(&x, c, count),
            _ => return Err(Error::bad_input("the factor must be one number")),
        },
        Operation::Transform(way, points) => rns.transform(&x, count, &transform(*way, points)?),
        Operation::ToResidues | Operation::FromResidues { .. } => Ok(x.into_owned()),
        _ => {
            return Err(Error::bad_input(
                "--moduli is for products, transforms and work term by term; for this, give their product as --mod",
            ));
        }
    };
    Ok(Residues { values: values?, axes: axes.to_vec() })
}

pub fn run(operation: &Operation, given: &Operands, paths: &[Option<PathBuf>], flags: &Common) -> Result<()> {
    let (primes, is_to) = (&flags.ring.moduli, matches!(operation, Operation::ToResidues));
    let centring = if let Operation::FromResidues { is_centred } = *operation { Some(is_centred) } else { None };
    ArrayJob::run("--moduli", (given, centring.is_some()), paths, flags, &|job| {
        let rns = job.session.engine.ring_rns(primes)?;
        let has_residues = |operand: &Operand| centring.is_some() || (operand.axes().len() > 1 && !is_to);
        let size = |operand: &Operand| {
            let (rows, axes) = (if has_residues(operand) { primes.len() } else { 1 }, operand.axes());
            let len = if let [_, .., len] = axes[..] { len } else { operand.terms() / rows };
            (operand.terms() / (rows * len).max(1), len)
        };
        let (first, second) = (size(&job.operands[0]), job.operands.get(1).map_or((0, 0), |operand| size(operand)));
        if is_to && first.0 > 1 && job.format != Format::Npy {
            return Err(Error::bad_input("text cannot hold the residues of several polynomials; write them as .npy"));
        }
        let lens = [first.1, second.1, operation.result_terms(first.1, second.1)];
        job.hold([first.0.max(second.0), primes.len()], lens)?;
        let read = |operand: &Operand| match has_residues(operand) {
            true => Residues::of_residues(primes, operand),
            false => Residues::of_integers(&rns, operand),
        };
        let operands = job.operands.iter().map(|operand| read(operand)).collect::<Result<Vec<_>>>()?;
        let result = job.session.compute(|engine| {
            compute(&engine.ring_rns(primes)?, operation, [&operands[0], &operands[operands.len() - 1]])
        })?;
        let len = result.values.len() / (result.count() * primes.len()).max(1);
        if is_to || (job.format == Format::Npy && centring.is_none()) {
            return job.write(&result.values, &[&result.axes[..], &[primes.len(), len]].concat());
        }
        let lift = if centring == Some(true) { Rns::to_centred_integers } else { Rns::to_integers };
        let rows = result.values.chunks((primes.len() * len).max(1)).map(|polynomial| lift(&rns, polynomial));
        job.write(&rows.collect::<polymul::Result<Vec<_>>>()?.concat(), &[&result.axes[..], &[len]].concat())
    })
}
