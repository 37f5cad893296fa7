//! Every size at which behaviour changes. The crossovers were found with `benches/peers`, on two cores of AMD's and Intel's.

// Choice of algorithm

/// On the CPU, a shorter operand of at most this many terms is multiplied by the schoolbook method.
pub const SCHOOLBOOK_TERMS: usize = 8;
/// The reference multiplies floats by its recursive FFT once both operands are longer than this.
pub const REFERENCE_SCHOOLBOOK_TERMS: usize = 64;
/// What a point costs beside its butterflies (loading, leaves, storing), in radix-2 stages.
pub const POINT_OVERHEAD_STAGES: u32 = 6;
/// The shortest transform that overlap-save uses for an unbalanced product.
pub const MIN_BLOCK_LEN: usize = 1 << 9;
/// A prepared operand this many times longer than the other is cut into blocks rather than transformed whole.
pub const PREPARED_IMBALANCE: usize = 16;
/// A product that exceeds a power of two by at most this part of it gets the excess from a short low product.
pub const TAIL_DIVISOR: usize = 8;
/// Beyond this many primes, the quadratic cost of the CRT and the scarcity of primes favour Kronecker substitution.
pub const MAX_LANES: usize = 24;
/// With IFMA, a prime of 50 bits takes this many times as long as one of 30 bits: in a transform of at most the
/// following length, and in a longer one, which waits more for memory.
pub const WIDE_LANE_COSTS: [f64; 2] = [1.45, 1.55];
pub const WIDE_LANE_LEN: usize = 1 << 18;
/// The same on AMD's processors, where a product of 32-bit words takes half as long as on Intel's.
pub const WIDE_LANE_COSTS_ON_AMD: [f64; 2] = [1.62, 1.9];
/// From transforms of this length on, a sample of the operands may spare the CPU a scan of them.
pub const UNSCANNED_LEN: usize = 1 << 17;
/// Kronecker substitution cuts integers into chunks of two words and a sign.
pub const KRONECKER_CHUNK_WIDTH: usize = 3;
/// CRT primes have roots of at least this order, so that most lengths share primes and tables.
pub const MIN_CRT_LOG_ORDER: u32 = 20;
/// Floats whose largest magnitude is within 2 to plus or minus this power cannot overflow or underflow in a transform.
pub const UNSCALED_EXPONENT: i64 = 20;
/// Strips from which the size of an operand is guessed, so that a GPU's host need not read it twice.
pub const SAMPLE_STRIPS: usize = 64;
/// The longest transform that is planned, which keeps every byte count within 64 bits.
pub const MAX_LOG_LEN: u32 = if usize::BITS > 32 { 44 } else { 28 };

/// A product over an extension field of at most this degree transforms each power of y apart. That takes the square of the
/// degree in pointwise products.
pub const MAX_COMPONENT_DEGREE: usize = 8;
/// The highest degree of a field polynomial over an odd prime. Arithmetic on one coefficient is quadratic in it.
pub const MAX_FIELD_DEGREE: usize = 1 << 12;
/// The same for weighted sums and evaluation on a device, whose table is cubic in it.
pub const MAX_WEIGHED_DEGREE: usize = 64;
/// Packed polynomials are multiplied by the schoolbook method if the shorter has at most this many words.
pub const SCHOOLBOOK_PACKED_WORDS: usize = 64;
/// Each word of a block of a packed operand takes at most this many bytes of working memory, on the CPU and on a GPU.
pub const PACKED_BLOCK_BYTES: [u64; 2] = [160, 4 << 10];
/// The most primes of a residue number system that share the dispatches of a GPU,
pub const MAX_LAYERS: usize = 64;
/// if the budget and the device hold this many times each one's operands and result.
pub const LAYER_MEMORY_FACTOR: u64 = 8;

// Accuracy of floats

