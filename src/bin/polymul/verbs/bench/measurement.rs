//! One measurement, as the JSON object that `--json` prints. Tables, plots and baselines are all made from these.

use std::path::Path;

use serde_json::Value;

use polymul::files::{Error, Result};

/// The fields that say what was computed,
const WORK: [&str; 4] = ["work", "type", "modulus", "bits"];
/// how,
const WAY: [&str; 2] = ["backend", "schedule"];
/// and on what.
pub const MACHINE: [&str; 6] = ["cpu", "instruction_set", "threads", "adapter", "driver", "verify"];

#[derive(Clone)]
pub struct Measurement(pub Value);

pub fn len_name(len: usize) -> String {
    if len.is_power_of_two() { format!("2^{}", len.ilog2()) } else { len.to_string() }
}

/// The lines of `--json`, or an array of them.
pub fn load(path: &Path) -> Result<Vec<Measurement>> {
    let refusal = |cause: &dyn std::fmt::Display| {
        Error::bad_input(format!("cannot read {} as a run of bench --json: {cause}", path.display()))
    };
    let bytes = std::fs::read(path).map_err(|error| refusal(&error))?;
    // PowerShell redirects output as UTF-16.
    let (text, mut all) = (encoding_rs::UTF_8.decode(&bytes).0, Vec::new());
    for value in serde_json::Deserializer::from_str(&text).into_iter() {
        match value.map_err(|error| refusal(&error))? {
            Value::Array(values) => all.extend(values.into_iter().map(Measurement)),
            value => all.push(Measurement(value)),
        }
    }
    let is_whole =
        |one: &Measurement| one.len() > 0 && (1e-9..1e12).contains(&one.ms()) && !one.text("backend").is_empty();
    if all.is_empty() || !all.iter().all(is_whole) {
        return Err(refusal(&"each measurement needs a len, an ms and a backend"));
    }
    // The first release timed only products, and did not say so.
    all.iter_mut().filter(|one| one.0["work"].is_null()).for_each(|one| one.0["work"] = "product".into());
    Ok(all)
}

/// In the order of their first members.
pub fn grouped<'a>(
    all: impl IntoIterator<Item = &'a Measurement>,
    alike: fn(&Measurement, &Measurement) -> bool,
) -> Vec<Vec<&'a Measurement>> {
    all.into_iter().fold(Vec::new(), |mut groups: Vec<Vec<_>>, next| {
        match groups.iter_mut().find(|group| alike(group[0], next)) {
            Some(group) => group.push(next),
            None => groups.push(vec![next]),
        }
        groups
    })
}

/// Gives each measurement of one work on a GPU its speed-up, and all of them the crossover.
pub fn compare(all: &mut [Measurement]) {
    let on_cpu = Vec::from_iter(all.iter().filter(|one| one.text("backend") == "cpu").cloned());
    for one in all.iter_mut() {
        let rival = on_cpu.iter().find(|cpu| one.is_on_gpu() && cpu.len() == one.len());
        one.0["speedup"] = rival.map(|cpu| cpu.ms() / one.ms()).into();
    }
    let best = all.iter().rfind(|one| one.is_on_gpu() && one.len() == all[0].len());
    let races = all.iter().filter(|one| best.is_some_and(|best| best.has_way_of(one)));
    let len = crossover(races.filter_map(|one| Some((one.len(), one.number("speedup")? > 1.0))));
    all.iter_mut().for_each(|one| one.0["crossover"] = len.into());
}

/// The first of the rising lengths from which the GPU wins every race.
fn crossover(races: impl DoubleEndedIterator<Item = (usize, bool)>) -> Option<usize> {
    races.rev().take_while(|&(_, gpu_won)| gpu_won).last().map(|(len, _)| len)
}

impl Measurement {
    pub fn text(&self, key: &str) -> &str {
        self.0[key].as_str().unwrap_or_default()
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.0[key].as_f64()
    }

    pub fn len(&self) -> usize {
        self.0["len"].as_u64().and_then(|len| len.try_into().ok()).unwrap_or(0)
    }

    pub fn ms(&self) -> f64 {
        self.number("ms").unwrap_or(0.0)
    }

    /// The time itself, if a saved run has no spread around it.
    pub fn spread(&self) -> [f64; 2] {
        let ends = self.number("min_ms").zip(self.number("max_ms"));
        ends.filter(|&(least, most)| 0.0 < least && (least..=most).contains(&self.ms()))
            .map_or([self.ms(); 2], Into::into)
    }

    pub fn is_on_gpu(&self) -> bool {
        self.text("backend") == "gpu"
    }

    pub fn has_work_of(&self, other: &Self) -> bool {
        WORK.iter().all(|key| self.0[key] == other.0[key])
    }

    pub fn has_way_of(&self, other: &Self) -> bool {
        WAY.iter().all(|key| self.0[key] == other.0[key])
    }

    pub fn way(&self) -> String {
        WAY.map(|key| self.text(key)).join(" ").trim_end().into()
    }

    pub fn work(&self) -> String {
        let what = match self.text("work") {
            "product" => "Products",
            "ntt" => "Transforms",
            "lde" => "Extensions of 32 columns",
            "negacyclic" => "Negacyclic batches of 2^21 terms",
            other => other,
        };
        match (self.text("modulus"), self.0["bits"].as_u64()) {
            ("", None) => format!("{what} of {}", self.text("type")),
            ("", Some(bits)) => format!("{what} of signed {bits}-bit integers"),
            (modulus, _) => format!("{what} modulo {modulus}"),
        }
    }

    /// The processor, and the adapter if any of these used one, in a line each.
    pub fn machine(all: &[&Self]) -> Vec<String> {
        let [cpu, set, version, check] = ["cpu", "instruction_set", "version", "verify"].map(|key| all[0].text(key));
        let processor = match cpu {
            "" => "The run does not name its processor".into(),
            _ => format!("{cpu}, {set}, threads: {}; polymul {version}, check: {check}", all[0].0["threads"]),
        };
        let adapter = all.iter().find(|one| one.is_on_gpu()).map(|one| {
            let detail = |words: &str, key| {
                if one.text(key).is_empty() { String::new() } else { format!("{words} {}", one.text(key)) }
            };
            let caveat =
                if one.0["software"] == true { ": software on the CPU, so its times are not a GPU's" } else { "" };
            format!("{}{}{}{caveat}", one.text("adapter"), detail(" through", "api"), detail(", driver", "driver"))
        });
        [processor].into_iter().chain(adapter).collect()
    }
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
