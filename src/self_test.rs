//! What the self-test runs: each lane, at the lengths where a GPU's plan changes.

use crate::api::{Coefficient, DeviceCoefficient, Engine, EngineBuilder, Integer, Part, Resident, Ring, Transform};
use crate::backend::Schedule;
use crate::error::Error;
use crate::execution::Backend;
use crate::gpu::block_on;
use crate::lean::{MapBoth, vec_of};
use crate::lowering::U256;
use crate::plan::Order;
use fastrand::Rng;
use num_bigint::{BigInt, BigUint};
use num_complex::{Complex, ComplexFloat};
use std::any::TypeId;
use std::pin::Pin;

/// More points than 65535 workgroups of 64 cover.
const PAST_ONE_AXIS: usize = (1 << 22) + (1 << 21);
const SMALL_DEVICE_BYTES: u64 = 2 << 20;

/// How the adapter is used.
#[derive(Clone, Copy, Debug)]
pub enum Way {
    Fused,
    PerStage,
    SmallMemory,
}

impl Way {
    pub const ALL: [Self; 3] = [Self::Fused, Self::PerStage, Self::SmallMemory];

    pub fn builder(self) -> EngineBuilder {
        match self {
            Self::Fused => Engine::builder(),
            Self::PerStage => Engine::builder().schedule(Schedule::PerStage),
            Self::SmallMemory => Engine::builder().device_memory(SMALL_DEVICE_BYTES),
        }
    }
}

type Computation<T> = dyn Fn(&Ring<T>, &[T], &[T]) -> Result<Vec<T>, Error>;
type Chain<T> = fn([Resident<T>; 2], &[T]) -> Result<Resident<T>, Error>;
/// Why two results differ, if they do.
type Finding = Result<(), String>;
type Compare = dyn Fn(&Engine, &Engine) -> Finding;
type CompareAsync = dyn for<'a> Fn([&'a Engine; 2]) -> Pin<Box<dyn Future<Output = Finding> + 'a>>;

/// Of an engine with an oracle.
enum Comparison {
    Blocking(Box<Compare>),
    /// Arrays stay on a browser's device only if they are awaited.
    Awaited(Box<CompareAsync>),
}

pub struct Case {
    pub group: &'static str,
    pub name: String,
    pub way: Way,
    /// Of its results.
    pub terms: usize,
    comparison: Comparison,
}

impl Case {
    /// Why the engine's result differs from the oracle's, if it does.
    pub fn compare(&self, engine: &Engine, oracle: &Engine) -> Finding {
        match &self.comparison {
            Comparison::Blocking(compare) => compare(engine, oracle),
            Comparison::Awaited(compare) => block_on(compare([engine, oracle])),
        }
    }

    pub fn run(&self, gpu: &Engine, cpu: &Engine) -> Finding {
        gpu.take_stats();
        self.compare(gpu, cpu).and_then(|()| ran_on_adapter(gpu))
    }

    pub async fn run_async(&self, gpu: &Engine, cpu: &Engine) -> Finding {
        let Comparison::Awaited(compare) = &self.comparison else {
            return gpu.run_async(|gpu| Ok(self.run(gpu, cpu))).await.unwrap_or_else(|error| Err(error.to_string()));
        };
        gpu.take_stats();
        compare([gpu, cpu]).await.and_then(|()| ran_on_adapter(gpu))
    }
}

fn ran_on_adapter(gpu: &Engine) -> Finding {
    let stats = gpu.take_stats();
    let has_run = stats.backend == Backend::Gpu && stats.dispatches > 0 && stats.host_steps == 0;
    has_run.then_some(()).ok_or_else(|| "it did not run on the adapter".into())
}

fn operands<T: Term>(len: usize) -> [Vec<T>; 2] {
    let mut rng = Rng::with_seed(len as u64);
    [(); 2].map_both(|()| vec_of((0..len).map(|_| T::random(&mut rng))))
}

