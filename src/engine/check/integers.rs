//! The check of exact results.

use super::fingerprint::fixed_points;
use super::{Fingerprint, Probe, Sampler, all_items, fresh_points};
use crate::arith::{Arithmetic, Modulus, Node, Prime, Words};
use crate::cpu::Cpu;
use crate::cpu::evaluate::{CLIMB_LEN, Descents, MAX_POINTS, PrimePoints};
use crate::engine::integers::multiply_on;
use crate::engine::{Device, Job};
use crate::gpu::Format;
use crate::plan::thresholds::{CHECK_BITS, CHECK_FIELD_RATIO, GPU_MAX_ELEMENTS};
use crate::plan::{Shape, Target};
use crate::progress::Progress;
use crate::{Error, Result, Verify, memory};
use std::array::from_fn;
use std::ops::Range;

pub type Residues = [u32; MAX_POINTS];

pub struct FieldProbe<'a> {
    cpu: &'a Cpu,
    prime: Prime,
    /// Those past the ones in use are zero.
    points: [u32; MAX_POINTS],
    count: usize,
    descents: Vec<Descents>,
    evaluator: PrimePoints,
}

impl<'a> FieldProbe<'a> {
    /// For the fingerprints of polynomials of any length that the prime and a device allow.
    pub fn fixed(cpu: &'a Cpu, prime: Prime) -> Self {
        let longest = (prime.p as usize / CHECK_FIELD_RATIO).clamp(1, GPU_MAX_ELEMENTS as usize);
        Self::new(cpu, prime, (longest, CHECK_BITS), fixed_points())
    }

    /// Enough points that a nonzero polynomial of `len` terms, at most a quarter of the prime, vanishes at all of them
    /// with probability at most 2^-`bits`: it has fewer than `len` roots.
    fn new(cpu: &'a Cpu, prime: Prime, (len, bits): (usize, f64), mut rng: fastrand::Rng) -> Self {
        let count = ((bits / (f64::from(prime.p - 1) / len as f64).log2()).ceil() as usize).min(MAX_POINTS);
        let points = from_fn(|index| if index < count { rng.u32(1..prime.p) } else { 0 });
        let descents = |&point: &u32| {
            let inverse = prime.invert(point);
            from_fn(|log| prime.factor(prime.pow(inverse, 1 << log)))
        };
        let descents = points[..count].iter().map(descents).collect();
        Self { cpu, prime, points, count, descents, evaluator: PrimePoints::new(cpu.set, prime, &points[..count]) }
    }

    fn accepts(&self, shape: &Shape, [a, b]: [Words; 2], result: Words) -> bool {
        let shared_b = (shape.b_count() == 1).then(|| self.evaluate(b));
        all_items(result.data, shape.out_len() * result.width, |item| {
            let [a_range, b_range, out_range] = shape.item(item);
            let (a, b) = (a.slice(a_range), b.slice(b_range));
            let at = [self.evaluate(a), shared_b.unwrap_or_else(|| self.evaluate(b))];
            self.discrepancy(shape, [a, b], at, self.evaluate(result.slice(out_range)))[..self.count]
                .iter()
                .all(|&x| x == 0)
        })
    }
}