/// Products that take at most this many multiplications by their definition are computed by it,
pub const DIRECT_STEPS: usize = 1 << 17;
/// and on the CPU so is any batch whose products each take at most this many.
pub const DIRECT_BATCHED_STEPS: usize = 1 << 14;
/// Terms of such a product for which the operands are widened to f64 at a time.
pub const DIRECT_STRIP_LEN: usize = 1 << 11;
/// The bits to which each term of a step of a power or of a tree of products is known.
pub const RELATIVE_BITS: u32 = 60;
/// The bits of the integers in a piece of a Newton polygon: nine primes hold their product.
pub const PIECE_BITS: u32 = 120;
/// Within a piece, the polygon falls at most this many bits below its tangent.
pub const PIECE_DROP_BITS: f64 = 40.0;
/// All the pieces cost about as much as one product of integers with this many bits in both operands together.
pub const PIECE_COST_BITS: u64 = 400;
/// One step of a direct sum with an error bound costs about as much as this many bits of a term of such a product.
pub const DIRECT_STEP_BITS: u64 = 3;
/// A term this many bits below the largest of its polynomial can reach no result that does not overflow.
pub const DEPTH_BITS: i64 = 2300;
/// Nor does one matter whose part in any term of the result is this many bits below the least float.
pub const UNDERFLOW_MARGIN_BITS: i64 = 96;
/// Powers and products of many factors are correctly rounded anyway if they have at most this many terms.
pub const ROUNDED_TERMS: usize = 64;
/// The bits with which correct rounding is first tried,
pub const FIRST_PRECISION: u64 = 192;
/// and the most.
pub const MAX_PRECISION: u64 = 1 << 24;
/// Products first make at most this many terms of a series of floats, and then four times as many at each step.
pub const FIRST_TERMS: usize = 256;
/// The nanoseconds that products take for each term of a series of floats, and for each of its bits.
pub const PRODUCT_TERM_NS: (f64, f64) = (8000.0, 16.0);
/// The same for one step of a recurrence.
pub const BALL_STEP_NS: (f64, f64) = (150.0, 0.1);
/// No more bits than this are spent on finding whether an earlier term than one that overflows does too.
pub const FIRST_OVERFLOW_BITS: u64 = 1 << 16;
/// A quotient is made from its highest term down. Up to this many terms it goes on past an overflow, to name the lowest.
pub const SCANNED_QUOTIENT_TERMS: usize = 1 << 12;
/// The bits in the exponential or square root of a series' lowest term.
pub const CONSTANT_BITS: u64 = 256;
/// An exact transform is known to this many bits below the lowest bit of its input.
pub const TRANSFORM_GUARD_BITS: u64 = 192;
/// Polynomials of big integers whose product takes at most this many multiplications are multiplied by its definition.
pub const BIG_SCHOOLBOOK_STEPS: usize = 64;
/// A tree of at least this many factors is shared between threads.
pub const PARALLEL_FACTORS: usize = 64;

// Algebra