fn judge<T: Term>(found: Result<Vec<T>, Error>, right: impl FnOnce() -> Result<Vec<T>, Error>) -> Finding {
    let found = found.map_err(|error| error.to_string())?;
    let right = right().map_err(|error| format!("on the CPU, {error}"))?;
    (found.len() != right.len())
        .then(|| "the lengths differ".into())
        .or_else(|| T::difference(&found, &right))
        .map_or(Ok(()), Err)
}

trait Term: Coefficient {
    fn random(rng: &mut Rng) -> Self;

    /// A batch that takes no more multiplications than this by its definition does not reach the type's own shaders.
    const EXACT_STEPS: usize = 0;

    /// Why they differ, if they do.
    fn difference(found: &[Self], right: &[Self]) -> Option<String> {
        let index = found.iter().zip(right).position(|(found, right)| found != right)?;
        Some(format!("term {index} is {:?}, not {:?}", found[index], right[index]))
    }
}

macro_rules! terms {
    ($($type:ty: |$rng:ident| $random:expr $(, $tolerance:expr)?;)*) => {$(
        impl Term for $type {
            fn random($rng: &mut Rng) -> Self {
                $random
            }
            $(const EXACT_STEPS: usize = 1 << 17;
            fn difference(found: &[Self], right: &[Self]) -> Option<String> {
                let square = |term: Self| f64::from(ComplexFloat::abs(term)).powi(2);
                let errors: f64 = found.iter().zip(right).map(|(found, right)| square(found - right)).sum();
                let error = (errors / right.iter().copied().map(square).sum::<f64>()).sqrt();
                (error.is_nan() || error > $tolerance).then(|| format!("the relative error is {error:.1e}"))
            })?
        }
    )*};
}

terms! {
    u32: |rng| rng.u32(..);
    u64: |rng| rng.u64(..);
    U256: |rng| U256([(); 4].map(|()| rng.u64(..)));
    i128: |rng| rng.i128(-1 << 45..1 << 45);
    BigInt: |rng| BigInt::from(rng.i128(..)).pow(5);
    f32: |rng| rng.f32() - 0.5, 2e-6;
    f64: |rng| rng.f64() - 0.5, 4e-15;
    Complex<f32>: |rng| Complex::new(rng.f32() - 0.5, rng.f32() - 0.5), 2e-6;
}

/// The cases of one ring.
struct Group<'a, T> {
    cases: &'a mut Vec<Case>,
    name: &'static str,
    ring: fn(&Engine) -> Result<Ring<T>, Error>,
}

impl<T: Term> Group<'_, T> {
    /// `work` gets two operands of `len` terms.
    fn add(
        &mut self,
        way: Way,
        name: &str,
        len: usize,
        work: impl Fn(&Ring<T>, &[T], &[T]) -> Result<Vec<T>, Error> + 'static,
    ) -> &mut Self {
        self.add_boxed(way, name, len, Box::new(work))
    }

    #[inline(never)]
    fn add_boxed(&mut self, way: Way, name: &str, len: usize, work: Box<Computation<T>>) -> &mut Self {
        let ring = self.ring;
        let compare = move |gpu: &Engine, cpu: &Engine| {
            let [a, b] = operands(len);
            let on = |engine| work(&ring(engine)?, &a, &b);
            judge(on(gpu), || on(cpu))
        };
        self.push(way, name, len, Comparison::Blocking(Box::new(compare)))
    }

    fn push(&mut self, way: Way, name: &str, len: usize, comparison: Comparison) -> &mut Self {
        let name = format!("{name} of {len} terms, {way:?}");
        self.cases.push(Case { group: self.name, name, way, terms: 2 * len, comparison });
        self
    }

    fn products(&mut self, way: Way, lens: impl IntoIterator<Item = usize>) -> &mut Self {
        lens.into_iter().fold(self, |group, len| match 1 + T::EXACT_STEPS / len.saturating_mul(len) {
            1 => group.add(way, "a product", len, |ring, a, b| ring.multiply(a, b)),
            count => group.add(way, &format!("{count} products"), count * len, move |ring, a, b| {
                ring.product(a, b).batch(count).compute()
            }),
        })
    }

    /// Every radix and number of passes, truncation, and each way to multiply.
    fn lane(&mut self) -> &mut Self {
        for way in [Way::Fused, Way::PerStage] {
            self.products(way, [1, 2, 4, 8, 100, 1 << 11])
                .add(way, "a square", 400, |ring, a, _| ring.multiply(a, a))
                .add(way, "a batch of windows", 2100, |ring, a, b| {
                    ring.product(a, b).batch(7).part(Part::Window(50..230)).compute()
                })
                .add(way, "a negacyclic product", 512, |ring, a, b| {
                    ring.product(a, b).part(Part::Negacyclic(512)).compute()
                })
                .add(way, "an unbalanced, prepared product", 5000, |ring, a, b| {
                    ring.product(a, &ring.prepare(&b[..30])?).compute()
                });
        }
        self.products(Way::Fused, (4..=21).map(|log| 1 << log).chain([(1 << 12) + 1, 5 << 10, (5 << 10) + 1]))
            .products(Way::SmallMemory, [1 << 17])
    }

    fn transforms(&mut self) -> &mut Self {
        for (way, log) in [2, 5, 8, 11, 17].map(|log| (Way::Fused, log)).into_iter().chain([(Way::PerStage, 9)]) {
            self.add(way, "a transform", 1 << log, |ring, a, _| ring.fft(a));
        }
        self.add(Way::Fused, "a batch of inverse transforms", 3 << 8, |ring, a, _| ring.ifft_batch(a, 3))
    }
}

