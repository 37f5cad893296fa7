//! The measurements as a table, as JSON or as CSV.

use serde_json::Value;

use super::measurement::{Measurement, grouped, len_name};
use crate::console::print;
use polymul::files::Result;

const CSV_COLUMNS: &str = "work,type,modulus,bits,len,backend,schedule,ms,min_ms,max_ms,first_ms,noisy,runs,speedup,\
    crossover,upload_ms,compute_ms,readback_ms,check_ms,dispatches,gb_per_s,bus_bytes,least_bus_gb_per_s,cpu,\
    instruction_set,threads,adapter,software,api,driver,version,verify";

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Table,
    Json,
    Csv,
}

/// About three significant digits.
pub fn figure(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize)
}

fn figures<const N: usize>(one: &Measurement, keys: [&str; N]) -> [String; N] {
    keys.map(|key| one.number(key).map_or("-".into(), |value| if value == 0.0 { "0".into() } else { figure(value) }))
}

fn line(labels: [&str; 2], cells: &[impl AsRef<str>]) -> String {
    let cells: String = cells.iter().map(|cell| format!("{:>12}", cell.as_ref())).collect();
    format!("{:<8}{:<14}{}\n", labels[0], labels[1], cells.trim_end())
}

fn csv_cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.contains([',', '"', '\n']) => format!("\"{}\"", text.replace('"', "\"\"")),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

impl Style {
    pub fn begin(self) -> Result<()> {
        if self == Self::Csv { print(format!("{CSV_COLUMNS}\n")) } else { Ok(()) }
    }

    /// A table shows each length of a work as soon as it has been measured.
    pub fn rows(self, rows: &[&Measurement], is_first: bool) -> Result<()> {
        if self != Self::Table {
            return Ok(());
        } else if is_first {
            print(format!("{}, in ms, from host memory to host memory, with every result checked.\n", rows[0].work()))?;
            print(Measurement::machine(rows).join(".\n") + ".\n\n")?;
            print(line(["terms", "back end"], &["median", "fastest", "slowest", "first call", "speed-up"]))?;
        }
        rows.iter().try_for_each(|one| {
            let mark = String::from(if one.0["noisy"] == true { "noisy" } else { "" });
            let cells = [&figures(one, ["ms", "min_ms", "max_ms", "first_ms", "speedup"])[..], &[mark]].concat();
            print(line([&len_name(one.len()), &one.way()], &cells))
        })
    }

    /// Takes all the measurements of a work.
    pub fn end(self, all: &[&Measurement]) -> Result<()> {
        let csv = |one: &Measurement| Vec::from_iter(CSV_COLUMNS.split(',').map(|key| csv_cell(&one.0[key]))).join(",");
        match self {
            Self::Table => print(summary(all)),
            Self::Json => all.iter().try_for_each(|one| print(format!("{}\n", one.0))),
            Self::Csv => all.iter().try_for_each(|one| print(csv(one) + "\n")),
        }
    }
}

/// Where the GPU's time went, and whether a GPU is worth using.
fn summary(all: &[&Measurement]) -> String {
    let (ways, mut text) =
        (grouped(all.iter().copied().filter(|one| one.is_on_gpu()), Measurement::has_way_of), String::new());
    if all.iter().any(|one| one.0["noisy"] == true) {
        text += "\nA noisy time varied by over 30% while it was measured. Try again with nothing else running.\n";
    }
    if let Some(len) = ways.iter().map(|way| way[way.len() - 1].len()).min() {
        let columns = ["upload ms", "compute ms", "readback ms", "check ms", "GB/s", "dispatches"];
        text += &format!("\n{}", line(["", ""], &columns));
        for one in ways.iter().flatten().filter(|one| one.len() == len) {
            let parts = figures(one, ["upload_ms", "compute_ms", "readback_ms", "check_ms", "gb_per_s"]);
            text += &line([&len_name(len), &one.way()], &[&parts[..], &[one.0["dispatches"].to_string()]].concat());
        }
        text += &line(["", "a plain copy"], &["", "", "", "", &figures(ways[0][0], ["copy_gb_per_s"])[0]]);
        text += &match (all[0].0["crossover"].as_u64(), all.iter().any(|one| one.number("speedup").is_some())) {
            (Some(len), _) => format!("\nThe GPU back end overtakes the CPU at {} terms.\n", len_name(len as usize)),
            (None, true) => "\nThe GPU back end does not overtake the CPU at these sizes.\n".into(),
            (None, false) => String::new(),
        };
    }
    let has_card = all.iter().any(|one| one.0["software"] == false);
    if let Some(cpu) = all.iter().rfind(|one| !has_card && one.number("least_bus_gb_per_s").is_some()) {
        let [rate] = figures(cpu, ["least_bus_gb_per_s"]);
        text += &format!(
            "\nAt {} terms, {} MB would cross the bus to a card and back.\nOn a bus slower than {rate} GB/s, no card could beat this CPU.\n",
            len_name(cpu.len()),
            figure(cpu.number("bus_bytes").unwrap_or(0.0) / 1e6),
        );
    }
    text + "\n"
}
