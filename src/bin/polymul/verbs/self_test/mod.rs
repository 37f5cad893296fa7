//! `self-test`: every adapter against the CPU, in a report that is fit for a bug tracker.

mod cases;
mod estimate;

use std::time::Instant;

use cases::{Case, Way};
use polymul::{Backend, DeviceInfo, Engine};
use serde_json::{Value, json};

use super::devices::{adapter_line, describe};
use crate::console::{self, print};
use crate::io::{Error, Result};

/// Failures that the text lists for one group; JSON has them all.
const SHOWN_FAILURES: usize = 5;
/// The longest result that a software adapter gets by default. All the cases would take it many minutes and GiB.
const SOFTWARE_MAX_LEN: usize = 1 << 18;

pub fn run(as_json: bool, name: Option<&str>, max_len: Option<usize>) -> Result<()> {
    let label = |adapter: &DeviceInfo| format!("{} ({})", adapter.name, adapter.api);
    let mut adapters = polymul::devices();
    adapters.retain(|adapter| name.is_none_or(|name| label(adapter).to_lowercase().contains(&name.to_lowercase())));
    if adapters.is_empty() {
        return Err(Error::Failed("there is no such GPU adapter, so nothing was tested".into()));
    }
    let say = |line: String| if as_json { Ok(()) } else { print(line + "\n") };
    let (version, system) = (env!("CARGO_PKG_VERSION"), format!("{} {}", std::env::consts::OS, std::env::consts::ARCH));
    say(format!("polymul {version} on {system}"))?;
    let (cpu, all) = (Engine::builder().backend(Backend::Cpu).build()?, cases::all());
    // With --json these go to standard error, so that whoever waits still sees them.
    let notify = |line: String| {
        if as_json {
            console::say(line.trim_start());
        }
        say(line)
    };
    let (mut reports, mut ran, mut failed) = (Vec::new(), 0, 0);
    for adapter in &adapters {
        say(format!(
            "\n{}\n  {}; driver {}; bindings of {} MiB",
            adapter_line(adapter),
            adapter.kind,
            adapter.driver,
            adapter.max_binding_bytes >> 20
        ))?;
        let default_len = adapter.software.then_some(SOFTWARE_MAX_LEN);
        if let (None, Some(len)) = (max_len, default_len) {
            notify(format!(
                "  a software adapter, so results of over {len} terms are skipped; --max-len changes that"
            ))?;
        }
        let max_len = max_len.or(default_len);
        let cases: Vec<_> = all.iter().filter(|case| max_len.is_none_or(|len| case.terms <= len)).collect();
        let (started, mut failures) = (Instant::now(), Vec::new());
        let engines = Way::ALL.map(|way| way.builder().backend(Backend::Gpu).adapter(label(adapter)).build());
        let run = |case: &Case| case.run(engines[case.way as usize].as_ref().map_err(ToString::to_string)?, &cpu);
        let expected = estimate::in_words(estimate::seconds(&cases, |case| _ = run(case)));
        notify(format!("  {} cases, which will take {expected}", cases.len()))?;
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
        reports.push(json!({"adapter": describe(adapter), "cases": cases.len(), "max_len": max_len, "failures": failures, "seconds": started.elapsed().as_secs_f64()}));
    }
    let left_out = all.len() * adapters.len() - ran;
    say(format!("\n{} passed, {failed} failed, {left_out} skipped", ran - failed))?;
    if as_json {
        let adapters = Value::from(reports);
        print(format!(
            "{}\n",
            json!({"version": version, "system": system, "passed": ran - failed, "failed": failed, "skipped": left_out, "adapters": adapters})
        ))?;
    }
    if failed == 0 && ran > 0 {
        Ok(())
    } else {
        Err(Error::Failed(format!("{failed} of {ran} cases differ from the CPU")))
    }
}
