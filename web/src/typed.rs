//! The product of two polynomials as a visitor types them, read and written as the command line does.

use polymul::text::{self, Algebra, Layout, Modulus, Number, Precision, ReadOptions, Result, Rounded, Values, Want};
use polymul::{Backend, BigInt, BigRational, Coefficient, Complex, Engine};

/// The bytes that one operand may take. A module can address only 4 GiB.
const ROOM: u64 = 256 << 20;

#[derive(Default)]
pub struct Product {
    pub text: String,
    pub notes: Vec<String>,
}

struct Operand {
    values: Values,
    is_descending: bool,
}

impl Operand {
    fn terms<T: Number>(&self, modulus: Option<&Modulus>) -> Result<Vec<T>> {
        let mut terms = vec![T::default(); self.values.len()];
        text::convert(&self.values, 0, &mut terms, modulus.and_then(|modulus| modulus.narrow))
            .map_err(|(index, misfit)| text::Error::bad_input(format!("the value at index {index} {misfit}")))?;
        if self.is_descending {
            terms.reverse();
        }
        Ok(terms)
    }
}

fn modulus_of(typed: &str) -> Result<Modulus> {
    let integer = || text::integer(typed, None).filter(|value| *value > BigInt::ZERO);
    let value = polymul::field_modulus(typed).map(BigInt::from).or_else(|names| integer().ok_or(names));
    value.map(Modulus::new).map_err(|names| {
        text::Error::bad_input(format!("the modulus must be an integer from 1 up, such as 10^9+7, or a name; {names}"))
    })
}

/// `engine` multiplies integers. Other terms stay on the CPU, as the command line's do at such lengths.
pub async fn multiply(engine: &Engine, typed: [&str; 2], modulus: &str) -> Result<Product> {
    let modulus = (!modulus.is_empty()).then(|| modulus_of(modulus)).transpose()?;
    let (cpu, modulus) = (&Engine::builder().backend(Backend::Cpu).build()?, modulus.as_ref());
    let want = if modulus.is_some() { Want::Integer } else { Want::Any };
    let layout = Layout { descending: Some(false), ..Layout::default() };
    let options = ReadOptions { want, modulus, layout, algebra: cpu, threads: 1, room: ROOM };

    let (mut notes, mut variables, mut has_list) = (Vec::new(), Vec::new(), false);
    let mut read = |typed: &str, place: &str| {
        let (values, remarks) = text::read_typed(typed, &options)
            .map_err(|error| text::Error::bad_input(format!("the {place} polynomial: {error}")))?;
        notes.extend(remarks.notes.into_iter().map(|(_, note)| format!("the {place} polynomial: {note}")));
        has_list |= remarks.variable.is_none() && values.len() != 1;
        variables.extend(remarks.variable);
        Ok::<_, text::Error>(Operand { values, is_descending: remarks.descending == Some(true) })
    };
    let operands = [read(typed[0], "first")?, read(typed[1], "second")?];
    if let [first, second] = &variables[..]
        && first != second
    {
        return Err(text::Error::bad_input(format!("one is in {first} and the other in {second}; use one variable")));
    }
    let variable = variables.first().filter(|_| !has_list).map(String::as_str);

    let [a, b] = operands.each_ref().map(|operand| operand.values.kind());
    let text = match a.precision.max(b.precision) {
        precision if precision == Precision::Integer || modulus.is_some() => {
            let ring = modulus.map_or(Ok(engine.ring()), |modulus| engine.ring_mod_big(modulus.value.magnitude()))?;
            let [a, b] = [operands[0].terms::<BigInt>(modulus)?, operands[1].terms(modulus)?];
            written(&ring.multiply_async(&a, &b).await?, variable, cpu)
        }
        Precision::Rational => {
            let exact = on_cpu::<BigRational>(cpu, &operands)?;
            let rounded = exact.iter().map(Rounded::from_fraction).collect::<Result<Vec<_>, _>>();
            notes.push("the exact result was rounded once to f64".into());
            written(
                &rounded.map_err(|misfit| text::Error::bad_input(format!("a coefficient {misfit}")))?,
                variable,
                cpu,
            )
        }
        _ if a.complex || b.complex => written(&on_cpu::<Complex<f64>>(cpu, &operands)?, variable, cpu),
        _ => written(&on_cpu::<f64>(cpu, &operands)?, variable, cpu),
    }?;
    let bound = cpu.take_stats().error_bound;
    notes.extend((bound > 0.0).then(|| format!("a coefficient may be off by up to {bound:.1e}")));
    Ok(Product { text, notes })
}

fn on_cpu<T: Coefficient + Number>(cpu: &Engine, [a, b]: &[Operand; 2]) -> Result<Vec<T>> {
    Ok(cpu.ring().multiply(&a.terms::<T>(None)?, &b.terms(None)?)?)
}

/// An expression, or else one value on each line.
fn written<T: Number>(terms: &[T], variable: Option<&str>, cpu: &Engine) -> Result<String> {
    let (print_decimal, mut bytes) = (&|value: &BigInt| cpu.print_decimal(value), Vec::new());
    match variable {
        Some(variable) => bytes = text::write_expression(terms, 0, variable, print_decimal)?,
        None => terms.iter().try_for_each(|term| term.print(&mut bytes, print_decimal).map(|()| bytes.push(b'\n')))?,
    }
    Ok(String::from_utf8_lossy(&bytes).trim_end().into())
}