/// Points in a leaf of a tree of points, a power of two. Leaves take quadratic time, on the host.
pub const LEAF_POINTS: usize = 32;
/// Residues are evaluated by Horner's rule if there are at most this many terms,
pub const HORNER_TERMS: usize = 256;
/// or at most this many points.
pub const HORNER_POINTS: usize = 4;
/// A long polynomial is evaluated at one point in so many chains side by side. A strip is a multiple of that,
pub const HORNER_CHAINS: usize = 64;
/// and of this, which is for residues of many words.
pub const SCALAR_HORNER_CHAINS: usize = 8;
/// A division by x - z runs in blocks of this many terms, which is no power of two so that they spread over the cache,
pub const HORNER_BLOCK_LEN: usize = 4100;
/// so many of them side by side.
pub const HORNER_BLOCKS: usize = 8;
/// Residues are divided by long division if the divisor has at most this many terms that are not zero.
pub const SPARSE_DIVISOR_TERMS: usize = 5;
/// Points beyond a polynomial's length go to further trees, each of at least this many so that its batches are large.
pub const MIN_TREE_POINTS: usize = 1 << 16;
/// The steps of a longer computation stay on the host, on any back end, if they have fewer terms than this
pub const GPU_STEP_TERMS: usize = 1 << 12;
/// and than the whole has over this.
pub const GPU_STEP_DIVISOR: usize = 4;
/// A factor or a quotient of at most this many residues takes a pass for each, rather than transforms.
pub const SHORT_FACTOR_TERMS: usize = 6;
/// The half-gcd takes Euclid's steps one at a time if it is to lower the degree by less than this.
pub const EUCLID_DEGREES: usize = 64;
/// Its matrices share their entries among the threads from transforms of this many bytes on.
pub const PARALLEL_MATRIX_BYTES: usize = 4 << 10;
/// A candidate for a gcd of integers is tried once its terms are this many bits below the product of the primes so far.
pub const SPARE_GCD_BITS: u64 = 8;
/// Integers are shifted by Horner's rule in runs of this many terms,
pub const HORNER_SHIFT_TERMS: usize = 1 << 11;
/// if the shift is an integer of at most this many bits.
pub const HORNER_SHIFT_BITS: u64 = 16;
/// A series of residues is raised to an exponent of more bits than this through its logarithm.
pub const SQUARING_BITS: u64 = 5;
/// A composition is made by halves unless that takes more than this many products of full length for each bit of that length.
pub const HALVED_COMPOSITION_PRODUCTS: usize = 2;
/// The terms of a result that are cleared at a time, so that they are still in the cache when they are made.
pub const CLEARED_LEN: usize = 1 << 13;
/// A step of a composition is as much work as a pass over this many times its terms.
pub const SHARED_STEP_FACTOR: usize = 8;
/// In a product of many integers, num-bigint multiplies those of at most this many bits.
pub const DIRECT_FACTOR_BITS: u64 = 1 << 11;
/// The search for an element of an extension field that is no square gives up after this many. Half of all are none.
pub const NON_SQUARE_TRIALS: usize = 256;
/// The CPU keeps the transforms of a step's operands if the budget holds this many times the result.
pub const KEPT_SPECTRA_FACTOR: u64 = 16;
/// Residues that share one inversion,
pub const INVERSION_STRIP_LEN: usize = 1 << 12;
/// in so many chains of products side by side.
pub const INVERSION_CHAINS: usize = 32;
/// What the algebra of exact numbers holds for each term of its operands and result, in copies, beside their digits.
pub const EXACT_TERM_BYTES: usize = 128;
/// The terms of a quotient of exact numbers that are found at a time.
pub const EXACT_QUOTIENT_TERMS: usize = 8;
/// How fast exact terms grow is judged from at most this many of them,
pub const PROBED_TERMS: usize = 1 << 13;
/// with at most about this many bits in all.
pub const PROBED_BITS: u64 = 1 << 22;
/// Terms that have this many bits, and this many times those of the step before, are taken to go on doubling.
pub const DOUBLING: (u64, f64) = (1 << 10, 1.8);
/// Terms of a `BigInt` polynomial that one run of Horner's rule takes.
pub const BIG_HORNER_TERMS: usize = 4;
/// Numbers of at most this many 64-bit limbs are parsed and printed by num-bigint.
pub const DIRECT_DECIMAL_LIMBS: usize = 1500;
/// Longer ones are converted in quadratic time in runs of this many limbs, a power of two.
pub const DECIMAL_LEAF_LIMBS: usize = 32;
/// Work of many products counts as this many times its bytes when it is compared with [`INLINE_BYTES`].
pub const TREE_WORK_FACTOR: usize = 8;
/// Division, evaluation, interpolation and transforms keep residues of up to this many 64-bit limbs in just that many,
pub const WIDE_LIMBS: usize = 16;
/// and longer ones in this many. They refuse a modulus that is longer still.
pub const MAX_WIDE_LIMBS: usize = 128;

// CPU