impl<T: Term + Integer> Group<'_, T> {
    /// All that the lane of a prime does.
    fn prime_lane(&mut self) -> &mut Self {
        self.lane().transforms().domains()
    }

    /// Each layout, order and direction, and more columns than a small device holds.
    fn domains(&mut self) -> &mut Self {
        for (way, rows, columns) in
            [(Way::Fused, 4, 3), (Way::Fused, 1 << 9, 11), (Way::PerStage, 32, 9), (Way::SmallMemory, 256, 300)]
        {
            self.add(way, "an extension of columns", rows * columns, move |ring, a, _| {
                ring.ntt().columns(columns).coset(7).order(Order::BitReversed).extend(a, 2)
            })
            .add(way, "an inverse of rows on a coset", rows * columns, move |ring, a, _| {
                let mut terms = a.to_vec();
                ring.ntt().rows(columns).coset(7).order(Order::BitReversed).inverse(&mut terms).map(|()| terms)
            });
        }
        self
    }
}

impl<T: Term + DeviceCoefficient> Group<'_, T> {
    /// `chain` gets two arrays of `len` terms, and the second one's terms again.
    fn add_chain(&mut self, name: &str, len: usize, chain: Chain<T>) -> &mut Self {
        let ring = self.ring;
        let on = async move |engine: &Engine| {
            let (ring, [a, b]) = (ring(engine)?, operands(len));
            chain([ring.upload_async(&a).await?, ring.upload_async(&b).await?], &b)?.to_vec_async().await
        };
        let compare = Comparison::Awaited(Box::new(move |[gpu, cpu]| {
            Box::pin(async move {
                let (found, right) = (on(gpu).await, on(cpu).await);
                judge(found, || right)
            })
        }));
        self.push(Way::Fused, name, len, compare)
    }

    fn resident(&mut self) -> &mut Self {
        self.add_chain("a chain on the device", 1 << 10, |[a, b], _| {
            let c = a.multiply(&b)?.sub(&a)?.part(Part::Negacyclic(1 << 10))?;
            if TypeId::of::<T>() != TypeId::of::<f32>() { c.fft()?.pointwise(&b)?.ifft() } else { c.pointwise(&b) }
        })
    }

    /// Each operation on a matrix of residues. With these fixed operands, no term to invert is zero.
    fn matrices(&mut self) -> &mut Self {
        self.add_chain("a matrix on the device", 6 << 7, |[a, _], b| {
            let x = a.reshape(&[1 << 7, 6])?;
            let values = x.transform(&Transform::extend(2).axis(0).coset(7))?.slice(0, 0..1 << 8, -2)?;
            let rows = values.multiply_part(&x, Part::Negacyclic(6))?.scale(b[0])?;
            rows.combine(&b[..6], 1)?.batch_inverse()?.evaluate(&b[..3], 0)
        })
    }
}

