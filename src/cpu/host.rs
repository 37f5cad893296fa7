//! What the CPU keeps between calls: idle buffers and tables.

use super::kernels::SimdField;
use super::simd::InstructionSet;
use super::twiddles::{self, Twiddles};
use crate::lanes::{Field, Limbs, Node, Real};
use crate::runtime::cache::Cache;
use crate::runtime::memory::Pool;
use crate::runtime::thresholds::{
    SHARED_TWIDDLE_LOG_ENTRIES, SHORT_TABLE_LOG_ENTRIES, SHORT_TABLES, TABLE_BYTES, TWIDDLE_LOG_ENTRIES,
};
use num_complex::Complex;
use once_cell::race::OnceBox;
use std::any::Any;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TableKey {
    Field {
        prime: u64,
        log_nodes: u32,
    },
    /// The twiddles for a caller's root, and the weights of a tile.
    Rooted {
        largest: Limbs<4>,
        root: Limbs<4>,
    },
    Tile {
        largest: Limbs<4>,
        root: Limbs<4>,
    },
    Floats {
        bytes: usize,
        log_nodes: u32,
    },
    Rustfft {
        bytes: usize,
        len: usize,
    },
}

impl TableKey {
    fn is_short(&self) -> bool {
        matches!(*self, Self::Field { log_nodes, .. } | Self::Floats { log_nodes, .. } if log_nodes <= SHORT_TABLE_LOG_ENTRIES)
    }
}

/// How the CPU is used. Only tests and the self-test change it.
#[derive(Clone, Copy)]
pub struct Choice {
    pub set: InstructionSet,
    pub twiddle_log_entries: u32,
}

impl Default for Choice {
    fn default() -> Self {
        Self { set: InstructionSet::best(), twiddle_log_entries: TWIDDLE_LOG_ENTRIES }
    }
}

type AnyTable = Arc<dyn Any + Send + Sync>;

pub struct Cpu {
    pub set: InstructionSet,
    pub(super) twiddle_log_entries: u32,
    pub pool: Pool,
    tables: Cache<TableKey, AnyTable>,
    /// The first small tables that were asked for. Short products find those without a lock.
    short_tables: [OnceBox<(TableKey, AnyTable)>; SHORT_TABLES],
}

impl Cpu {
    pub fn new(Choice { set, twiddle_log_entries }: Choice, max_idle_bytes: u64) -> Self {
        Self {
            set,
            twiddle_log_entries,
            pool: Pool::new(max_idle_bytes),
            tables: Cache::new(TABLE_BYTES.min(max_idle_bytes)),
            short_tables: Default::default(),
        }
    }

    /// Bytes held between calls.
    #[cfg(feature = "internals")]
    pub fn idle_bytes(&self) -> u64 {
        self.pool.idle_bytes() + self.tables.bytes()
    }

    /// Holds every lock that its work can take.
    #[cfg(feature = "internals")]
    pub fn locks(&self) -> impl Sized {
        (self.pool.0.locked(), self.tables.locked())
    }

    pub(super) fn table<T: Any + Send + Sync>(&self, key: TableKey, make: impl FnOnce() -> (T, u64)) -> Arc<T> {
        self.stored(&key).and_then(|table| table.downcast().ok()).unwrap_or_else(|| {
            let (table, bytes) = make();
            let table = Arc::new(table);
            self.store(key, table.clone(), bytes);
            table
        })
    }

    fn stored(&self, key: &TableKey) -> Option<AnyTable> {
        let short =
            key.is_short().then(|| self.short_tables.iter().map_while(OnceBox::get).find(|slot| slot.0 == *key));
        short.flatten().map(|slot| slot.1.clone()).or_else(|| self.tables.get(key))
    }

    fn store(&self, key: TableKey, table: AnyTable, bytes: u64) {
        match self.short_tables.iter().find(|slot| key.is_short() && slot.get().is_none()) {
            // If another thread has taken the slot meanwhile, the table is made again when it is next needed.
            Some(slot) => _ = slot.set((key, table).into()),
            None => self.tables.put(key, table, bytes),
        }
    }

    #[inline(never)]
    pub(super) fn field_twiddles<F: SimdField>(
        &self,
        field: F,
        leaves: usize,
        node: Node,
    ) -> Arc<[Twiddles<F::Factor>; 2]> {
        let log_nodes = log_nodes(leaves, node).min(field.max_log_order() - 1);
        self.table(TableKey::Field { prime: field.prime(), log_nodes }, || {
            let root = (field.root_of_order(log_nodes + 1), log_nodes);
            twiddles::for_field(*field, root, self.twiddle_log_entries, |value| field.factor(value))
        })
    }

    pub(super) fn float_twiddles<F: Real>(&self, leaves: usize, node: Node) -> Arc<Twiddles<Complex<F>>> {
        let log_nodes = log_nodes(leaves, node);
        self.table(TableKey::Floats { bytes: size_of::<F>(), log_nodes }, || {
            let table = twiddles::for_floats(log_nodes, self.twiddle_log_entries);
            let bytes = table.bytes();
            (table, bytes)
        })
    }
}

/// Twiddles are needed for the nodes below 2 to this power. Small tables are rounded up, so that lengths share them.
fn log_nodes(leaves: usize, node: Node) -> u32 {
    let needed = (leaves.ilog2() + node.log_order()).saturating_sub(1);
    if needed < SHARED_TWIDDLE_LOG_ENTRIES { needed.next_multiple_of(4) } else { needed }
}
