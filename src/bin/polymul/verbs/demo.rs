//! `demo`: multiplies two large polynomials, then checks the result and explains the work and its timing.

use std::time::{Duration, Instant};

use polymul::Backend;

use super::devices::adapter_line;
use super::sample::{PRIME, Sample, Values};
use crate::args::EngineArgs;
use crate::budget::Budget;
use crate::console::{print, say};
use crate::session::Session;
use polymul::files::{Error, Result};

/// The schoolbook product would take minutes beyond this.
const MAX_REFERENCE_TERMS: usize = 1 << 16;

pub fn run(len: usize, flags: &EngineArgs) -> Result<()> {
    if flags.backend == Backend::Reference && len > MAX_REFERENCE_TERMS {
        return Err(Error::bad_input(format!(
            "the reference takes quadratic time; pass --len {MAX_REFERENCE_TERMS} or less"
        )));
    }
    // Two operands, and a product from each back end.
    let budget = Budget { held: (len as u64).saturating_mul(6 * size_of::<u32>() as u64), ..flags.budget() };
    budget.for_engine().map_err(|error| budget.explain(error))?;
    let sample = Sample::<u32>::new(len, Values::Residues(PRIME))?;
    print(format!(
        "Multiplying two random polynomials of {len} terms, exactly, modulo {PRIME}.\n\n\
         Term by term, that would take {:.1e} multiplications. Instead, a fast Fourier transform over the prime\n\
         field evaluates each polynomial at the roots of unity, the values are multiplied in pairs, and the inverse\n\
         transform turns them back into coefficients.\n\n",
        len as f64 * len as f64
    ))?;

    // Left to choose, the demo shows both back ends, even where the only GPU is one that `auto` would pass over.
    let is_free = flags.settled_backend() == Backend::Auto;
    let backends = match flags.backend {
        chosen if !is_free => vec![chosen],
        _ if polymul::devices().is_empty() => {
            print("No GPU adapter was found, so this runs on the CPU alone.\n\n")?;
            vec![Backend::Cpu]
        }
        _ => vec![Backend::Gpu, Backend::Cpu],
    };
    let (mut products, mut last_session) = (Vec::new(), None);
    for backend in backends {
        let product = timed_product(&sample, &EngineArgs { backend, ..flags.clone() }, budget.held);
        match product.map_err(|error| Budget { backend, ..budget }.explain(error)) {
            Ok((product, session)) => {
                products.push(product);
                last_session = Some(session);
            }
            Err(Error::Failed(cause)) if backend == Backend::Gpu && is_free => {
                say(format_args!("warning: {cause}; continuing on the CPU"));
            }
            Err(error) => return Err(error),
        }
    }

    let product = &products[0];
    sample.check(product)?;
    if products.iter().any(|other| other != product) {
        return Err(Error::Failed("the GPU and the CPU disagree".into()));
    }
    let agreement = if products.len() > 1 { ", and the GPU and CPU agree on every coefficient" } else { "" };
    print(format!(
        "The product has {} terms, from {} up to {}x^{}.\n\
         Checked: a(x) b(x) = c(x) at a random point{agreement}.\n\n\
         Next, try:  polymul mul \"4x^3+5x+7\" \"2x^7-x^6-4x^3+2\"\n",
        product.len(),
        product[0],
        product[product.len() - 1],
        product.len() - 1,
    ))?;
    if let Some(session) = last_session {
        session.finish("u32");
    }
    Ok(())
}

/// Multiplies twice, since the first time also makes tables and compiles shaders, and tells how it went.
fn timed_product(sample: &Sample<u32>, flags: &EngineArgs, held: u64) -> Result<(Vec<u32>, Session)> {
    let mut session = Session::start(flags, None)?;
    session.hold(held)?;
    let multiply = |engine: &polymul::Engine| engine.ring_mod::<u32>(PRIME)?.multiply(&sample.a, &sample.b);
    let ms = |time: Duration| format!("{:.1} ms", time.as_secs_f64() * 1e3);
    let start = Instant::now();
    session.compute(multiply)?;
    let cold = ms(start.elapsed());
    let product = session.compute(multiply)?;

    if let Some((warm, stats)) = session.figures() {
        let name = stats.backend.name().to_uppercase();
        print(format!("{name}: {} ({cold} the first time, which sets things up)\n", ms(warm)))?;
        if let Some(adapter) = &stats.adapter {
            let [upload, compute, readback, check] = [stats.upload, stats.compute, stats.readback, stats.check].map(ms);
            print(format!(
                "  on {}\n  {} dispatches; \
                 upload {upload}, compute {compute}, readback {readback}, check {check}\n",
                adapter_line(adapter),
                stats.dispatches
            ))?;
        }
        if stats.transform_len > 0 {
            print(format!("  transforms of {} points\n", stats.transform_len))?;
        }
        print("\n")?;
    }
    Ok((product, session))
}
