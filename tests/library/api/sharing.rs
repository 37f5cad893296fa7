//! Engines that many threads share.

use crate::support::*;
use polymul::Engine;
use rayon::prelude::*;
use std::sync::Barrier;

fn cold_engines() -> impl Iterator<Item = Engine> {
    [Engine::default(), Engine::builder().threads(3).build().unwrap()]
        .into_iter()
        .chain(gpu_from(unshared(Engine::builder())))
}

#[test]
fn sixteen_threads_start_on_a_cold_engine() {
    let work =
        |engine: &Engine, index: usize| assert_squares(engine, 20_000 + index, [998_244_353, 1 << 40][index % 2]);
    for engine in cold_engines() {
        let start = Barrier::new(16);
        std::thread::scope(|scope| {
            for index in 0..16 {
                let (engine, start) = (&engine, &start);
                scope.spawn(move || {
                    start.wait();
                    work(engine, index);
                });
            }
        });
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(16).build().unwrap();
    cold_engines().for_each(|engine| pool.install(|| (0..16).into_par_iter().for_each(|index| work(&engine, index))));
}
