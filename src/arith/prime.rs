//! The fields of the prime lanes.

use super::{Arithmetic, Modulus, Node};

/// An odd prime below 2^30, so that lazily reduced values up to 4p fit a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prime {
    pub p: u32,
    /// p^-1 modulo 2^32.
    pub inverse: u32,
    /// Roots of unity exist up to order 2 to this power.
    pub max_log_order: u32,
    /// A primitive root of that order.
    root: u32,
    /// 2^32 modulo p: the one of Montgomery form.
    pub radix: Factor,
    pub one: Factor,
}

/// A constant below its modulus m < 2^31, with floor(value 2^32 / m) for Shoup's multiplication.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Factor {
    pub value: u32,
    pub quotient: u32,
}

impl Factor {
    pub fn new(value: u32, modulus: u32) -> Self {
        Self { value, quotient: ((u64::from(value) << 32) / u64::from(modulus)) as u32 }
    }

    /// The product with any word, reduced. The estimated quotient is at most one short, hence one subtraction.
    #[inline(always)]
    pub fn times(self, word: u32, modulus: u32) -> u32 {
        let quotient = ((u64::from(word) * u64::from(self.quotient)) >> 32) as u32;
        let lazy = word.wrapping_mul(self.value).wrapping_sub(quotient.wrapping_mul(modulus));
        lazy.min(lazy.wrapping_sub(modulus))
    }
}

impl Prime {
    pub const BITS: u32 = 30;

    /// The field of this modulus, if it can be a lane.
    pub fn new(modulus: &Modulus) -> Option<Self> {
        let p = u32::try_from(modulus.value()).ok().filter(|&p| p > 2 && p >> Self::BITS == 0 && modulus.is_prime())?;
        let largest = modulus.largest();
        let non_square = (2..largest + 1).find(|&base| modulus.pow(base, largest / 2) == largest)?;
        let max_log_order = largest.trailing_zeros();
        Some(Self {
            p,
            // Newton's iteration doubles the correct low bits, of which p itself has three.
            inverse: (0..4).fold(p, |x, _| x.wrapping_mul(2u32.wrapping_sub(p.wrapping_mul(x)))),
            max_log_order,
            root: modulus.pow(non_square, largest >> max_log_order) as u32,
            radix: Factor::new(modulus.reduce(1 << 32) as u32, p),
            one: Factor::new(1, p),
        })
    }

    /// [`Factor::new`] without a division: value 2^32 less its residue is a multiple of p, so the inverse divides it.
    #[inline(always)]
    pub fn factor(self, value: u32) -> Factor {
        Factor { value, quotient: self.montgomery(value).wrapping_neg().wrapping_mul(self.inverse) }
    }

    /// word 2^32 modulo p.
    #[inline(always)]
    pub fn montgomery(self, word: u32) -> u32 {
        self.radix.times(word, self.p)
    }

    /// value / 2^32 modulo p, for a value below p 2^32.
    #[inline(always)]
    pub fn unscale(self, value: u64) -> u32 {
        let multiple = u64::from((value as u32).wrapping_mul(self.inverse)) * u64::from(self.p);
        self.sub((value >> 32) as u32, (multiple >> 32) as u32)
    }

    #[inline(always)]
    pub fn reduce(self, value: u64) -> u32 {
        self.add(self.montgomery((value >> 32) as u32), self.one.times(value as u32, self.p))
    }

    pub fn pow(self, base: u32, exponent: u64) -> u32 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    pub fn invert(self, value: u32) -> u32 {
        self.pow(value, u64::from(self.p - 2))
    }

    /// value / 2^`log` modulo p, for `log` up to 32.
    #[inline]
    pub fn shift_down(self, value: u32, log: u32) -> u32 {
        self.unscale(u64::from(value) << (32 - log))
    }

    /// The primitive root of order 2^`log_order`; each is the square of the next.
    pub fn root_of_order(self, log_order: u32) -> u32 {
        self.pow(self.root, 1 << (self.max_log_order - log_order))
    }

    /// The w of the node's x^n - w.
    pub fn node_root(self, node: Node) -> u32 {
        self.pow(self.root_of_order(node.log_order()), node.exponent())
    }
}

/// On reduced values.
impl Arithmetic for Prime {
    type Value = u32;
    #[inline(always)]
    fn add(self, x: u32, y: u32) -> u32 {
        let sum = x.wrapping_add(y);
        sum.min(sum.wrapping_sub(self.p))
    }
    #[inline(always)]
    fn sub(self, x: u32, y: u32) -> u32 {
        let difference = x.wrapping_sub(y);
        difference.min(difference.wrapping_add(self.p))
    }
    #[inline(always)]
    fn mul(self, x: u32, y: u32) -> u32 {
        self.unscale(u64::from(self.montgomery(x)) * u64::from(y))
    }
    #[inline(always)]
    fn half(self, x: u32) -> u32 {
        x.wrapping_add((x & 1).wrapping_neg() & self.p) >> 1
    }
}
