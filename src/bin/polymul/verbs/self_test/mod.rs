//! `self-test`: every adapter against the CPU, in a report that is fit for a bug tracker.

mod cases;

use std::time::Instant;

use cases::{Case, Way};
use polymul::{Backend, DeviceInfo, Engine};
use serde_json::{Value, json};

use super::devices::{adapter_line, describe};
use crate::console::print;
use crate::io::{Error, Result};

/// Failures that the text lists for one group; JSON has them all.
const SHOWN_FAILURES: usize = 5;

pub fn run(as_json: bool, name: Option<&str>, max_len: usize) -> Result<()> {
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
    let cases: Vec<_> = all.iter().filter(|case| case.terms <= max_len).collect();
    let (mut reports, mut failed) = (Vec::new(), 0);
    for adapter in &adapters {
        say(format!(
            "\n{}\n  {}; driver {}; bindings of {} MiB",
            adapter_line(adapter),
            adapter.kind,
            adapter.driver,
            adapter.max_binding_bytes >> 20
        ))?;
        let (started, mut failures) = (Instant::now(), Vec::new());
        let engines = Way::ALL.map(|way| way.builder().backend(Backend::Gpu).adapter(label(adapter)).build());
        for group in cases.chunk_by(|x, y| x.group == y.group) {
            let failure = |case: &&Case| {
                let outcome = engines[case.way as usize]
                    .as_ref()
                    .map_err(ToString::to_string)
                    .and_then(|gpu| case.run(gpu, &cpu));
                outcome.err().map(|cause| format!("{}, {}: {cause}", case.group, case.name))
            };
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
        failed += failures.len();
        say(format!("  {:.1} s", started.elapsed().as_secs_f64()))?;
        reports.push(json!({"adapter": describe(adapter), "cases": cases.len(), "failures": failures, "seconds": started.elapsed().as_secs_f64()}));
    }
    let (ran, left_out) = (cases.len() * adapters.len(), (all.len() - cases.len()) * adapters.len());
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