/// The shortest transform, in terms: one 512-bit register each of real and imaginary f32 parts.
pub const CPU_MIN_LEN: usize = 32;
/// The longest polynomials that the pointwise step multiplies directly, for want of further roots of unity.
pub const CPU_MAX_LEAF: usize = 128;
/// And the longest of residues of two words.
pub const MAX_TWO_WORD_LEAF: usize = 16;
/// A lone sequence is transformed as a matrix whose rows are at least this long: a line of the cache.
pub const SEQUENCE_ROW_BYTES: usize = 64;
/// The rows of that matrix are finished in tiles of this size, two of which stay in the level-1 cache.
pub const SEQUENCE_TILE_BYTES: usize = 4 << 10;
/// The columns of a matrix are transformed in bands of about this size,
pub const BAND_BYTES: usize = 1 << 20;
/// whose rows are at least this long if the budget allows.
pub const MIN_BAND_ROW_BYTES: usize = 256;
/// Transforms of at most this many bytes run breadth first: two of them stay in the level-1 cache.
pub const BREADTH_FIRST_BYTES: usize = 8 << 10;
/// In a prime lane it is this many registers. That is the same but with AVX-512, where most processors have a larger cache.
pub const BREADTH_FIRST_REGISTERS: usize = 256;
/// From this size on, a pass takes four levels rather than two.
pub const WIDE_PASS_BYTES: usize = 256 << 10;
/// A pass takes this much of each of its rows at a time.
pub const STRETCH_BYTES: usize = 4 << 10;
/// A thread takes this many times as many of those stretches at a time as would be worth sharing.
pub const STRETCHES_IN_TURN: usize = 8;
/// More bytes than this are never prefetched at once, since the processor would wait for them.
pub const PREFETCH_BURST_BYTES: usize = 2 << 10;
/// Runs of at most this many bytes are prefetched at once, rather than a line at a time.
pub const PREFETCHED_RUN_BYTES: usize = 256;
/// Numbers are multiplied with no transform if their definition takes at most this many steps for each limb of the result,
/// without IFMA and with it.
pub const SCHOOLBOOK_LIMB_STEPS: [usize; 2] = [192, 128];
/// Past this many limbs of result, transforms have threads and can be cancelled,
pub const LONG_NUMBER_LIMBS: usize = 1 << 14;
/// so they take over from this many steps on.
pub const LONG_NUMBER_STEPS: usize = 64;
/// A number of at most this many limbs is not worth cutting into digits for IFMA.
pub const SCALAR_LIMBS: usize = 8;
/// Without IFMA, numbers of at least this many limbs are multiplied by Karatsuba's method.
pub const KARATSUBA_LIMBS: usize = 32;
/// For transforms, numbers of at least this many limbs may be cut into digits that are wider than a limb,
pub const WIDE_DIGIT_LIMBS: usize = 1 << 10;
/// of up to this many words.
pub const MAX_DIGIT_WORDS: usize = 4;
/// Each word past two adds this part to the time of a lane, in the residues and the lift.
pub const WIDE_DIGIT_COST: f64 = 0.04;
/// The lift itself carries if the budget holds this many times the result, which is enough for any digits and primes.
pub const CARRIED_BUDGET_FACTOR: u64 = 16;
/// A lone product of operands with at most this many terms needs no plan. It is summed directly if that takes at most
pub const SHORT_TERMS: usize = 512;
/// this many steps for each term of the result, beside a lane of its own and beside the CRT: for a modulus up to 2^31,
pub const SHORT_NARROW_STEPS: [usize; 2] = [48, 128];
/// for any other modulus,
pub const SHORT_WIDE_STEPS: [usize; 2] = [16, 52];
/// and for integers.
pub const SHORT_INTEGER_STEPS: usize = 16;
/// Otherwise its transforms run on the stack, if the result takes at most this many bytes in each lane,
pub const SHORT_BYTES: usize = 1 << 13;
/// and in all lanes of the CRT together this many.
pub const SHORT_CRT_BYTES: usize = 3 << 13;
/// An engine keeps this many tables of twiddles for such products where no lock guards them. Each has at most
pub const SHORT_TABLES: usize = 16;
/// 2 to this power of entries.
pub const SHORT_TABLE_LOG_ENTRIES: u32 = 8;
/// An operation on fewer bytes than this, operands and result together, stays on the caller's thread.
pub const INLINE_BYTES: usize = 512 << 10;
/// In that count, a modulus short of roots has a word for each lane: about one for this many of its bits.
pub const MODULUS_BITS_PER_LANE: u32 = 14;
/// Within a larger one, a step on fewer bytes than this stays on one thread.
pub const PARALLEL_BYTES: usize = 64 << 10;
/// Progress is reported, and cancellation noticed, about once in this many bytes of a transform.
pub const PROGRESS_BYTES: usize = 1 << 20;
/// Values that a linear pass takes at a time, so that its temporaries stay in the level-1 cache.
pub const STRIP_LEN: usize = 256;
/// Twiddle tables hold at most 2 to this power entries; later ones are products of two.
pub const TWIDDLE_LOG_ENTRIES: u32 = 16;
/// Those below 2 to this power serve several lengths. Larger ones would not fit the cache of tables for many primes.
pub const SHARED_TWIDDLE_LOG_ENTRIES: u32 = 12;
/// For a length that is no power of two, rustfft's tables take up to this many times a sequence, as does its scratch.
pub const RUSTFFT_COPIES: u64 = 6;
/// Zeros of at most this many bytes are written, since allocators keep such blocks at hand only for plain requests.
pub const SMALL_ALLOCATION_BYTES: usize = 1 << 10;
/// Allocations from this size on ask for huge pages.
pub const HUGE_PAGE_BYTES: usize = 4 << 20;

