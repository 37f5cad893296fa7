//! A ring whose arrays can stay on a device, apart from its coefficient type: how terms get there and back.

use crate::algebra::arrays::ring_of;
use crate::algebra::fields::arrays as on_field;
use crate::algebra::rns;
use crate::api::Engine;
use crate::backend::Waiting;
use crate::execution::arrays::{LaneRing, Rows, Session};
use crate::gpu::{Array, RawBuffer};
use crate::lanes::{ArrayLane, ExtensionField, Words};
use crate::lean::Collected;
use crate::lowering::Rules;
use crate::plan::Dims;
use crate::runtime::memory::zeros;
use crate::runtime::system::IS_WEB;
use crate::stop::{Result, Stop};
use std::sync::Arc;

#[derive(Clone)]
pub struct ArrayRing {
    pub engine: Engine,
    /// Of both there is one, or one for each prime of a residue number system.
    pub rules: Vec<Rules>,
    pub lanes: Vec<Arc<LaneRing>>,
    /// Such integers are kept in the field GF(2), and need not be reduced as its elements must.
    is_modulo_2: bool,
}

impl ArrayRing {
    /// `lane` gives that of some rules without a field.
    pub fn new(engine: &Engine, mut rules: Vec<Rules>, lane: fn(&Rules) -> Result<ArrayLane>) -> Result<Self> {
        let two = rules[0].modulus.filter(|modulus| modulus.value() == 2 && rules.len() == 1);
        if let Some(two) = two {
            rules[0] = Rules { field: Some(ExtensionField::new(two, &[0]).into()), ..Rules::default() };
        }
        let lane_ring = |rules: &Rules| {
            let below = rules.field.as_deref().map_or_else(|| Ok(rules.clone()), on_field::base_rules)?;
            lane(&below).and_then(|lane| ring_of(engine.shared.cpu.set, below, lane))
        };
        Ok(Self {
            engine: engine.clone(),
            lanes: rules.iter().map(lane_ring).collected::<Result<_>>()?,
            rules,
            is_modulo_2: two.is_some(),
        })
    }

    /// The first.
    pub fn lane(&self) -> ArrayLane {
        self.lanes[0].lane()
    }

    pub fn field(&self) -> Option<&ExtensionField> {
        self.rules[0].field.as_deref()
    }

    /// The columns that a coefficient takes on the device.
    pub fn degree(&self) -> usize {
        self.field().map_or(1, ExtensionField::degree)
    }

    /// For terms that are to meet those of its arrays.
    pub fn refuse_wider(&self, terms: Words) -> Result<()> {
        self.field().filter(|_| !self.is_modulo_2).map_or(Ok(()), |field| field.refuse_wider(terms))
    }

    /// For what needs one residue or float for each term.
    pub fn refuse_compound(&self, what: &str) -> Result<()> {
        let refusal = || Stop::invalid(format!("{what} is not supported in a residue number system"));
        self.rules[0].refuse_field(what).and_then(|()| (self.lanes.len() == 1).then_some(()).ok_or_else(refusal))
    }

    pub fn bytes(&self, terms: usize) -> usize {
        terms.saturating_mul(4 * self.lane().width() * self.lanes.len())
    }

    pub fn in_session<R: Send>(&self, terms: usize, work: impl FnOnce(&Session) -> Result<R> + Send) -> Result<R> {
        Ok(self.engine.run(self.bytes(terms), |job| work(&Session { job }))?)
    }

    pub fn is_awaited(&self) -> bool {
        self.engine.caller.waiting.is_awaited()
    }

    pub fn awaited(self) -> Self {
        Self { engine: self.engine.waiting(Waiting::Awaited), ..self }
    }

    /// For a call that blocks.
    pub fn blocking(&self) -> Result<Self> {
        match self.is_awaited() {
            true if IS_WEB => Err(Stop::invalid("in a browser, an array from `upload_async` must be awaited")),
            true => Ok(Self { engine: self.engine.waiting(Waiting::Blocking), ..self.clone() }),
            false => Ok(self.clone()),
        }
    }

    /// In a residue number system, each of the rows has its terms modulo each prime in turn.
    pub fn upload(&self, terms: Words, dims: Dims) -> Result<Rows> {
        self.refuse_wider(terms)?;
        let rows = self.in_session(terms.len(), |session| match self.field() {
            Some(field) => {
                let residues = on_field::residues(field, terms);
                session.upload_row(&self.lanes, &|_| Words::unsigned(&residues, field.base.width()))
            }
            None if self.lanes.len() == 1 => session.upload_row(&self.lanes, &|_| terms),
            None => {
                let own = rns::by_primes(terms.data, self.lanes.len(), dims.columns * terms.width);
                session.upload_row(&self.lanes, &|prime| Words { data: &own[prime], ..terms })
            }
        })?;
        Ok(rows.reshaped(Dims { columns: dims.columns * self.degree(), ..dims }))
    }

    /// Undoes that, into terms of `width` words. Without `out`, the rows are only checked.
    pub async fn download(&self, session: &Session<'_>, rows: &Rows, out: Option<(&mut [u32], usize)>) -> Result<()> {
        let (Some((out, width)), own) = (out, self.lane().width()) else {
            return session.settle(&rows.links, None).await;
        };
        if let Some(field) = self.field() {
            let mut residues = zeros(rows.dims.len() * own)?;
            session.settle(&rows.links, Some(&mut [&mut residues])).await?;
            on_field::coefficients(field, &residues, width, out);
            return Ok(());
        } else if self.lanes.len() > 1 {
            return rns::download(session, rows, out).await;
        }
        session.settle(&rows.links, Some(&mut [&mut out[..rows.dims.len() * own]])).await?;
        for index in (0..rows.dims.len()).rev().take_while(|_| width > own) {
            out.copy_within(index * own..(index + 1) * own, index * width);
            out[index * width..][own..width].fill(0);
        }
        Ok(())
    }

    /// The first terms of a buffer on the application's device.
    pub fn borrow(&self, buffer: &RawBuffer, dims: Dims, is_written: bool) -> Result<Array> {
        Array::borrow(&*self.engine.shared.gpu.open_given()?, buffer, dims, self.lane().width(), is_written)
    }

    /// A copy, or else the terms if they are not to stay on the device.
    pub fn adopt(&self, buffer: &RawBuffer, len: usize) -> Result<Result<Rows, Vec<u32>>> {
        let (dims, foreign) = (Dims::flat(len), self.borrow(buffer, Dims::flat(len), false)?);
        if IS_WEB && len > 0 {
            return Err(Stop::invalid("the check of a buffer blocks, which a browser does not allow"));
        }
        let adopted = if len == 0 {
            Err(Vec::new())
        } else {
            self.in_session(len, |session| session.adopt(&self.lanes[0], &foreign))?
        };
        Ok(adopted.map(|link| Rows { links: vec![link], dims }))
    }
}
