//! Coefficients in extension fields.

use super::gpu_faults::{forgiving, quiet_fault, until_refused};
use super::support::integers::{matrix_product, reduced};
use super::support::*;
use polymul::internals::runtime::thresholds::MAX_COMPONENT_DEGREE;
use polymul::{Backend, BigInt, BigRational, Engine, FieldElement, Part, Ring, Schedule, U256, Verify};
use std::collections::BTreeSet;

const BABYBEAR: u64 = 15 << 27 | 1;

/// The prime, and the terms of F.
struct Field(u64, Vec<i128>);

/// F is y^`degree` plus these terms.
fn field(p: u64, degree: usize, low: &[i128]) -> Field {
    Field(p, (0..=degree).map(|power| low.get(power).copied().unwrap_or((power == degree).into())).collect())
}

/// All are irreducible.
fn fields() -> [Field; 7] {
    [
        field(BABYBEAR, 4, &[-11]),
        field(0xffff_ffff_0000_0001, 2, &[-7]),
        field(2, 8, &[1, 1, 0, 1, 1]),
        field(2, 64, &[1, 1, 0, 1, 1]),
        field(2, 1, &[]),
        field(3, 5, &[1, 2]),
        field(FRIENDLY.into(), 2 * MAX_COMPONENT_DEGREE, &[-3]),
    ]
}

impl Field {
    fn ring(&self, engine: &Engine) -> Ring<BigInt> {
        engine.ring_field(self.0, &self.1).unwrap()
    }

    fn degree(&self) -> usize {
        self.1.len() - 1
    }

    fn bits(&self) -> usize {
        if self.0 == 2 { 1 } else { 32 << usize::from(self.0 >> 32 > 0) }
    }

    fn element(&self, residues: &[BigInt]) -> BigInt {
        residues.iter().rev().fold(BigInt::ZERO, |high, residue| (high << self.bits()) + residue)
    }

    fn random(&self, seed: u64, len: usize) -> Vec<BigInt> {
        random(seed, len * self.degree(), |rng| BigInt::from(rng.u64(..self.0)))
            .chunks(self.degree())
            .map(|residues| self.element(residues))
            .collect()
    }

    /// As polynomials over the integers in y, with x a power of y that no product of coefficients reaches.
    fn matrix_product(&self, operands: [&[BigInt]; 2], sides: [usize; 3], part: &Part) -> Vec<BigInt> {
        let (degree, mask) = (self.degree(), &((BigInt::from(1) << self.bits()) - 1));
        let powers =
            |term: &BigInt| Vec::from_iter((0..2 * degree).map(|power| (term >> (power * self.bits())) & mask));
        let [a, b] = operands.map(|terms| Vec::from_iter(terms.iter().flat_map(powers)));
        let part = match *part {
            Part::Window(ref window) => Part::Window(2 * degree * window.start..2 * degree * window.end),
            Part::Cyclic(len) => Part::Cyclic(2 * degree * len),
            Part::Negacyclic(len) => Part::Negacyclic(2 * degree * len),
            _ => Part::Window(0..a.len() / sides[0] / sides[1] + b.len() / sides[1] / sides[2] - 2 * degree),
        };
        let remainder = |powers: &mut [BigInt]| {
            for top in (degree..powers.len()).rev() {
                let lead = powers[top].clone();
                powers[top - degree..].iter_mut().zip(&self.1).for_each(|(sum, term)| *sum -= &lead * term);
            }
            self.element(&reduced(&powers[..degree], self.0))
        };
        matrix_product([&a, &b], sides, &part).chunks_mut(2 * degree).map(remainder).collect()
    }
}

#[test]
fn products_and_their_sums_match_the_definition() {
    let cramped = Engine::builder().backend(Backend::Cpu).memory_budget(96 << 10).build().unwrap();
    let engines = [cpus(), quick_engines().split_off(1), vec![("cramped".into(), cramped)]].concat();
    for field in fields() {
        let len = (128 / field.degree()).clamp(3, 32);
        for (sides, part) in [
            ([1; 3], Part::Whole),
            ([1; 3], Part::Negacyclic(len)),
            ([2, 2, 1], Part::Cyclic(len)),
            ([1, 2, 1], Part::Window(2..3 * len)),
        ] {
            let (a, b) = (field.random(1, sides[0] * sides[1] * len), field.random(2, sides[1] * len));
            let expected = field.matrix_product([&a, &b], sides, &part);
            for (name, engine) in &engines {
                let (ring, context) =
                    (field.ring(engine), format!("{name}, {}^{}, {sides:?}, {part:?}", field.0, field.degree()));
                assert_same(&ring.matmul(&a, &b, sides).part(part.clone()).compute().unwrap(), &expected, &context);
                let shared = ring.prepare(&b).unwrap();
                assert_same(
                    &ring.matmul(&[&a[..], &a].concat(), &shared, sides).batch(2).part(part.clone()).compute().unwrap(),
                    &[&expected[..], &expected].concat(),
                    &context,
                );
            }
        }
    }
}