// GPU

/// A fused pass is at most this many radix-2 stages.
pub const MAX_PASS_STAGES: u32 = 8;
/// A fused pass is at least this many, which an invocation does in its registers.
pub const MIN_PASS_STAGES: u32 = 4;
/// Transforms of wider elements than this keep them in workgroup memory, rather than in registers.
pub const MAX_FUSED_ELEMENT_BYTES: u32 = 8;
/// The most sequences in a round of transforms, each of which has sums of its own in the check.
pub const ROUND_SEQUENCES: usize = 1 << 16;
/// The shortest transform, in terms.
pub const GPU_MIN_LEN: usize = 4;
/// A product that exceeds a power of two by at most this part of it gets the excess from a short product of its own.
/// Past that, what two transforms would save goes to the passes that join them.
pub const GPU_TAIL_DIVISOR: usize = 4;
/// Below this power of two, the dispatches of that second product would cost more than it saves.
pub const GPU_MIN_TRUNCATED_LEN: usize = 1 << 12;
/// The longest leaf: it must lie within the columns of the narrowest tile.
pub const GPU_MAX_LEAF: usize = 8;
/// The workgroup memory of a fused pass: all that WebGPU's defaults offer.
pub const TILE_BYTES: u32 = 16 << 10;
/// The same on a software adapter, which is fastest with the least, since a workgroup must fit a processor's cache.
pub const SOFTWARE_TILE_BYTES: u32 = 8 << 10;
/// The largest workgroup that `tune` tries, as a power of two.
pub const MAX_TILE_LOG_INVOCATIONS: u32 = 9;
/// A row of the narrowest tile fills one sector of device memory.
pub const MIN_TILE_ROW_BYTES: u32 = 32;
/// A device that cannot allocate this much has failed, rather than run short.
pub const MIN_GPU_MEMORY: u64 = 1 << 20;
/// The most elements in one buffer. A pass over them takes a slow integrated GPU well under a second.
pub const GPU_MAX_ELEMENTS: u64 = 1 << 27;
/// Commands are submitted once they cover this many elements, to stay far below a 2 s watchdog.
pub const SUBMISSION_ELEMENTS: u64 = 1 << 25;
/// How long a submission may take before the device counts as hung. Software adapters need many seconds.
pub const SUBMISSION_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(120);
/// Until `tune` has measured it, `auto` gives a hardware GPU work that costs the CPU as much as this many terms of a
/// result modulo a prime.
pub const DEFAULT_GPU_CROSSOVER: usize = 1 << 20;
/// Whatever `tune` measured, `auto` leaves shorter results to the CPU, and does not read the tuning file for them.
pub const MIN_GPU_CROSSOVER: usize = 1 << 14;
/// With several cards, each takes work with at least this many terms of result at a time.
pub const DEALT_TERMS: usize = 1 << 16;
/// A split product has at least this many rows for each card, if it can.
pub const ROWS_PER_CARD: usize = 4;
/// The longest result that `tune` times. It compares tiles at a quarter of this.
pub const TUNING_TERMS: usize = 1 << 23;
/// A tuning file is read no further than this.
pub const MAX_TUNING_BYTES: u64 = 64 << 10;
/// A measurement is the best of this many warm runs.
pub const TIMING_RUNS: usize = 3;
/// The copy kernel is timed on buffers of this size, too large for a GPU's cache as a pair.
pub const BANDWIDTH_BYTES: u64 = 64 << 20;
/// Copies in one timing, so that the cost of a submission is small beside them.
pub const BANDWIDTH_COPIES: usize = 8;

