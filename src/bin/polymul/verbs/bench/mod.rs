//! `bench`: whole products or transforms on each back end, over a range of sizes.

mod baseline;
mod contender;
mod fields;
mod machine;
mod measurement;
mod plot;
mod report;
mod timing;
mod workload;

use baseline::Baseline;
use contender::{Contender, Way};
pub use machine::processor;
use measurement::{Measurement, grouped, load};
use report::Style;
use workload::Benchmark;

use crate::args::BenchArgs;
use crate::budget::Budget;
use polymul::files::{Error, Result};

const DEFAULT_LENS: [usize; 8] = [1 << 8, 1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18, 1 << 20, 1 << 22];
/// A contender that takes more milliseconds than this goes no further up the default sizes.
const SLOW_MS: f64 = 1000.0;
/// A time that is slower than the baseline's is measured up to this many times, in case the machine was busy.
const TRIES: usize = 3;

pub fn run(flags: &BenchArgs) -> Result<()> {
    let picture = flags.svg.as_deref().map(plot::open).transpose()?;
    let style = if flags.json {
        Style::Json
    } else if flags.csv {
        Style::Csv
    } else {
        Style::Table
    };
    let saved = flags.baseline.as_deref().map(load).transpose()?;
    let baseline = saved.map(|saved| Baseline { saved, tolerance: flags.tolerance });
    let runs = match &flags.from[..] {
        [] => vec![(String::new(), Bench { flags, style, baseline: baseline.as_ref() }.measure_all()?)],
        files => {
            let runs =
                files.iter().map(|file| Ok((file.display().to_string(), load(file)?))).collect::<Result<Vec<_>>>()?;
            style.begin()?;
            for work in runs.iter().flat_map(|(_, run)| grouped(run, Measurement::has_work_of)) {
                style.rows(&work, true).and_then(|()| style.end(&work))?;
            }
            runs
        }
    };
    if let Some(mut picture) = picture {
        picture.write(plot::draw(&runs)?.as_bytes())?;
        picture.commit()?;
    }
    baseline.iter().try_for_each(|baseline| runs.iter().try_for_each(|(_, run)| baseline.judge(run)))
}

struct Bench<'a> {
    flags: &'a BenchArgs,
    style: Style,
    baseline: Option<&'a Baseline>,
}

impl Bench<'_> {
    /// What no flag settles is taken from the baseline.
    fn measure_all(&self) -> Result<Vec<Measurement>> {
        let (flags, saved) = (self.flags, self.baseline.map_or(&[][..], |baseline| &baseline.saved));
        let names_work =
            flags.work.is_some() || !flags.types.is_empty() || flags.modulus.is_some() || flags.bits.is_some();
        let works = match grouped(saved, Measurement::has_work_of) {
            groups if names_work || groups.is_empty() => Benchmark::all(flags)?,
            groups => groups.iter().map(|group| Benchmark::of(group[0])).collect::<Result<_>>()?,
        };
        let ways = contender::ways(flags, saved);
        self.style.begin()?;
        let mut all = Vec::new();
        for work in &works {
            let named = Measurement(work.fields());
            let mut lens = flags.len.concat();
            lens.extend(
                saved.iter().filter(|old| flags.len.is_empty() && old.has_work_of(&named)).map(Measurement::len),
            );
            let mut budget = Budget::new(flags.resources.memory, ways[0].0);
            let is_default = lens.is_empty();
            if is_default {
                let fits = |len: usize| len == DEFAULT_LENS[0] || work.bytes(len) <= budget.room() / 2;
                lens.extend(DEFAULT_LENS.into_iter().filter(|&len| work.suits(len) && fits(len)));
            }
            lens.sort_unstable();
            lens.dedup();
            let no_root =
                || Error::bad_input("the modulus has no root of unity for any of the default lengths; pass --len");
            budget.held = work.bytes(*lens.last().ok_or_else(no_root)?);
            let measured = budget.for_engine().and_then(|bytes| self.measure(work, (&lens, is_default), &ways, bytes));
            all.extend(measured.map_err(|error| budget.explain(error))?);
        }
        Ok(all)
    }

    /// Each work has new engines, so that its first call is a cold one.
    fn measure(
        &self,
        work: &Benchmark,
        (lens, may_stop): (&[usize], bool),
        ways: &[Way],
        budget: Option<u64>,
    ) -> Result<Vec<Measurement>> {
        let (mut contenders, mut all) = (Contender::all(self.flags, ways, budget)?, Vec::new());
        for &len in lens {
            if contenders.is_empty() {
                break;
            }
            let (mut workload, start) = (work.of_len(len)?, all.len());
            for contender in &contenders {
                let mut time =
                    || workload.time(&contender.engine).map(|timing| contender.measurement(work, len, &timing));
                let mut best = time()?;
                for _ in 1..TRIES {
                    if self.baseline.is_some_and(|baseline| baseline.is_slower(&best)) {
                        let first = best.0["first_ms"].clone();
                        best = std::cmp::min_by(best, time()?, |x, y| x.ms().total_cmp(&y.ms()));
                        best.0["first_ms"] = first;
                    }
                }
                all.push(best);
            }
            measurement::compare(&mut all);
            self.style.rows(&Vec::from_iter(&all[start..]), start == 0)?;
            let mut times = all[start..].iter().map(Measurement::ms);
            contenders.retain(|_| times.next().is_some_and(|ms| !may_stop || ms < SLOW_MS));
        }
        self.style.end(&Vec::from_iter(&all)).map(|()| all)
    }
}