impl Probe for FieldProbe<'_> {
    type Terms<'a> = Words<'a>;
    type Values = Residues;

    fn slice(terms: Self::Terms<'_>, range: Range<usize>) -> Self::Terms<'_> {
        terms.slice(range)
    }

    fn evaluate(&self, terms: Words) -> Self::Values {
        self.evaluator.evaluate(terms)
    }

    fn power(&self, exponent: usize) -> Self::Values {
        from_fn(|index| if index < self.count { self.prime.pow(self.points[index], exponent as u64) } else { 0 })
    }

    fn staircase(&self, a: Words, b: Words) -> Self::Values {
        let (mut a_strip, mut b_strip) = ([0; CLIMB_LEN], [0; CLIMB_LEN]);
        let mut state = [self.zero(); 2];
        for start in (0..b.len()).step_by(CLIMB_LEN) {
            let len = CLIMB_LEN.min(b.len() - start);
            let mirrored = (b.len() - start - len).min(a.len())..(b.len() - start).min(a.len());
            a_strip.fill(0);
            self.cpu.reduce(&self.prime, a.slice(mirrored.clone()), &mut a_strip[..mirrored.len()]);
            a_strip[..len].reverse();
            self.cpu.reduce(&self.prime, b.slice(start..start + len), &mut b_strip[..len]);
            // In a short last strip, what is left of earlier b_j meets only zeros.
            self.evaluator.climb(&self.descents, &mut state, &a_strip, &b_strip);
        }
        state[1].map(|sum| self.prime.montgomery(sum))
    }

    fn wrap_root(&self, node: Node) -> Self::Values {
        [self.prime.node_root(node); MAX_POINTS]
    }

    fn zero(&self) -> Self::Values {
        [0; MAX_POINTS]
    }

    fn add(&self, x: Self::Values, y: Self::Values) -> Self::Values {
        from_fn(|index| self.prime.add(x[index], y[index]))
    }

    fn sub(&self, x: Self::Values, y: Self::Values) -> Self::Values {
        from_fn(|index| self.prime.sub(x[index], y[index]))
    }

    fn mul(&self, x: Self::Values, y: Self::Values) -> Self::Values {
        from_fn(|index| self.prime.mul(x[index], y[index]))
    }
}

impl Sampler for FieldProbe<'_> {
    fn format(&self) -> Format {
        Format::Residues(self.prime)
    }

    fn suits(&self, len: usize, _: &Fingerprint<Residues>) -> bool {
        len <= self.prime.p as usize / CHECK_FIELD_RATIO
    }

    fn fingerprint(&self, words: &[u32]) -> Fingerprint<Residues> {
        Fingerprint { values: self.evaluate(Words::residues(words)), norm: 0.0 }
    }

    fn row(&self, exponent: usize) -> Vec<u32> {
        self.power(exponent)[..self.count].iter().map(|&power| self.prime.montgomery(power)).collect()
    }

    fn parse_row(&self, words: &[u32]) -> (Residues, f64) {
        (from_fn(|index| words.get(index).map_or(0, |word| word % self.prime.p)), 0.0)
    }

    fn values_agree(&self, x: Residues, y: Residues, _: f64) -> bool {
        x[..self.count] == y[..self.count]
    }

    fn terms_agree(&self, x: &[u32], y: &[u32], _: f64) -> bool {
        x == y
    }
}

/// Uniformly one of the 26 million primes between 2^29 and 2^30.
fn random_prime() -> Prime {
    let mut rng = fresh_points();
    loop {
        let candidate = Modulus::new((rng.u32(1 << 29..1 << 30) | 1).into());
        if let Some(prime) = candidate.ok().as_ref().and_then(Prime::new) {
            return prime;
        }
    }
}

/// `result` holds residues modulo a prime that is strong enough to check in, or the integers themselves.
pub fn integers(job: Job, shape: &Shape, operands: [Words; 2], returned: &Target, result: Words) -> Result<()> {
    let accepts = |prime, bits| {
        FieldProbe::new(job.cpu(), prime, (shape.out_len(), bits), fresh_points()).accepts(shape, operands, result)
    };
    let is_right = match (job.engine.settings.verify, returned.prime) {
        (Verify::Off, _) => true,
        (Verify::Quick, Some(prime)) => accepts(prime, CHECK_BITS),
        // An error below 2^768 is a multiple of at most 26 such primes, so each misses it with probability below
        // 2^-19.9 + 2^-16.
        (Verify::Quick, None) => (0..2).all(|_| accepts(random_prime(), CHECK_BITS / 2.0 + 1.0)),
        (Verify::Full, _) => {
            let mut expected = memory::zeros(result.data.len())?;
            let job = job.unbounded().with_spectra(None).with_progress(Progress::NONE);
            multiply_on(job, Device::Cpu, *shape, operands, returned, &mut expected)?;
            expected == result.data
        }
    };
    if is_right { Ok(()) } else { Err(Error::CheckFailed) }
}
