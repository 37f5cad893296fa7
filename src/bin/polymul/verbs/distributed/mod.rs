//! `mul --distributed`: one product on the ranks of an MPI job, each with its own part of the files.

mod ranks;

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use polymul::mpi::traits::Communicator;
use polymul::{Backend, Complex, Engine, Integer, Part, Ring, Source, U256, mpi};
use ranks::{Ranks, Stopped};

use super::fixed::{Reading, Slice, Term};
use super::job::{explained, format_for};
use super::noise::{Sample, warn_if_many};
use super::operation::{Extent, Operation};
use crate::args::{Cli, Common, OneResult, Verb, revealed};
use crate::console::{conclude, say};
use crate::domain::{Domain, common_kind};
use crate::operands::read_all;
use crate::session::Session;
use polymul::files::{Error, Format, Input, Number, Operand, Output, Precision, Result, SharedOutput, Want};

/// A launcher's standard error is seldom a terminal, so progress comes as lines, this far apart.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);
/// Rust's own.
const PANIC_STATUS: i32 = 101;

pub fn run() -> ExitCode {
    let Some((universe, granted)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
        return conclude(Err(Error::Failed("MPI could not be started".into())));
    };
    let ranks = Ranks::new(universe.world());
    // After a panic, ending MPI would wait for ranks that are waiting for this one.
    let outcome = catch_unwind(AssertUnwindSafe(|| on_ranks(&ranks, granted)))
        .unwrap_or_else(|_| ranks.world.abort(PANIC_STATUS));
    outcome.map_or_else(|Stopped(status)| status.into(), |()| ExitCode::SUCCESS)
}

fn on_ranks(ranks: &Ranks, granted: mpi::Threading) -> Result<(), Stopped> {
    let no_threads = "this MPI allows no threads beside it; use a build of it that grants MPI_THREAD_FUNNELED";
    ranks.agree((granted >= mpi::Threading::Funneled).then_some(()).ok_or_else(|| Error::Failed(no_threads.into())))?;
    let parsed = Cli::from_arguments();
    let usage = parsed.as_ref().err();
    ranks.stop_if(usage.map(|error| error.exit_code() as u8), || drop(usage.map(clap::Error::print)))?;
    let (arguments, part, flags) = ranks.agree(match parsed {
        Ok(Cli { verb: Verb::Mul { a: Some(a), b: Some(b), part, flags, distributed: true, .. } }) => {
            Ok(([a, b].map(revealed), Part::from(part), flags))
        }
        _ => Err(Error::bad_input("only mul can be --distributed")),
    })?;

    let builder = flags.common.engine.resources.builder().for_rank(&ranks.world);
    let (output, format) = ranks.agree(open_output(&flags))?;
    let mut session = ranks.agree(Session::start_from(builder, &flags.common.engine, Some(&output)))?;
    session.tells_notes = ranks.is_first();
    Format::note(flags.output.as_deref()).into_iter().for_each(|note| session.note(note));
    let operands = open_operands(&arguments, &flags.common, &mut session);
    let operands = ranks.agree(operands.map_err(|error| session.budget.explain(error)))?;
    let output = share(ranks, output)?;

    let job = Job { ranks, flags: &flags.common, part, session, operands, output, format };
    match job.domain()? {
        Domain::Residues32 => job.run_modulo::<u32>(),
        Domain::Residues64 => job.run_modulo::<u64>(),
        Domain::WideResidues => job.run_modulo::<U256>(),
        Domain::I64 => job.run_as::<i64>(),
        Domain::I128 => job.run_as::<i128>(),
        Domain::F32 => job.run_as::<f32>(),
        Domain::F64 => job.run_as::<f64>(),
        Domain::ComplexF32 => job.run_as::<Complex<f32>>(),
        Domain::ComplexF64 => job.run_as::<Complex<f64>>(),
        Domain::Big | Domain::Rational | Domain::Rounded => ranks.agree(Err(Error::bad_input(
            "--distributed takes terms of a fixed width: floats, integers below 2^127, or residues of up to 256 bits",
        ))),
    }
}

