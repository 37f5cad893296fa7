//! The schoolbook method on whole limbs. Eight limbs of one number meet each limb of the other, while their sums stay in
//! registers.

use crate::cpu::simd::InstructionSet;

const ROW: usize = 8;

#[derive(Clone, Copy)]
pub struct Rows {
    #[cfg(target_arch = "x86_64")]
    has_two_carries: bool,
}

impl Rows {
    #[inline]
    pub fn new(_set: InstructionSet) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            has_two_carries: _set.has_two_carries(),
        }
    }

    /// `product` is as long as both numbers together.
    pub fn multiply(self, short: &[u64], long: &[u64], product: &mut [u64]) {
        let (rows, last_limbs) = short.as_chunks::<ROW>();
        product[..long.len()].fill(0);
        for (index, row) in rows.iter().enumerate() {
            let (low, high) = product[index * ROW..].split_at_mut(long.len());
            high[..ROW].copy_from_slice(&self.add_product(row, long, low));
        }
        for (at, &limb) in (rows.len() * ROW..).zip(last_limbs) {
            let mut carry = 0;
            for (sum, &other) in product[at..].iter_mut().zip(long) {
                (*sum, carry) = multiply_add(limb, other, *sum, carry);
            }
            product[at + long.len()] = carry;
        }
    }

    /// Adds to as many sums as `number` has limbs, and gives the limbs above them.
    #[inline(always)]
    fn add_product(self, row: &[u64; ROW], number: &[u64], sums: &mut [u64]) -> [u64; ROW] {
        let mut high = [0; ROW];
        #[cfg(target_arch = "x86_64")]
        if self.has_two_carries {
            for (sum, &limb) in sums.iter_mut().zip(number) {
                // SAFETY: `new` has found the instructions. They read the 64 bytes of the row, and write only the
                // registers that are named here.
                unsafe {
                    std::arch::asm!(
                        "xor {low:e}, {low:e}",
                        "adox {sum}, {0}", "mulx {0}, {low}, [{row}]", "adcx {sum}, {low}",
                        "adox {0}, {1}", "mulx {1}, {low}, [{row} + 8]", "adcx {0}, {low}",
                        "adox {1}, {2}", "mulx {2}, {low}, [{row} + 16]", "adcx {1}, {low}",
                        "adox {2}, {3}", "mulx {3}, {low}, [{row} + 24]", "adcx {2}, {low}",
                        "adox {3}, {4}", "mulx {4}, {low}, [{row} + 32]", "adcx {3}, {low}",
                        "adox {4}, {5}", "mulx {5}, {low}, [{row} + 40]", "adcx {4}, {low}",
                        "adox {5}, {6}", "mulx {6}, {low}, [{row} + 48]", "adcx {5}, {low}",
                        "adox {6}, {7}", "mulx {7}, {low}, [{row} + 56]", "adcx {6}, {low}",
                        "mov {low:e}, 0", "adox {7}, {low}", "adcx {7}, {low}",
                        inout(reg) high[0], inout(reg) high[1], inout(reg) high[2], inout(reg) high[3],
                        inout(reg) high[4], inout(reg) high[5], inout(reg) high[6], inout(reg) high[7],
                        sum = inout(reg) *sum, low = out(reg) _, row = in(reg) row, in("rdx") limb,
                        options(pure, readonly, nostack),
                    );
                }
            }
            return high;
        }
        for (sum, &limb) in sums.iter_mut().zip(number) {
            let mut carry;
            (*sum, carry) = multiply_add(row[0], limb, high[0], *sum);
            for index in 1..ROW {
                (high[index - 1], carry) = multiply_add(row[index], limb, high[index], carry);
            }
            high[ROW - 1] = carry;
        }
        high
    }
}

/// The low limb and the high limb of x y + z + w.
#[inline(always)]
fn multiply_add(x: u64, y: u64, z: u64, w: u64) -> (u64, u64) {
    let sum = u128::from(x) * u128::from(y) + u128::from(z) + u128::from(w);
    (sum as u64, (sum >> 64) as u64)
}
