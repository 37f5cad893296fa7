//! The measurements as a table, or as JSON.

use polymul::{Backend, Stats};

use super::contender::Contender;
use super::timing::Timing;
use super::workload::Work;
use crate::session::{describe, ms};
use crate::verbs::devices::adapter_line;

pub fn len_name(len: usize) -> String {
    if len.is_power_of_two() { format!("2^{}", len.ilog2()) } else { len.to_string() }
}

/// In GB/s, if any shader ran.
fn bandwidth(stats: &Stats) -> Option<f64> {
    (!stats.compute.is_zero()).then(|| stats.device_bytes as f64 / stats.compute.as_secs_f64() / 1e9)
}

pub fn json_line(work: &Work, contender: &Contender, len: usize, timing: &Timing) -> String {
    let mut line = describe(timing.median, &timing.stats);
    line["type"] = work.type_name().into();
    line["work"] = work.task_name().into();
    match (&work.modulus, work.bits) {
        // As text, since many readers of JSON round large numbers.
        (Some(modulus), _) => line["modulus"] = modulus.digits.clone().into(),
        (_, Some(bits)) => line["bits"] = bits.into(),
        _ => {}
    }
    line["len"] = len.into();
    line["runs"] = timing.runs.into();
    line["schedule"] = (timing.stats.backend == Backend::Gpu).then(|| contender.schedule.name()).into();
    line["gb_per_s"] = bandwidth(&timing.stats).into();
    line["copy_gb_per_s"] = contender.copy_bandwidth.into();
    format!("{line}\n")
}

fn table_line(first: &str, cells: impl IntoIterator<Item = String>) -> String {
    format!("{first:<14}{}\n", cells.into_iter().map(|cell| format!("{cell:>14}")).collect::<String>())
}

/// About three significant digits.
fn figure(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize)
}

pub fn heading(work: &Work, contenders: &[Contender]) -> String {
    let names = table_line("terms each", contenders.iter().map(Contender::name));
    format!("{work}, in ms: the median of warm runs, host memory to host memory, every result checked.\n\n{names}")
}

pub fn row(len: usize, contenders: &[Contender]) -> String {
    let cell = |contender: &Contender| contender.at(len).map_or("-".into(), |timing| figure(ms(timing.median)));
    table_line(&len_name(len), contenders.iter().map(cell))
}

/// Which adapter ran, where its time went, and whether it is worth using.
pub fn summary(contenders: &[Contender]) -> String {
    let on_gpu: Vec<&Contender> = contenders.iter().filter(|contender| contender.adapter().is_some()).collect();
    let largest_shared = on_gpu.iter().filter_map(|contender| Some(contender.timings.last()?.0)).min();
    let (Some(&gpu), Some(len)) = (on_gpu.last(), largest_shared) else { return String::new() };
    let mut text =
        gpu.adapter().map(|adapter| format!("\nAdapter: {}.\n\n", adapter_line(adapter))).unwrap_or_default();

    let columns = ["upload ms", "compute ms", "readback ms", "check ms", "dispatches", "GB/s"];
    text += &table_line(&format!("at {}", len_name(len)), columns.map(String::from));
    for (name, Timing { stats, .. }) in on_gpu.iter().filter_map(|way| Some((way.name(), way.at(len)?))) {
        let times = [stats.upload, stats.compute, stats.readback, stats.check].map(|time| figure(ms(time)));
        let counts = [stats.dispatches.to_string(), bandwidth(stats).map_or("-".into(), figure)];
        text += &table_line(&name, times.into_iter().chain(counts));
    }
    if let Some(copy) = gpu.copy_bandwidth {
        text += &table_line("a plain copy", vec![String::new(); 5].into_iter().chain([figure(copy)]));
    }

    if let Some(cpu) = contenders.iter().find(|contender| contender.backend == Backend::Cpu) {
        let races = gpu.timings.iter().filter_map(|(len, timing)| Some((*len, timing.median < cpu.at(*len)?.median)));
        text += &match crossover(races) {
            Some(len) => format!("\nThe GPU back end overtakes the CPU at {} terms.\n", len_name(len)),
            None => "\nThe GPU back end does not overtake the CPU at these sizes.\n".into(),
        };
    }
    text
}

/// The first of the rising lengths from which the GPU wins every race.
fn crossover(races: impl DoubleEndedIterator<Item = (usize, bool)>) -> Option<usize> {
    races.rev().take_while(|&(_, gpu_won)| gpu_won).last().map(|(len, _)| len)
}

#[cfg(test)]
mod tests {
    use super::crossover;

    #[test]
    fn a_lone_win_is_no_crossover() {
        let of = |wins: [bool; 4]| crossover([10, 20, 30, 40].into_iter().zip(wins));
        assert_eq!(of([true, false, true, true]), Some(30));
        assert_eq!(of([false, true, true, false]), None);
    }
}
