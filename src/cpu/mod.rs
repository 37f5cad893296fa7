//! The CPU back end, and the only place that names SIMD.

mod complex_kernel;
mod convolve;
pub mod evaluate;
pub mod fourier;
pub mod halving;
mod lane;
pub mod lift;
mod prime_kernel;
mod reduce;
pub mod scan;
mod schoolbook;
mod simd;
mod tree;
mod truncated;
mod twiddles;

use crate::Result;
use crate::arith::{Factor, Node, Prime, Real, Sample, Words};
use crate::cache::Cache;
use crate::memory::Pool;
use crate::plan::thresholds::{CPU_MAX_LEAF, CPU_MIN_LEN, TABLE_BYTES, TWIDDLE_LOG_ENTRIES};
use crate::plan::{Input, Machine, Transforms};
use crate::progress::Progress;
use crate::spectra::Spectra;
use complex_kernel::ComplexKernel;
use lane::{Block, FloatLane, Lane, Polynomial, PrimeLane, Value};
use num_complex::Complex;
use prime_kernel::PrimeKernel;
pub use simd::InstructionSet;
use simd::with_simd;
use std::any::Any;
use std::sync::Arc;
use tree::{Kernel, Tree};
use twiddles::Twiddles;

/// The operands of a batch, and how to treat them.
#[derive(Clone, Copy)]
pub struct Operands<'a, S> {
    pub a: S,
    pub b: S,
    /// Whether `b` is `a`, item for item.
    pub square: bool,
    pub schoolbook: bool,
    /// Where to keep the transforms of a `b` that all items share.
    pub spectra: Option<&'a Spectra>,
    pub progress: Progress<'a>,
}

/// Transforms down the columns of a matrix, which is stored by rows.
#[derive(Clone, Copy)]
pub struct Columns {
    /// A power of two. A row is a power of two long, and at least [`CPU_MIN_LEN`].
    pub rows: usize,
    pub node: Node,
    /// Forwards, row k becomes the remainder modulo the node's kth descendant. The inverse undoes that exactly.
    pub inverse: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum TableKey {
    /// `lane` is the prime, or the bytes in a float.
    Twiddles {
        lane: u32,
        log_nodes: u32,
    },
    Rustfft {
        term_bytes: usize,
        len: usize,
    },
}

pub struct Cpu {
    pub set: InstructionSet,
    pub pool: Pool,
    tables: Cache<TableKey, Arc<dyn Any + Send + Sync>>,
}

impl Cpu {
    pub fn new(set: InstructionSet, max_idle_bytes: u64) -> Self {
        Self { set, pool: Pool::new(max_idle_bytes), tables: Cache::new(TABLE_BYTES.min(max_idle_bytes)) }
    }

    pub fn machine(&self, threads: usize, budget: u64) -> Machine {
        let min_leaf = self.set.words();
        Machine {
            min_len: CPU_MIN_LEN,
            min_leaf,
            max_leaf: CPU_MAX_LEAF,
            threads,
            max_binding: None,
            max_memory: u64::MAX,
            budget,
        }
    }

    /// Bytes held between calls.
    #[cfg(test)]
    pub fn idle_bytes(&self) -> u64 {
        self.pool.idle_bytes() + self.tables.bytes()
    }

    fn table<T: Any + Send + Sync>(&self, key: TableKey, make: impl FnOnce() -> (T, u64)) -> Arc<T> {
        self.tables.get(&key).and_then(|table| table.downcast().ok()).unwrap_or_else(|| {
            let (table, bytes) = make();
            let table = Arc::new(table);
            self.tables.put(key, table.clone(), bytes);
            table
        })
    }

    fn prime_twiddles(&self, prime: &Prime, leaves: usize, node: Node) -> Arc<[Twiddles<Factor>; 2]> {
        let log_nodes = log_nodes(leaves, node).min(prime.max_log_order - 1);
        self.table(TableKey::Twiddles { lane: prime.p, log_nodes }, || {
            let tables = twiddles::for_prime(*prime, log_nodes);
            let bytes = 2 * tables[0].bytes();
            (tables, bytes)
        })
    }

    fn float_twiddles<F: Real>(&self, leaves: usize, node: Node) -> Arc<Twiddles<Complex<F>>> {
        let log_nodes = log_nodes(leaves, node);
        self.table(TableKey::Twiddles { lane: size_of::<F>() as u32, log_nodes }, || {
            let table = twiddles::for_floats(log_nodes);
            let bytes = table.bytes();
            (table, bytes)
        })
    }

    /// A batch modulo a prime that has the roots for leaves of `leaf` terms. The results are multiplied by `factor`.
    pub fn multiply_residues(
        &self,
        (prime, leaf, factor): (&Prime, usize, u32),
        batch: &Transforms,
        operands: &Operands<Words>,
        out: &mut [u32],
    ) -> Result<()> {
        let twiddles = self.prime_twiddles(prime, batch.len >> leaf.ilog2(), batch.node);
        with_simd!(self.set, |simd| {
            let tree = Tree { kernel: PrimeKernel::new(simd, prime, &twiddles), leaf: leaf / self.set.words() };
            convolve::run(PrimeLane { simd, prime, tree, factor }, &self.pool, batch, operands, out)
        })
    }