/// The work of `run_async` is given up once this many runs in a row have got no further. A plan that follows
/// the device's free memory can change once or twice.
pub const MAX_FRUITLESS_RUNS: u32 = 8;
/// And after this many runs in all, the CPU does the rest of it, since each run repeats those before.
pub const MAX_REPLAYS: u32 = 1 << 8;
/// A file of compiled shaders is read no further than this.
pub const MAX_SHADER_CACHE_BYTES: u64 = 64 << 20;

// What `auto` expects until it has timed such work itself. The host's rates are those of two Zen 3 cores; the device's
// are assumptions, on the slow side for a card.

/// One thread's seconds for a word of one lane, for each stage.
pub const CPU_STAGE_SECONDS: f64 = 0.3e-9;
/// The bytes a second that each of the host's threads takes across the bus and checks,
pub const HOST_BYTES_PER_SECOND: f64 = 5e9;
/// and that the bus carries.
pub const BUS_BYTES_PER_SECOND: f64 = 12e9;
/// The bytes a second that the passes move through the device's memory.
pub const DEVICE_BYTES_PER_SECOND: f64 = 100e9;
/// The seconds that it takes to open a device and compile a product's shaders. Work that saves more waits for that.
pub const START_UP_SECONDS: f64 = 3.0;
/// Once a GPU would have saved this many seconds, it is started in the background.
pub const WARMING_SECONDS: f64 = 0.05;

// Checks

