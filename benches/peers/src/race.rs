//! Times polymul and its peers in turn on the same work.

use std::time::{Duration, Instant};

/// Each runner has this many turns, so that a noisy moment cannot favour one.
const TURNS: usize = 5;
/// A turn lasts at least this long, and counts its fastest stretch.
const TURN: Duration = Duration::from_millis(40);
/// A stretch repeats short work until the clock's own cost is lost in it.
const STRETCH: Duration = Duration::from_micros(500);

pub const OURS: &str = "polymul";

/// Seconds for each name, ours first.
pub struct Times(pub Vec<(&'static str, f64)>);

impl Times {
    pub fn ours(&self) -> f64 {
        self.0[0].1
    }

    pub fn peers(&self) -> &[(&'static str, f64)] {
        &self.0[1..]
    }

    pub fn fastest_peer(&self) -> f64 {
        self.peers().iter().map(|peer| peer.1).fold(f64::INFINITY, f64::min)
    }
}

/// The median turn of each runner. Runners that share a name are ways to use one peer, and the fastest counts.
pub fn race(runners: &mut [(&'static str, &mut dyn FnMut())]) -> Times {
    let mut turns = vec![Vec::new(); runners.len()];
    let warm_up = |(_, run): &mut (_, &mut dyn FnMut())| {
        run();
        let started = Instant::now();
        run();
        STRETCH.div_duration_f64(started.elapsed()).ceil().min(1e4) as u32
    };
    let repeats: Vec<u32> = runners.iter_mut().map(warm_up).collect();
    for _ in 0..TURNS {
        for (((_, run), turns), &repeats) in runners.iter_mut().zip(&mut turns).zip(&repeats) {
            let (turn, mut fastest) = (Instant::now(), f64::INFINITY);
            while turn.elapsed() < TURN {
                let started = Instant::now();
                (0..repeats).for_each(|_| run());
                fastest = fastest.min(started.elapsed().as_secs_f64() / f64::from(repeats));
            }
            turns.push(fastest);
        }
    }
    let mut times: Vec<(&str, f64)> = Vec::new();
    for ((name, _), mut turns) in runners.iter().zip(turns) {
        turns.sort_by(f64::total_cmp);
        match times.iter_mut().find(|time| time.0 == *name) {
            Some(time) => time.1 = time.1.min(turns[TURNS / 2]),
            None => times.push((name, turns[TURNS / 2])),
        }
    }
    Times(times)
}
