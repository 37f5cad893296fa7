//! `tune`: measures the GPU and saves the results for the `auto` back end to use.

use polymul::{Backend, Engine, Schedule};

use super::devices::adapter_line;
use crate::args::{EngineArgs, ResourceArgs};
use crate::console::print;
use crate::session::Session;
use polymul::files::Result;

pub fn run(resources: ResourceArgs) -> Result<()> {
    let flags =
        EngineArgs { backend: Backend::Gpu, schedule: Schedule::Fused, resources, stats: false, progress: false };
    let tuning = Session::start(&flags, None)?.compute(Engine::tune);
    let tuning = tuning.map_err(|error| flags.budget().explain(error.into()))?;
    let verdict = match tuning.crossover {
        _ if tuning.adapter.software => "`auto` never picks a software adapter".into(),
        Some(terms) => format!("The GPU wins from results of {terms} terms modulo a prime, and `auto` will go by that"),
        None => "The CPU won at the largest size, so `auto` will stay on it".into(),
    };
    print(format!(
        "Adapter: {}.\nThe fastest workgroups have {} invocations for exact work and {} for f32.\n{verdict}.\n\
         Saved in {}; delete that file to go back to the defaults.\n",
        adapter_line(&tuning.adapter),
        tuning.prime_workgroup,
        tuning.complex_workgroup,
        tuning.file.display()
    ))
}