/// A wrong exact result passes the quick check with probability at most 2 to minus this power.
pub const CHECK_BITS: f64 = 30.0;
/// A prime serves as the field of its own check if its square is this many times the length that is checked.
pub const CHECK_FIELD_RATIO: u128 = 16;
/// An array of residues is checked in blocks of terms. A block is at most this part of the modulus,
pub const RESIDENT_FIELD_RATIO: u64 = 4;
/// or for a small modulus this many terms, if its square is large enough.
pub const SMALL_FIELD_BLOCK_LEN: u64 = 1 << 15;
/// The most terms in an array on a device, whose shaders count them in 32 bits.
pub const MAX_ARRAY_LEN: usize = u32::MAX as usize - (1 << 16);
/// The device adds up the samples of this many strips before they are read back.
pub const SAMPLE_GROUP: usize = 16;
/// The terms that each level of a weighted sum adds at a time, and those of the sum by which it is checked.
pub const WEIGHING_RADICES: [usize; 2] = [64, 48];
/// Words that the check weighs at a time, by tables that stay in the level-1 cache.
pub const CHECK_STRIP_WORDS: usize = 1 << 10;
/// The products of a batch are checked on their way across the bus if they have this many terms, and else afterwards.
pub const CHECK_IN_FLIGHT_TERMS: usize = 1 << 10;
/// The least that a thread evaluates at a time: each piece costs a power of every point.
pub const CHECK_PIECE_WORDS: usize = 1 << 15;
/// Points on the unit circle at which a float result is checked.
pub const FLOAT_CHECK_POINTS: usize = 2;
/// A float result this far off at a point, relative to the norms, is recomputed on the CPU and compared.
pub const FLOAT_CHECK_TOLERANCE: f64 = 4e-6;
/// A float result whose value at each point is below this many tolerances has not been seen by them.
pub const FLOAT_VISIBILITY: f64 = 64.0;
/// Such a result also has this many of its coefficients computed directly.
pub const FLOAT_CHECK_SPOTS: usize = 4;
/// Floats that were on the device may be this far off at a point when they are read, relative to their norm, and so
/// may a product across ranks. Nothing can be recomputed then, so this is above the worst that rounding does in practice.
pub const FLOAT_READBACK_TOLERANCE: f64 = 1e-4;
/// Floats stay on the device while their 2-norm is within 2 to plus or minus this power, so that no square overflows.
pub const RESIDENT_NORM_EXPONENT: f64 = 40.0;
/// Two sound f32 results differ in no coefficient by more than this, for each stage, times the operands' 2-norms.
pub const FLOAT_ERROR_PER_STAGE: f64 = 4.0 * f32::EPSILON as f64;
/// An f32 transform is refused if it is further than this from the CPU's, relative to its 2-norm.
pub const TRANSFORM_CHECK_TOLERANCE: f64 = 2e-6;

// Memory

/// A batch runs in rounds of about this many points, so that transfers overlap compute and temporaries stay small.
pub const ROUND_POINTS: usize = 1 << 22;
/// The most that an engine keeps of idle work buffers on the host, where faulting in fresh pages can take as long as
/// the product.
pub const IDLE_HOST_BYTES: u64 = 1 << 30;
/// The most of a device's own memory that an engine takes by default.
pub const DEFAULT_DEVICE_BYTES: u64 = 2 << 30;
/// And at most this part of the machine's, on a device that has none of its own.
pub const SHARED_MEMORY_DIVISOR: u64 = 4;
/// Polynomials that stay on the device leave this part of that for other work.
pub const WORKING_MEMORY_DIVISOR: u64 = 4;
/// The tables that earlier work has left there take at most this part of it.
pub const TABLE_MEMORY_DIVISOR: u64 = 3;
/// A device's idle buffers, with those that stage its transfers, are kept to this part of the default memory budget.
pub const IDLE_DEVICE_DIVISOR: u64 = 4;
/// The most idle buffers that a device keeps.
pub const IDLE_BUFFERS: usize = 512;
/// Transfers go in chunks of this size, so that the bus carries one while the host works on another.
pub const CHUNK_BYTES: usize = 16 << 20;
/// A thread inspects this much of a transfer and then copies it, while it is still in the level-2 cache.
pub const PIECE_BYTES: usize = 128 << 10;
/// A piece of a transfer that is this long is written past the caches.
pub const UNCACHED_COPY_BYTES: usize = PIECE_BYTES / 2;
/// A GPU rounds f64 only if a binding has this many bytes, as those of all real devices do.
pub const MIN_ROUNDING_BINDING: u64 = 128 << 10;
/// So many floats are taken to fixed point between two prefetches.
pub const LOWERED_RUN_LEN: usize = 64;
/// The most operations on the device whose checks wait for a read.
pub const MAX_UNCHECKED_OPERATIONS: usize = 64;
/// The most operations on arrays that may be put off until a result is awaited.
pub const MAX_DEFERRED_OPERATIONS: usize = 1 << 9;
/// An array that exceeds a binding is worked on in bands of at most this part of the device's free memory,
pub const BAND_MEMORY_DIVISOR: u64 = 6;
/// but of at least this many bytes.
pub const MIN_BAND_BYTES: u64 = 64 << 10;
/// A driver that tells its memory budget is not asked for more than this part of it, in percent.
pub const DRIVER_BUDGET_PERCENT: u8 = 95;
/// Idle buffers and tables are each kept to this part of the caller's budget.
pub const IDLE_BUDGET_DIVISOR: u64 = 32;
/// And to this part of the default one.
pub const IDLE_DEFAULT_DIVISOR: u64 = 16;
/// The most that an engine keeps of twiddle tables, on the host and again on the device.
pub const TABLE_BYTES: u64 = 32 << 20;
/// The most that an engine keeps of the weights that check a GPU's transforms.
pub const CHECK_WEIGHT_BYTES: u64 = 256 << 20;
/// The most idle buffers, or tables, that an engine keeps. Each prime of a residue number system has a few tables.
pub const CACHE_ENTRIES: usize = 256;
/// The shortest row of a split product; shorter ones would spend their time in file calls.
pub const MIN_ROW_LEN: usize = 1 << 8;
/// A split product moves at most this many bytes through its column transforms at a time,
pub const PANEL_BYTES: u64 = 32 << 20;
/// or more if the budget allows, so as to read and write its scratch files this many bytes at a time.
pub const SCRATCH_CALL_BYTES: usize = 256 << 10;
/// Terms that a split product reads or writes at a time. These few MiB lie outside the budget.
pub const STREAM_TERMS: usize = 1 << 16;
/// Streamed operands and results are held in memory if they take at most this part of the budget.
pub const STREAM_BUDGET_DIVISOR: u64 = 3;

