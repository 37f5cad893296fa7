//! Estimates how long work takes on the CPU and on a GPU.

use crate::lanes::Lane;
use crate::lean::MapBoth;
use crate::plan::{Dft, Ntt, Shape, Target};
use crate::runtime::threads::available;
use crate::runtime::thresholds::{
    BUS_BYTES_PER_SECOND, CPU_STAGE_SECONDS, DEVICE_BYTES_PER_SECOND, HOST_BYTES_PER_SECOND, POINT_OVERHEAD_STAGES,
};

/// Elements that a fused product moves for each point, and bits that a prime adds to the CRT.
const ELEMENTS_MOVED: f64 = 14.0;
const LANE_BITS: usize = 29;
/// How often the host passes over terms that it takes to fixed point, or whose transform it checks.
const SLOW_PASSES: usize = 3;

/// Work of a kind, as far as its cost goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Kind {
    /// For each term of result: its words in all lanes, on the CPU and on a GPU, and those that cross the bus.
    lane_words: [usize; 2],
    crossing_words: usize,
    /// The host's passes over those.
    host_passes: usize,
    /// Those of a product are 3.
    transforms: usize,
    /// Whether the host transforms the columns, which is about half of what the CPU would do.
    is_split: bool,
    log_len: u32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    pub kind: Kind,
    /// In all results, or 0 for work that a GPU does badly at any size.
    pub terms: usize,
}

impl Load {
    /// The operands' terms need so many words.
    pub fn of_products(shape: &Shape, widths: [usize; 2], target: &Target) -> Self {
        let log_len = (2 * shape.a_len.min(shape.b_len)).ilog2();
        let bits =
            target.modulus.map_or(32 * (widths[0] + widths[1]), |modulus| 2 * (modulus.value().ilog2() as usize + 1));
        let primes = (bits + log_len as usize).div_ceil(LANE_BITS);
        let (lane_words, returned, host_passes) = match target.lane {
            // A GPU takes f64 as integers of two words, three for a complex term. The check covers four for each result,
            // even where the device returns them as floats.
            Some(lane @ Lane::Floats { double: true, real }) => {
                ([lane.width(), if real { 5 } else { 15 }], if real { 4 } else { 12 }, SLOW_PASSES)
            }
            Some(lane @ Lane::Prime(_)) if lane.width() > 1 && lane.max_log_order() + 2 >= log_len => ([4, 2], 2, 1),
            Some(lane) if lane.max_log_order() + 3 >= log_len => ([lane.width(); 2], lane.width(), 1),
            _ => (
                [primes; 2],
                target.modulus.filter(|modulus| modulus.is_prime()).map_or(primes, |modulus| modulus.width()),
                1,
            ),
        };
        let crossing_words = returned + widths[0].max(widths[1]);
        Self {
            kind: Kind { lane_words, crossing_words, host_passes, transforms: 3, is_split: false, log_len },
            terms: shape.out_total(),
        }
    }

    /// Without a lane that a GPU has, it would be a product: several times the work that the CPU does.
    pub fn of_transforms(dft: Dft, lane: Option<Lane>) -> Self {
        let (width, log_len) = (lane.map_or(0, |lane| lane.width()), dft.len.ilog2());
        let kind = Kind {
            lane_words: [width; 2],
            crossing_words: 2 * width,
            host_passes: SLOW_PASSES,
            transforms: 1,
            is_split: false,
            log_len,
        };
        Self { kind, terms: lane.map_or(0, |_| dft.total()) }
    }

    /// Of residues of `width` words, whose products cost the square of that.
    pub fn of_residue_transforms(ntt: Ntt, width: usize) -> Self {
        let (lane_words, log_len) = ([width * width; 2], ntt.len.ilog2());
        let kind =
            Kind { lane_words, crossing_words: 2 * width, host_passes: 1, transforms: 1, is_split: false, log_len };
        Self { kind, terms: ntt.count * ntt.out_len() }
    }

    /// That of so many times the transforms, between one upload and one readback.
    pub fn repeated(self, times: usize) -> Self {
        Self { kind: Kind { transforms: self.kind.transforms * times, ..self.kind }, ..self }
    }

    /// The same through scratch files.
    pub fn streamed(self) -> Self {
        Self { kind: Kind { is_split: true, ..self.kind }, ..self }
    }

    /// The terms of a result modulo a prime that cost the CPU about as much.
    pub fn weight(&self) -> usize {
        self.terms.saturating_mul(self.kind.lane_words[0] * self.kind.transforms) / 3
    }

    /// On the CPU, and on a GPU that is ready.
    pub fn seconds(&self) -> [f64; 2] {
        let (Kind { lane_words, crossing_words, host_passes, transforms, is_split, log_len }, threads) =
            (self.kind, available() as f64);
        let [on_cpu, on_gpu] = lane_words.map_both(|words| self.terms as f64 * (words * transforms) as f64 / 3.0);
        let cpu = on_cpu * f64::from(log_len + POINT_OVERHEAD_STAGES) * CPU_STAGE_SECONDS / threads;
        let crossing = 4.0 * self.terms as f64 * crossing_words as f64;
        let transfers =
            crossing * (host_passes as f64 / (threads * HOST_BYTES_PER_SECOND)).max(1.0 / BUS_BYTES_PER_SECOND);
        [
            cpu,
            transfers
                + 4.0 * on_gpu * ELEMENTS_MOVED / DEVICE_BYTES_PER_SECOND
                + if is_split { cpu / 2.0 } else { 0.0 },
        ]
    }
}