fn open_output(flags: &OneResult) -> Result<(Output, Format)> {
    let format = format_for(flags.output.as_deref(), &flags.common)?;
    if flags.common.descending && format != Format::Npy {
        return Err(Error::bad_input("with --distributed, only a .npy file can be written --descending"));
    }
    Ok((Output::create(flags.output.as_deref())?, format))
}

fn open_operands(arguments: &[OsString], flags: &Common, session: &mut Session) -> Result<Vec<Arc<Operand>>> {
    if arguments.iter().any(|argument| argument == "-" || argument == "/dev/stdin") {
        return Err(Error::bad_input("standard input reaches only one rank; with --distributed, save it to a file"));
    }
    let wanted = (flags.types.want()?, flags.types.modulus.as_ref());
    read_all(arguments, &flags.layout, wanted, &|_| Some(flags.descending), session, Input::parse)
}

/// Ranks that each had a folder of that name to themselves would leave a file full of holes, so a trial file comes first.
fn share(ranks: &Ranks, output: Output) -> Result<SharedOutput, Stopped> {
    let no_file = || Error::bad_input("with --distributed each rank writes its own part of a file: give -o FILE");
    let target = ranks.agree(output.target().ok_or_else(no_file))?;
    let tokens = ranks.gather([0, 1].map(|salt| RandomState::new().hash_one(salt)))[0];
    let [mut trial, shared] = tokens.map(|token| SharedOutput::new(output.name(), target, token));
    ranks.agree(if ranks.is_first() { trial.open().map(drop) } else { Ok(()) })?;
    let unshared = || Error::Failed(format!("the folder of {} is not the one that rank 0 has", output.name()));
    ranks.agree(trial.draft_exists().then_some(shared).ok_or_else(unshared))
}

fn with_progress_lines(engine: &Engine) -> Engine {
    let told = Mutex::new(Instant::now());
    engine.with_progress(move |done| {
        let mut told = told.lock().unwrap_or_else(PoisonError::into_inner);
        if told.elapsed() >= PROGRESS_INTERVAL {
            *told = Instant::now();
            say(format_args!("progress: {:.0}%", 100.0 * done));
        }
        ControlFlow::Continue(())
    })
}

struct Job<'a> {
    ranks: &'a Ranks,
    flags: &'a Common,
    part: Part,
    session: Session,
    operands: Vec<Arc<Operand>>,
    output: SharedOutput,
    format: Format,
}