#[test]
fn the_quartic_kernel_agrees_with_a_field_that_has_none() {
    // y^4 - 3 is the same field as (y + 1)^4 - 3, with y + 1 for y.
    let (p, binomials) = (0x7f00_0001, [[1, 1, 1, 1], [0, 1, 2, 3], [0, 0, 1, 3], [0, 0, 0, 1]]);
    let shifted = |terms: &[FieldElement<u32, 4>]| {
        Vec::from_iter(terms.iter().map(|term| {
            FieldElement(binomials.map(|row| {
                (row.iter().zip(term.0).map(|(&k, residue)| k * u64::from(residue)).sum::<u64>() % p) as u32
            }))
        }))
    };
    let other = cpu().ring_field(p, &[-2, 4, 6, 4, 1]).unwrap();
    for ([n, m], part) in [
        ([1, 1], Part::Whole),
        ([600, 450], Part::Whole),
        ([700, 700], Part::Whole),
        ([3, 9000], Part::Window(5..8000)),
        ([8192; 2], Part::Negacyclic(8192)),
    ] {
        let [a, b] = [(1, n), (2, m)].map(|(seed, len)| {
            random(seed, len, |rng| FieldElement([(); 4].map(|()| rng.u32(..).min(p as u32 - 1 + rng.u32(..3)))))
        });
        for (name, engine) in cpus() {
            let ring = engine.ring_field(p, &[-3, 0, 0, 0, 1]).unwrap();
            for b in [&b, &a] {
                let expected = other.product(&shifted(&a), &shifted(b)).part(part.clone()).compute().unwrap();
                assert_same(
                    &shifted(&ring.product(&a, b).part(part.clone()).compute().unwrap()),
                    &expected,
                    &format!("{name}, {n} by {m}"),
                );
            }
        }
    }
}

#[test]
fn the_algebra_undoes_itself() {
    for field in fields() {
        let (ring, len) = (field.ring(&cpu()), if field.degree() > 8 { 40 } else { 150 });
        let [mut a, mut b] = [1, 2].map(|seed| field.random(seed, len));
        (a[0], b[len - 1]) =
            (1.into(), if field.degree() == 1 { 1.into() } else { b[len - 1].clone() | BigInt::from(1) });
        let (product, low) = (ring.multiply(&a, &b).unwrap(), |a: &[BigInt], b: &[BigInt]| {
            ring.product(a, b).part(Part::Window(0..len)).compute().unwrap()
        });
        assert_eq!(
            ring.div_rem(&ring.add(&product, &a[..len - 1]).unwrap(), &b).unwrap(),
            (a.clone(), a[..len - 1].to_vec())
        );
        assert_eq!(low(&ring.inverse_series(&a, len).unwrap(), &product), b);
        let points = &Vec::from_iter(BTreeSet::from_iter(field.random(3, len)));
        let values = [&a, &b, &product].map(|p| ring.evaluate(p, points).unwrap());
        assert_eq!(ring.pointwise(&values[0], &values[1]).unwrap(), values[2]);
        assert_eq!(ring.evaluate(&ring.interpolate(points, &values[0]).unwrap(), points).unwrap(), values[0]);
        assert!(
            ring.evaluate(&ring.from_roots(points).unwrap(), points)
                .unwrap()
                .iter()
                .all(|value| *value == BigInt::ZERO)
        );
        assert_eq!(
            ring.gcd(&product, &b).unwrap(),
            ring.scale(&b, &ring.batch_inverse(&b[len - 1..]).unwrap()[0]).unwrap()
        );
        let series = [&[BigInt::ZERO], &a[..len - 1]].concat();
        let composed = ring.compose_series(
            &ring.compose_series(&b, &series, len).unwrap(),
            &ring.revert_series(&series, len).unwrap(),
            len,
        );
        assert_eq!(composed.unwrap(), b);
        let seventh = ring.pow_series_rational(&a, &BigRational::new(1.into(), 7.into()), len).unwrap();
        assert_eq!(ring.pow_series(&seventh, &7u8.into(), len).unwrap(), a);
        if field.0 > 5 {
            assert_eq!(ring.exp_series(&ring.log_series(&a, len).unwrap(), len).unwrap(), a);
            let root = ring.sqrt_series(&low(&b, &b), len).unwrap();
            assert!(root == b || root == ring.sub(&[], &b).unwrap());
        }
    }
}

