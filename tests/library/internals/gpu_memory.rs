//! How the fused passes use memory, measured by running their own index functions.

use super::gpu_schedule::Case;
use super::support::{gpu_from, is_soak, unshared};
use polymul::Engine;
use polymul::internals::gpu::Gpu;
use polymul::internals::gpu::kernels::{Entry, Family, Kernel, POINTS_PER_INVOCATION, Terms, Tile};
use polymul::internals::gpu::uniforms::Geometry;
use std::collections::{BTreeMap, BTreeSet};

/// Invocations that run in step.
const WARP: usize = 32;
const SECTOR_BYTES: usize = 32;
const BANKS: usize = 32;
const REGISTERS: usize = POINTS_PER_INVOCATION as usize;
const TILES: usize = 2;

/// In the order of addresses.wgsl.
#[derive(Clone, Copy, Debug)]
enum Access {
    Load,
    Store,
    RegroupedStore,
    Send,
    ReceiveInPlace,
    Receive,
    PutInStretch,
    TakeFromStretch,
}
const KINDS: usize = 8;

struct Listing(Vec<u32>);

impl Listing {
    fn new(gpu: &Gpu, tile: Tile, [log_len, log_stride]: [u32; 2]) -> Self {
        let tile = Tile { twisted: false, leaves: false, regrouped: false, ..tile };
        let entry =
            Entry { name: "list_addresses", family: Family::Addresses, points: POINTS_PER_INVOCATION, constants: 0 };
        let kernel = Kernel { tile: Some(tile), terms: Some(Terms::Complex), ..Kernel::plain(entry, None) };
        let points = (TILES * REGISTERS) << tile.log_invocations;
        Self(gpu.output_of(kernel, points, Geometry { log_len, log_stride, ..Geometry::default() }, KINDS * points))
    }

    /// For each warp, the distinct indices that it uses for each group of `together` registers.
    fn groups(&self, access: Access, together: usize) -> impl Iterator<Item = Vec<usize>> {
        self.0.chunks(WARP * KINDS * REGISTERS).flat_map(move |warp| {
            (0..REGISTERS).step_by(together).map(move |first| {
                let own = warp
                    .chunks(KINDS * REGISTERS)
                    .flat_map(|all| &all[access as usize * REGISTERS + first..][..together]);
                let mut indices: Vec<_> = own.map(|&index| index as usize).collect();
                indices.sort_unstable();
                indices.dedup();
                indices
            })
        })
    }

    /// The used share of the least used sector.
    fn sector_use(&self, access: Access, bytes: usize, together: usize) -> f64 {
        let least = |indices: Vec<usize>| {
            indices.chunk_by(|x, y| x * bytes / SECTOR_BYTES == y * bytes / SECTOR_BYTES).map(<[_]>::len).min().unwrap()
        };
        (self.groups(access, together).map(least).min().unwrap() * bytes) as f64 / SECTOR_BYTES as f64
    }

    /// The most words that one instruction of a warp wants from one bank.
    fn conflicts(&self, access: Access, bytes: usize) -> usize {
        let most = |slots: Vec<usize>| {
            let mut wanted = [0; BANKS];
            slots
                .iter()
                .flat_map(|slot| slot * bytes / 4..(slot + 1) * bytes / 4)
                .for_each(|word| wanted[word % BANKS] += 1);
            wanted.into_iter().max().unwrap()
        };
        self.groups(access, 1).map(most).max().unwrap()
    }
}

#[test]
fn sectors_are_full_and_banks_conflict_at_most_two_ways() {
    // No other test needs these pipelines, so none should wait while they are compiled.
    let Some(engine) = gpu_from(unshared(Engine::builder())) else { return };
    let gpu = engine.context().gpu.open().unwrap();
    let mut passes = BTreeMap::<_, (Tile, BTreeSet<_>)>::new();
    for step in Case::all().into_iter().flat_map(Case::steps) {
        let (Some(tile), Some(terms)) = (step.kernel.tile, step.kernel.terms) else { continue };
        let key = (tile.log_invocations, tile.stages, [step.geometry.log_len, step.geometry.log_stride]);
        let point_bytes = if let Terms::Integers(lane) = terms { lane.element_bytes as usize } else { 8 };
        let bytes_in = |entry| if terms == Terms::Real && step.kernel.entry == entry { 4 } else { point_bytes };
        let uses = (point_bytes, [bytes_in(Entry::FIRST_PASS), bytes_in(Entry::LAST_PASS)], tile.regrouped);
        passes.entry(key).or_insert((tile, BTreeSet::new())).1.insert(uses);
    }
    assert!(passes.len() > 200, "{} shapes of pass", passes.len());
    for ((_, _, logs), (tile, uses)) in passes.into_iter().step_by(if is_soak() { 1 } else { 3 }) {
        let listing = Listing::new(&gpu, tile, logs);
        // The shaders' indices go unchecked, so this is part of their proof.
        let within = |access, end: usize| listing.groups(access, REGISTERS).flatten().all(|index| index < end);
        let slots =
            [Access::Send, Access::ReceiveInPlace, Access::Receive, Access::PutInStretch, Access::TakeFromStretch];
        assert!(slots.into_iter().all(|access| within(access, REGISTERS << tile.log_invocations)), "{tile:?}");
        let points = ((TILES * REGISTERS) << tile.log_invocations).max(1 << logs[0]);
        assert!(within(Access::Load, points) && within(Access::Store, points), "{tile:?}, {logs:?}");
        // Below 128 points, neighbours hold different transforms, and fill a sector over their 16 loads.
        let together = if logs[0] < 7 { REGISTERS } else { 1 };
        for (point_bytes, [loaded, stored], regrouped) in uses {
            let context = format!("{tile:?}, length and stride 2^{logs:?}, {point_bytes}-byte points");
            let store = if regrouped { Access::RegroupedStore } else { Access::Store };
            for (access, bytes) in [(Access::Load, loaded), (store, stored)] {
                let used = listing.sector_use(access, bytes, together);
                assert!(used >= 0.9, "{access:?} uses {used} of a sector: {context}");
            }
            let exchange =
                [Access::Send, Access::ReceiveInPlace, Access::Receive].into_iter().filter(|_| tile.stages > 4);
            for access in
                exchange.chain([Access::PutInStretch, Access::TakeFromStretch].into_iter().filter(|_| regrouped))
            {
                let ways = listing.conflicts(access, point_bytes);
                assert!(ways <= 2, "{access:?} has {ways}-way conflicts: {context}");
            }
        }
    }
}

/// The measures themselves can fail.
#[test]
fn strided_access_is_measured_as_poor() {
    let listing = Listing((0..WARP as u32).flat_map(|local| [16 * local; KINDS * REGISTERS]).collect());
    assert_eq!(listing.sector_use(Access::Load, 4, 1), 0.125);
    assert_eq!(listing.conflicts(Access::Send, 4), 16);
}