    /// A batch of floats. Real ones must be modulo x^len + 1.
    pub fn multiply_floats<T: Sample>(
        &self,
        batch: &Transforms,
        operands: &Operands<&[T]>,
        out: &mut [T],
    ) -> Result<()> {
        let twiddles = self.float_twiddles(self.float_leaves::<T>(batch.len), batch.node);
        with_simd!(self.set, |simd| {
            let lane = FloatLane::<_, T>(ComplexKernel { simd, twiddles: &twiddles });
            convolve::run(lane, &self.pool, batch, operands, out)
        })
    }

    /// One whole product with a short transform of `len` terms, for which the prime has the roots.
    pub fn multiply_few_residues(&self, prime: &Prime, len: usize, operands: [Words; 2], out: &mut [u32]) {
        let twiddles = self.prime_twiddles(prime, len >> self.set.words().ilog2(), Node::CYCLIC);
        with_simd!(self.set, |simd| {
            let tree = Tree { kernel: PrimeKernel::new(simd, prime, &twiddles), leaf: 1 };
            let operands = operands.map(|words| (words, words.len()));
            convolve::short(PrimeLane { simd, prime, tree, factor: 1 }, len, Node::CYCLIC, operands, out);
        });
    }

    /// The same for floats, modulo a node that suits them.
    pub fn multiply_few_floats<T: Sample>(&self, len: usize, node: Node, operands: [&[T]; 2], out: &mut [T]) {
        let twiddles = self.float_twiddles(self.float_leaves::<T>(len), node);
        with_simd!(self.set, |simd| {
            let lane = FloatLane::<_, T>(ComplexKernel { simd, twiddles: &twiddles });
            convolve::short(lane, len, node, operands.map(|terms| (terms, terms.len())), out);
        });
    }

    fn float_leaves<T: Sample>(&self, len: usize) -> usize {
        (len * size_of::<T::Real>() / 4) >> self.set.words().ilog2()
    }

    /// The results are multiplied by `factor`.
    pub fn transform_residues(&self, prime: &Prime, factor: u32, columns: Columns, matrix: &mut [u32]) -> Result<()> {
        let twiddles = self.prime_twiddles(prime, columns.rows, columns.node);
        with_simd!(self.set, |simd| {
            let tree = Tree { kernel: PrimeKernel::new(simd, prime, &twiddles), leaf: 1 };
            let lane = PrimeLane { simd, prime, tree, factor };
            let blocks = self.load(lane, Words::residues(matrix), matrix.len())?;
            transform_columns(lane, columns, blocks, matrix);
        });
        Ok(())
    }

    /// `T` must be complex.
    pub fn transform_complex<T: Sample>(&self, columns: Columns, matrix: &mut [T]) -> Result<()> {
        let twiddles = self.float_twiddles(columns.rows, columns.node);
        with_simd!(self.set, |simd| {
            let lane = FloatLane::<_, T>(ComplexKernel { simd, twiddles: &twiddles });
            let blocks = self.load(lane, matrix, matrix.len())?;
            transform_columns(lane, columns, blocks, matrix);
        });
        Ok(())
    }

    fn load<L: Lane>(&self, lane: L, source: L::Source<'_>, len: usize) -> Result<crate::memory::Buffer<'_, Block<L>>> {
        let mut blocks = self.pool.take(L::blocks(len))?;
        convolve::load(lane, &Polynomial { source, input: Input::packed(1, len), period: len }, &mut blocks);
        Ok(blocks)
    }

    pub fn reduce(&self, prime: &Prime, integers: Words, residues: &mut [u32]) {
        crate::threads::pieces(residues, 1, |first, residues| {
            let integers = integers.slice(first..first + residues.len());
            with_simd!(self.set, |simd| reduce::reduce(simd, prime, integers, residues));
        });
    }
}

fn transform_columns<L: Lane>(
    lane: L,
    Columns { rows, node, inverse }: Columns,
    mut blocks: crate::memory::Buffer<Block<L>>,
    matrix: &mut [Value<L>],
) {
    let tree = Tree { leaf: matrix.len() / rows / L::Kernel::WIDTH, ..lane.tree() };
    if inverse {
        tree.transform::<true>(&mut blocks, node);
    } else {
        tree.transform::<false>(&mut blocks, node);
    }
    convolve::unload(lane, &blocks, 0, lane.scale(if inverse { rows.ilog2() } else { 0 }, false), matrix);
}

/// Twiddles are needed for the nodes below 2 to this power. It is rounded up, so that lengths share tables.
fn log_nodes(leaves: usize, node: Node) -> u32 {
    let needed = (leaves.ilog2() + node.log_order()).saturating_sub(1);
    if needed < TWIDDLE_LOG_ENTRIES { needed.next_multiple_of(4) } else { needed }
}