#[test]
fn arrays_agree_with_memory() {
    for ((name, engine), field) in
        quick_engines().iter().flat_map(|engine| fields().into_iter().take(5).map(move |field| (engine, field)))
    {
        let ring = engine.ring_field::<U256>(field.0, &field.1).unwrap();
        let [a, b] =
            [1, 2].map(|seed| Vec::from_iter(field.random(seed, 32).iter().map(|term| U256::try_from(term).unwrap())));
        let [x, y] = [&a, &b].map(|terms| ring.upload(terms).unwrap().reshape(&[2, 16]).unwrap());
        let chain = || {
            x.multiply_part(&y, Part::Negacyclic(16))?
                .sub(&x)?
                .pointwise(&y)?
                .scale(b[3])?
                .dot(&x, Part::Cyclic(9))?
                .slice(0, 1..8, -2)?
                .to_vec()
        };
        let host = cpu().ring_field::<U256>(field.0, &field.1).unwrap();
        let products = host.product(&a, &b).batch(2).part(Part::Negacyclic(16)).compute().unwrap();
        let scaled = host.scale(&host.pointwise(&host.sub(&products, &a).unwrap(), &b).unwrap(), &b[3]).unwrap();
        let sum = host.dot(&scaled, &a, 2).part(Part::Cyclic(9)).compute().unwrap();
        assert_eq!(chain().unwrap(), [7, 5, 3, 1].map(|degree| sum[degree]), "{name}, {}^{}", field.0, field.degree());

        let (rows, columns) = (
            Vec::from_iter(a.chunks(16).map(<[_]>::to_vec)),
            Vec::from_iter((0..16).map(|at| vec![a[at], a[16 + at]])),
        );
        let value = |p: &[U256], point: usize| host.evaluate(p, &b[point..=point]).unwrap()[0];
        let across = rows.iter().flat_map(|row| (0..3).map(|point| value(row, point)));
        assert_eq!(x.evaluate(&b[..3], 1).unwrap().to_vec().unwrap(), Vec::from_iter(across), "{name}");
        let down = (0..2).flat_map(|point| columns.iter().map(move |column| value(column, point)));
        assert_eq!(x.evaluate(&b[..2], 0).unwrap().to_vec().unwrap(), Vec::from_iter(down), "{name}");
        let sum = host.dot(&a, &b[..2], 2).compute().unwrap();
        assert_eq!(x.combine(&b[..2], 0).unwrap().to_vec().unwrap(), sum, "{name}");
        assert_eq!(x.evaluate(&[], 1).unwrap().shape(), [2, 0]);
        assert_eq!(engine.take_stats().host_steps == 0, name == "gpu", "{name}, {}^{}", field.0, field.degree());
    }
}

#[test]
fn bad_fields_and_elements_are_named() {
    let engine = cpu();
    let refusal = |p, f: &[i128]| engine.ring_field::<u8>(p, f).unwrap_err().to_string();
    assert!(refusal(15, &[1, 1]).contains("15 is not prime") && refusal(7, &[3, 14]).contains("constant"));
    assert!(refusal(7, &[1, 0, 2]).contains("monic") && refusal(2, &[1; 66]).contains("limit is 64"));
    assert!(refusal(2, &[1; 10]).contains("9 bits") && refusal(7, &[1, 0, 1]).contains("FieldElement<u32, 2>"));
    let (plain, one) = (engine.ring::<FieldElement<u32, 2>>(), &[FieldElement([1, 0])]);
    assert!(plain.multiply(one, one).is_err() && plain.gcd(one, one).is_err() && plain.batch_inverse(one).is_err());
    assert!(plain.verify(one, one, one, Part::Whole).is_err());
    let nibbles = engine.ring_field::<u8>(2, &[1, 1, 0, 0, 1]).unwrap();
    assert!(nibbles.multiply(&[1, 16], &[1]).unwrap_err().to_string().contains("coefficient 1 is too wide"));
    assert!(nibbles.fft(&[1, 2, 3]).is_err() && nibbles.verify(&[1], &[1], &[1], Part::Whole).is_err());
    // y^2 - 1 has the factor y + 1.
    let (split, factor) = (engine.ring_field(7, &[-1, 0, 1]).unwrap(), [FieldElement([1u32, 1])]);
    assert_eq!(split.multiply(&factor, &factor).unwrap(), [FieldElement([2, 2])]);
    assert_eq!(split.batch_inverse(&[FieldElement([0, 1])]).unwrap(), [FieldElement([0, 1])]);
    assert!(split.inverse_series(&factor, 2).unwrap_err().to_string().contains("reducible"));
}

#[test]
fn faults_in_a_field_are_caught() {
    let Some((engine, gpu)) = forgiving(Verify::Quick, Schedule::PerStage) else { return };
    for (seed, field) in (0..).zip(fields().into_iter().step_by(2).take(2)) {
        let a = Vec::from_iter(field.random(1, 30).iter().map(|term| U256::try_from(term).unwrap()));
        let ring = engine.ring_field(field.0, &field.1).unwrap();
        let expected = cpu().ring_field(field.0, &field.1).unwrap().multiply(&a, &a).unwrap();
        until_refused(seed, 8, |rng| {
            gpu.faults.arm(quiet_fault(rng, 2));
            let found =
                if rng.bool() { ring.multiply(&a, &a) } else { ring.upload(&a).and_then(|x| x.multiply(&x)?.to_vec()) };
            found.map(|found| assert_same(&found, &expected, "a square"))
        });
    }
}