impl Job<'_> {
    fn domain(&self) -> Result<Domain, Stopped> {
        let (ranks, types, [a, b]) = (self.ranks, &self.flags.types, [0, 1].map(|side| &*self.operands[side]));
        let kind = types.number_type.map_or_else(|| common_kind([a, b].into_iter(), Want::Any), |stated| stated.kind());
        if kind.precision == Precision::Rational && types.number_type.is_none() {
            self.session.note("with --distributed, fractions are rounded to f64 first");
        }
        let domain = match (&types.modulus, kind.precision) {
            (Some(modulus), _) if modulus.value.bits() > 256 && modulus.value != polymul::BigInt::from(1) << 256 => {
                Domain::Big
            }
            (Some(modulus), _) => Domain::residues(modulus),
            (_, Precision::Integer) => Domain::I64,
            (_, Precision::Rational) if types.number_type.is_some() => Domain::Rational,
            _ => Domain::floats(kind),
        };
        let view =
            [domain as u64, self.format as u64, self.flags.descending.into(), a.terms() as u64, b.terms() as u64];
        let differs = || Error::bad_input("the ranks do not all have the same operands and flags");
        ranks.agree(ranks.gather(view).iter().all(|other| *other == view).then_some(()).ok_or_else(differs))?;
        if domain != Domain::I64 {
            return Ok(domain);
        }

        let extent = |operand: &Operand| {
            let own = ranks.agree(operand.bits(ranks.share(operand.terms())))?;
            Ok(Extent { terms: operand.terms(), bits: ranks.gather([own]).concat().into_iter().fold(0, u64::max) })
        };
        let (a, b) = (extent(a)?, extent(b)?);
        // The library reports a product that needs more bits than it was given.
        let wanted = if self.format == Format::Npy { 0 } else { Operation::Mul(self.part.clone()).integer_bits(a, b) };
        Ok(Domain::integers(wanted.min(i128::BITS as u64 - 1).max(a.bits).max(b.bits)))
    }

    fn run_as<T: Term>(self) -> Result<(), Stopped> {
        let ring = |engine: &Engine| Ok(engine.ring::<T>());
        self.run_in(&ring)
    }

    fn run_modulo<T: Term + Integer>(self) -> Result<(), Stopped> {
        let modulus = self.flags.types.big_modulus();
        self.run_in(&|engine| engine.ring_mod_big::<T>(&modulus))
    }

    fn run_in<T: Term>(mut self, ring: &dyn Fn(&Engine) -> polymul::Result<Ring<T>>) -> Result<(), Stopped> {
        let Self { ranks, flags, format, .. } = self;
        let operation = Operation::Mul(self.part.clone());
        let [a, b] = [0, 1].map(|side| &*self.operands[side]);
        let terms = operation.result_terms(a.terms(), b.terms());
        let mut sample = Sample::new(operation.computed_terms(a.terms(), b.terms()));
        let reading = Reading {
            descending: flags.descending,
            modulus: flags.types.modulus.as_ref().map(|modulus| &modulus.value),
        };
        let slices = [a, b].map(|operand| Slice { operand, degrees: ranks.share(operand.terms()), reading });
        // One source twice is a square.
        let [a, b]: [&dyn Source<T>; 2] = [&slices[0], &slices[usize::from(!std::ptr::eq(a, b))]];

        let print_decimal = self.session.print_decimal();
        let mut write = |first: usize, piece: &[T]| {
            let (piece, mut writer) = (T::filed(piece), self.output.writer(format, [first, terms], &print_decimal)?);
            sample.take_from(first, &piece);
            if flags.descending { writer.prepend(&piece) } else { writer.append(&piece) }
        };
        let outcome = self.session.compute(|engine| {
            let engine = if ranks.is_first() { &with_progress_lines(engine) } else { engine };
            let ring = ranks.agree(ring(engine).map_err(Error::from))?;
            let product = ring.distributed(&ranks.world).part(self.part.clone());
            Ok(product.multiply_streams(a, b, &mut |first, piece| write(first, piece).map_err(io::Error::other)))
        })?;
        ranks.agree(match outcome {
            // The rank at fault has the error itself.
            Err(polymul::Error::Rank { .. }) => Ok(()),
            Ok(_) => self.session.check_inputs(),
            Err(error) => Err(self.session.budget.explain(explained::<T::Filed>(error, format == Format::Npy))),
        })?;

        let spooled = ranks.gather([ranks.agree(self.output.spooled_bytes())?]).concat();
        // The first rank holds the draft from here on, and so cannot make an empty one anew if another has removed it.
        let opened = if ranks.is_first() { self.output.open().map(drop) } else { Ok(()) };
        ranks.agree(opened.and_then(|()| self.output.finish(spooled[..ranks.own].iter().sum())))?;
        let partial = ranks.agree(if ranks.is_first() { Ok(Vec::new()) } else { self.output.hand_over() })?;
        ranks.agree(ranks.collect(&partial, &mut |page| self.output.join(page)))?;
        ranks.agree(if ranks.is_first() { self.output.commit::<T::Filed>(format, terms) } else { Ok(()) })?;
        report(ranks, &self.session, &sample, T::Filed::NAME);
        Ok(())
    }
}

/// The first rank speaks for all.
fn report(ranks: &Ranks, session: &Session, sample: &Sample, type_name: &str) {
    let stats = session.figures().map(|(_, stats)| stats.clone()).unwrap_or_default();
    let [below, seen] = sample.below(stats.error_bound).map(|count| count as u64);
    let all = ranks.gather([below, seen, stats.exchanged_bytes, (stats.backend == Backend::Gpu).into()]);
    let [below, seen, exchanged_bytes, gpu_ranks] =
        std::array::from_fn(|key| all.iter().map(|rank| rank[key]).sum::<u64>());
    if !ranks.is_first() {
        return;
    }
    warn_if_many([below as usize, seen as usize], stats.error_bound, "--exact, without --distributed,");
    if let Some(mut line) = session.stats_line(type_name) {
        line["ranks"] = ranks.count.into();
        line["gpu_ranks"] = gpu_ranks.into();
        line["exchanged_bytes"] = exchanged_bytes.into();
        say(line);
    }
}