pub fn all() -> Vec<Case> {
    fn group<'a, T>(
        cases: &'a mut Vec<Case>,
        name: &'static str,
        ring: fn(&Engine) -> Result<Ring<T>, Error>,
    ) -> Group<'a, T> {
        Group { cases, name, ring }
    }
    let mut all = Vec::new();
    let cases = &mut all;
    group::<u32>(cases, "modulo 998244353", |engine| engine.ring_mod(998_244_353)).prime_lane().resident();
    group::<u32>(cases, "modulo 4293918721", |engine| engine.ring_mod(4_293_918_721)).prime_lane().resident();
    group::<u32>(cases, "BabyBear", |engine| engine.ring_mod(2_013_265_921))
        .products(Way::Fused, [100, 1 << 12])
        .domains()
        .matrices();
    group::<u64>(cases, "Goldilocks", |engine| engine.ring_mod(0xffff_ffff_0000_0001)).prime_lane().matrices();
    group::<u64>(cases, "a prime of 50 bits", |engine| engine.ring_mod(1_125_899_437_080_577))
        .products(Way::Fused, [100]);
    group::<u64>(cases, "a prime of 61 bits", |engine| engine.ring_mod(2_305_843_009_196_916_737)).prime_lane();
    group::<u64>(cases, "a prime of 64 bits", |engine| engine.ring_mod(0xffff_ffff_ff00_0001)).prime_lane();
    group::<U256>(cases, "a prime of 256 bits", |engine| {
        engine.ring_mod_big(&((BigUint::from(1u8) << 256u32) - (351u64 << 32) + 1u8))
    })
    .products(Way::Fused, [3, 1000])
    .transforms()
    .domains()
    .matrices();
    group::<f32>(cases, "f32", |engine| Ok(engine.ring())).lane().resident();
    group::<Complex<f32>>(cases, "complex f32", |engine| Ok(engine.ring())).lane().transforms().resident();
    let through_crt = [3, 1000, 1 << 16];
    group::<u32>(cases, "a prime short of roots", |engine| engine.ring_mod(12_289))
        .products(Way::Fused, [1 << 12, 1 << 14, 1 << 15])
        .products(Way::PerStage, [1 << 12]);
    group::<u32>(cases, "modulo 10^9+7", |engine| engine.ring_mod(1_000_000_007))
        .products(Way::Fused, through_crt)
        .products(Way::SmallMemory, [1 << 16]);
    group::<u64>(cases, "modulo 2^64-59", |engine| engine.ring_mod((1 << 64) - 59))
        .products(Way::Fused, through_crt)
        .products(Way::PerStage, [1000]);
    group::<u64>(cases, "modulo 2^64", |engine| engine.ring_mod(1 << 64)).products(Way::Fused, through_crt);
    group::<i128>(cases, "signed integers", |engine| Ok(engine.ring())).products(Way::Fused, through_crt);
    group::<BigInt>(cases, "large integers", |engine| Ok(engine.ring())).products(Way::Fused, [100]);
    group::<f64>(cases, "f64", |engine| Ok(engine.ring())).products(Way::Fused, through_crt);
    group::<u32>(cases, "grids past 65535 workgroups", |engine| engine.ring_mod(1_000_000_007))
        .products(Way::Fused, [PAST_ONE_AXIS / 2]);
    group::<u32>(cases, "grids past 65535 workgroups", |engine| engine.ring_mod(998_244_353))
        .products(Way::PerStage, [PAST_ONE_AXIS / 2]);
    group::<u32>(cases, "four passes", |engine| engine.ring_mod(469_762_049)).products(Way::Fused, [1 << 24]);
    all
}
