//! Arithmetic on single coefficients of GF(p)[y]/F, where F is monic and has the degree d.
//!
//! A coefficient is stored as words. For an odd p they are its d residues, lowest degree first. For p = 2 they are one
//! integer, whose bit i is the coefficient of y^i.

use super::{Arithmetic, Modular, Modulus, Prime, Words};
use crate::lean::{Collected, vec_of};
use crate::stop::{Result, Stop};

/// The product of two polynomials over GF(2), of which each bit is a term.
#[inline]
pub fn carryless_product(x: u64, y: u64) -> u128 {
    // Bits that lie five apart leave room for the carries of an ordinary product: at most 13 terms meet.
    const FIFTHS: u128 = ((u128::MAX >> 3) / 31) | (1 << 125);
    const PLACES: [u128; 5] = [FIFTHS, FIFTHS << 1, FIFTHS << 2, FIFTHS << 3, FIFTHS << 4];
    let part = |value: u64, place: usize| u128::from(value & PLACES[place % 5] as u64);
    (0..5).fold(0, |product, place| {
        product | (0..5).fold(0, |sum, own| sum ^ (part(x, own) * part(y, 5 + place - own))) & PLACES[place]
    })
}

#[derive(Debug, PartialEq)]
pub struct ExtensionField {
    pub base: Modulus,
    /// The lane of an odd p.
    pub prime: Option<Prime>,
    /// y^d in terms of the lower powers.
    pub wrap: Vec<u64>,
    /// For p = 2: what each value of each byte above the low d bits of a product reduces to.
    reductions: Vec<[u64; 256]>,
}

impl ExtensionField {
    /// `low` has the reduced terms of F but the last: at least one, and for p = 2 at most 64.
    pub fn new(base: Modulus, low: &[u64]) -> Self {
        let wrap = vec_of(low.iter().map(|&term| base.sub(0, term)));
        let mut field = Self { base, prime: Prime::new(&base), wrap, reductions: Vec::new() };
        if field.is_binary() {
            let (first, top) = (field.wrap.iter().rev().fold(0, |high, bit| high << 1 | bit), 1 << (low.len() - 1));
            let times_y = |&power: &u64| Some((power & !top) << 1 ^ if power & top == 0 { 0 } else { first });
            let powers = vec_of(std::iter::successors(Some(first), times_y).take(low.len().next_multiple_of(8)));
            let table = |powers: &[u64]| {
                let mut table = [0; 256];
                (1..256usize)
                    .for_each(|byte| table[byte] = table[byte & (byte - 1)] ^ powers[byte.trailing_zeros() as usize]);
                table
            };
            field.reductions = powers.chunks(8).map(table).collected();
        }
        field
    }

    pub fn degree(&self) -> usize {
        self.wrap.len()
    }

    pub fn is_binary(&self) -> bool {
        self.prime.is_none()
    }

    /// The powers of y in a product of two coefficients.
    pub fn powers(&self) -> usize {
        2 * self.degree() - 1
    }

    /// The bits that a coefficient is stored in.
    pub fn bits(&self) -> usize {
        self.degree() * if self.is_binary() { 1 } else { 32 * self.base.width() }
    }

    /// Words in a coefficient.
    pub fn width(&self) -> usize {
        self.bits().div_ceil(32)
    }

    /// For terms of at least that width.
    pub fn refuse_wider(&self, terms: Words) -> Result<()> {
        let (whole, spare) = (self.bits() / 32, self.bits() % 32);
        let is_wider = |term: &[u32]| term[whole] >> spare != 0 || term[whole + 1..].iter().any(|&word| word != 0);
        let Some(index) = (terms.width > whole).then(|| terms.iter().position(is_wider)).flatten() else {
            return Ok(());
        };
        let unit = if self.is_binary() { "bits" } else { "residues" };
        Err(Stop::invalid(format!(
            "coefficient {index} is too wide for the field, whose elements have {} {unit}",
            self.degree()
        )))
    }

    /// The reduced coefficient of y^`power` in a term.
    #[inline]
    pub fn residue(&self, term: &[u32], power: usize) -> u64 {
        let stored = match self.base.width() {
            _ if self.is_binary() => (term[power / 32] >> (power % 32) & 1).into(),
            1 => term[power].into(),
            _ => u64::from(term[2 * power]) | u64::from(term[2 * power + 1]) << 32,
        };
        if self.base.is_reduced(stored) { stored } else { self.base.reduce(stored.into()) }
    }

    pub fn residues(&self, term: &[u32]) -> Vec<u64> {
        (0..self.degree()).map(|power| self.residue(term, power)).collected()
    }

    /// Fills a term with at most d reduced residues, and then zeros.
    #[inline]
    pub fn store(&self, residues: impl Iterator<Item = u64>, term: &mut [u32]) {
        term.fill(0);
        for (power, residue) in residues.enumerate() {
            match self.base.width() {
                _ if self.is_binary() => term[power / 32] |= (residue as u32) << (power % 32),
                1 => term[power] = residue as u32,
                _ => [term[2 * power], term[2 * power + 1]] = bytemuck::cast(residue),
            }
        }
    }

