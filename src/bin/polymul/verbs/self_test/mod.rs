//! `self-test`: every adapter against the CPU, or the CPU against the reference, in a report that is fit for a bug tracker.

mod estimate;

use std::time::Instant;

use polymul::self_test::{self as cases, Case, Way};
use polymul::{Backend, DeviceInfo, Engine, EngineBuilder};
use serde_json::{Value, json};

use super::devices::{adapter_line, describe};
use crate::console::{self, print};
use polymul::files::{Error, Result};

/// Failures that the text lists for one group; JSON has them all.
const SHOWN_FAILURES: usize = 5;
/// The longest result that a software adapter gets by default. All the cases would take it many minutes and GiB.
const SOFTWARE_MAX_LEN: usize = 1 << 18;

/// The longest that the CPU gets by default, since the reference takes quadratic time.
const REFERENCE_MAX_LEN: usize = (1 << 13) + 2;

/// What is tested.
pub enum Subject {
    Adapter(DeviceInfo),
    InstructionSet(&'static str, EngineBuilder),
}

fn label(adapter: &DeviceInfo) -> String {
    format!("{} ({})", adapter.name, adapter.api)
}

pub fn adapters(name: Option<&str>, requires_hardware: bool) -> Result<Vec<Subject>> {
    let mut adapters = polymul::devices();
    adapters.retain(|adapter| name.is_none_or(|name| label(adapter).to_lowercase().contains(&name.to_lowercase())));
    // The engine knows why, and what the environment demands.
    let builder = name.into_iter().fold(Engine::builder(), EngineBuilder::adapter).require_hardware(requires_hardware);
    let builder = if builder.settled_backend() == Backend::Gpu { builder } else { builder.backend(Backend::Gpu) };
    builder
        .build()
        .map_err(|error| Error::Failed(format!("{error}, so nothing was tested; --backend cpu tests the CPU")))?;
    Ok(adapters.into_iter().filter(|adapter| !(requires_hardware && adapter.software)).map(Subject::Adapter).collect())
}

pub fn processor(names_a_gpu: bool) -> Result<Vec<Subject>> {
    if names_a_gpu {
        return Err(Error::bad_input("--backend cpu tests no adapter; leave out --adapter and --require-hardware"));
    }
    Ok(Engine::builder()
        .backend(Backend::Cpu)
        .each_instruction_set()
        .map(|(name, builder)| Subject::InstructionSet(name, builder))
        .collect())
}

pub fn run(as_json: bool, subjects: &[Subject], max_len: Option<usize>) -> Result<()> {
    let say = |line: String| if as_json { Ok(()) } else { print(line + "\n") };
    let (version, system) = (env!("CARGO_PKG_VERSION"), format!("{} {}", std::env::consts::OS, std::env::consts::ARCH));
    say(format!("polymul {version} on {system}"))?;
    let is_on_cpu = matches!(subjects, [Subject::InstructionSet(..), ..]);
    let oracle = Engine::builder().backend(if is_on_cpu { Backend::Reference } else { Backend::Cpu }).build()?;
    // The other ways differ only on a GPU.
    let all = Vec::from_iter(cases::all().into_iter().filter(|case| !is_on_cpu || matches!(case.way, Way::Fused)));
    // With --json these go to standard error, so that whoever waits still sees them.
    let notify = |line: String| {
        if as_json {
            console::say(line.trim_start());
        }
        say(line)
    };
    let (mut reports, mut ran, mut failed) = (Vec::new(), 0, 0);
    for subject in subjects {
        let (heading, mut report, default_len) = match subject {
            Subject::Adapter(adapter @ DeviceInfo { kind, driver, .. }) => (
                format!(
                    "{}\n  {kind}; driver {driver}; bindings of {} MiB",
                    adapter_line(adapter),
                    adapter.max_binding_bytes >> 20
                ),
                json!({"adapter": describe(adapter)}),
                adapter.software.then_some(("a software adapter", SOFTWARE_MAX_LEN)),
            ),
            Subject::InstructionSet(name, _) => (
                format!("{}, with {name} instructions", super::bench::processor()),
                json!({"cpu": super::bench::processor(), "instruction_set": name}),
                Some(("the reference takes quadratic time", REFERENCE_MAX_LEN)),
            ),
        };
        say(format!("\n{heading}"))?;
        if let (None, Some((reason, len))) = (max_len, default_len) {
            notify(format!("  {reason}, so results of over {len} terms are skipped; --max-len changes that"))?;
        }
        let max_len = max_len.or(default_len.map(|(_, len)| len));
        let cases: Vec<_> = all.iter().filter(|case| max_len.is_none_or(|len| case.terms <= len)).collect();
        let (started, mut failures) = (Instant::now(), Vec::new());
        let engines = Way::ALL.map(|way| match subject {
            Subject::Adapter(adapter) => way.builder().backend(Backend::Gpu).adapter(label(adapter)).build(),
            Subject::InstructionSet(_, builder) => builder.clone().build(),
        });
        let run = |case: &Case| {
            let engine = engines[case.way as usize].as_ref().map_err(ToString::to_string)?;
            if is_on_cpu { case.compare(engine, &oracle) } else { case.run(engine, &oracle) }
        };
        if !is_on_cpu {
            let expected = estimate::in_words(estimate::seconds(&cases, |case| _ = run(case)));
            notify(format!("  {} cases, which will take {expected}", cases.len()))?;
        }
        for group in cases.chunk_by(|x, y| x.group == y.group) {
            let failure = |case: &&Case| run(case).err().map(|cause| format!("{}, {}: {cause}", case.group, case.name));
            let found: Vec<_> = group.iter().filter_map(failure).collect();
            say(format!(
                "  {:<4} {}: {} of {}",
                if found.is_empty() { "ok" } else { "FAIL" },
                group[0].group,
                group.len() - found.len(),
                group.len()
            ))?;
            found.iter().take(SHOWN_FAILURES).try_for_each(|failure| say(format!("       {failure}")))?;
            failures.extend(found);
        }
        (ran, failed) = (ran + cases.len(), failed + failures.len());
        say(format!("  {:.1} s", started.elapsed().as_secs_f64()))?;
        (report["cases"], report["max_len"], report["failures"]) =
            (cases.len().into(), max_len.into(), failures.into());
        report["seconds"] = started.elapsed().as_secs_f64().into();
        reports.push(report);
    }
    let left_out = all.len() * subjects.len() - ran;
    say(format!("\n{} passed, {failed} failed, {left_out} skipped", ran - failed))?;
    if as_json {
        let (key, reports) = (if is_on_cpu { "instruction_sets" } else { "adapters" }, Value::from(reports));
        print(format!(
            "{}\n",
            json!({"version": version, "system": system, "passed": ran - failed, "failed": failed, "skipped": left_out, key: reports})
        ))?;
    }
    if failed == 0 && ran > 0 {
        Ok(())
    } else {
        Err(Error::Failed(format!(
            "{failed} of {ran} cases differ from the {}",
            if is_on_cpu { "reference" } else { "CPU" }
        )))
    }
}