// Verifying a product

/// A wrong exact result is accepted with a chance of at most 2 to the minus this.
pub const VERIFY_BITS: f64 = 32.0;
/// A product is folded to about this part of its length,
pub const FOLD_DIVISOR: u64 = 64;
/// but to no fewer terms than this,
pub const MIN_FOLD_LEN: u64 = 1 << 10;
/// and takes about this many times the bytes of that many terms.
pub const FOLD_WORK_FACTOR: u64 = 32;
/// Floats may be off by this many times the estimate of their rounding errors.
pub const VERIFY_FLOAT_MARGIN: f64 = 2.0;
/// They must be within that at one of this many points,
pub const VERIFY_FLOAT_POINTS: usize = 6;
/// and in each of this many terms.
pub const VERIFY_FLOAT_SPOTS: usize = 2;

// Several ranks

#[cfg(feature = "mpi")]
pub use ranks::*;

#[cfg(feature = "mpi")]
mod ranks {
    use std::time::Duration;

    /// Each rank has at least this many rows if it can, so that uneven shares differ little,
    pub const ROWS_PER_RANK: usize = 16;
    /// and this many panels, so that most exchanges have work to hide behind.
    pub const PANELS_PER_RANK: usize = 8;
    /// A panel is as small as leaves this much to go from one rank to another, so that it stays in the cache.
    pub const MESSAGE_BYTES: usize = 256 << 10;
    /// Roll calls in a long stretch of work with no exchange, so that a rank's failure soon stops the others.
    pub const PULSES: usize = 32;
    /// The most words in one exchange, which MPI counts in 31 bits.
    pub const MAX_PARCEL_WORDS: usize = i32::MAX as usize;
    /// MPI moves data only within its calls. While a rank has other work, it makes this many at a time,
    pub const POLLS: usize = 8;
    /// this far apart. A tenth of that cost a rank with one core a tenth of its speed.
    pub const POLL_INTERVAL: Duration = Duration::from_millis(2);
    /// A rank that has none makes them without a pause, for at most this long.
    pub const SPINNING: Duration = Duration::from_millis(20);
}