    /// For p = 2, of a product of two coefficients.
    #[inline]
    pub fn reduce_bits(&self, product: u128) -> u64 {
        let (low, high) = (product as u64 & u64::MAX >> (64 - self.degree()), (product >> self.degree()) as u64);
        self.reductions.iter().zip(high.to_le_bytes()).fold(low, |sum, (table, byte)| sum ^ table[usize::from(byte)])
    }

    /// Leaves the remainder modulo F in the first d of these residues.
    pub fn reduce(&self, powers: &mut [u64]) {
        for top in (self.degree()..powers.len()).rev() {
            let (low, high) = powers.split_at_mut(top);
            for (sum, &term) in low[top - self.degree()..].iter_mut().zip(&self.wrap).filter(|pair| *pair.1 != 0) {
                *sum = self.base.add(*sum, self.base.mul(term, high[0]));
            }
        }
    }

    /// Adds or subtracts reduced terms, as far as both slices go.
    pub fn add(&self, sums: &mut [u32], terms: &[u32], subtract: bool) {
        if self.is_binary() {
            return sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum ^= term);
        }
        let width = self.base.width();
        for (sum, term) in sums.chunks_exact_mut(width).zip(terms.chunks_exact(width)) {
            let [x, y] = [self.residue(sum, 0), self.residue(term, 0)];
            self.store([if subtract { self.base.sub(x, y) } else { self.base.add(x, y) }].into_iter(), sum);
        }
    }

    /// Multiplies a term by another. `scratch` may be anything, and saves an allocation if it is used again.
    pub fn multiply(&self, term: &mut [u32], factor: &[u32], scratch: &mut Vec<u64>) {
        if self.is_binary() {
            let product = self
                .reduce_bits(carryless_product(<Modulus as Modular>::value(term), <Modulus as Modular>::value(factor)));
            return term.copy_from_slice(&bytemuck::cast::<_, [u32; 2]>(product)[..term.len()]);
        }
        let (degree, base) = (self.degree(), self.base);
        scratch.clear();
        scratch
            .extend([&*term, factor].into_iter().flat_map(|term| (0..degree).map(|power| self.residue(term, power))));
        for power in 0..self.powers() {
            let pairs = (power.saturating_sub(degree - 1)..degree.min(power + 1))
                .map(|own| (scratch[own], scratch[degree + power - own]));
            let sum = match base.width() {
                1 => base.reduce(pairs.map(|(x, y)| u128::from(x * y)).sum()),
                _ => pairs.fold(0, |sum, (x, y)| base.add(sum, base.mul(x, y))),
            };
            scratch.push(sum);
        }
        self.reduce(&mut scratch[2 * degree..]);
        self.store(scratch[2 * degree..][..degree].iter().copied(), term);
    }

    /// By Euclid's algorithm, since F need not be irreducible.
    pub fn inverse(&self, term: &[u32]) -> Result<Vec<u32>> {
        let (base, given) = (self.base, self.residues(term));
        let field = self.wrap.iter().map(|&term| base.sub(0, term)).chain([1]).collected();
        // A remainder, and the multiple of the term that it is modulo F.
        let (mut upper, mut lower): ([Vec<u64>; 2], _) = ([field, Vec::new()], [given.clone(), vec![1]]);
        loop {
            while lower[0].pop_if(|last| *last == 0).is_some() {}
            let Some(leading) = lower[0].last().map(|&last| base.invert(last)) else { break };
            if lower[0].len() == 1 {
                let mut inverse = vec![0; self.width()];
                self.store(lower[1].iter().map(|&term| base.mul(term, leading)), &mut inverse);
                return Ok(inverse);
            }
            while let Some(shift) = upper[0].len().checked_sub(lower[0].len()) {
                let factor = base.mul(leading, upper[0][upper[0].len() - 1]);
                for (sums, terms) in upper.iter_mut().zip(&lower) {
                    sums.resize(sums.len().max(shift + terms.len()), 0);
                    sums[shift..]
                        .iter_mut()
                        .zip(terms)
                        .for_each(|(sum, &term)| *sum = base.sub(*sum, base.mul(factor, term)));
                }
                while upper[0].pop_if(|last| *last == 0).is_some() {}
            }
            std::mem::swap(&mut upper, &mut lower);
        }
        let shown = if self.is_binary() { <Modulus as Modular>::value(term).to_string() } else { format!("{given:?}") };
        let cause = if upper[0].len() > self.degree() {
            ""
        } else {
            ": the field polynomial is reducible, and shares a factor with it"
        };
        Err(Stop::invalid(format!("this must divide by {shown}, which has no inverse{cause}")))
    }
}
