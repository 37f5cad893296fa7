// How the invocations of a workgroup share a tile of columns: who holds which point, and where it waits in workgroup
// memory. Neighbouring invocations use neighbouring addresses and different banks; the tests run these functions to
// show it.

// Radix-2 stages in the pass, 4 to 8, and invocations in a workgroup. Each invocation holds 16 points.
override STAGES: u32 = 8u;
override LOG_INVOCATIONS: u32 = 7u;

override INVOCATIONS: u32 = 1u << LOG_INVOCATIONS;
// Invocations that share a column.
override LOG_SHARERS: u32 = STAGES - 4u;
override LOG_COLUMNS: u32 = LOG_INVOCATIONS - LOG_SHARERS;

// Register i of this invocation holds row `sharer` + i 2^LOG_SHARERS of a column of the tile.
struct Place { column: u32, sharer: u32 }

// Deals out the tile so that invocations follow addresses, for rows that are 2^log_stride apart.
fn place_of(local: u32, log_stride: u32) -> Place {
    let run = min(log_stride, LOG_COLUMNS);
    return Place(low_bits(local, run) | ((local >> (run + LOG_SHARERS)) << run), low_bits(local >> run, LOG_SHARERS));
}

// Register i of an invocation belongs at `first` + i `step`.
struct Span { first: u32, step: u32 }

fn span_of(tile: u32, place: Place, log_stride: u32) -> Span {
    let column = (tile << LOG_COLUMNS) + place.column;
    return Span(address(column, place.sharer, STAGES, log_stride), 1u << (LOG_SHARERS + log_stride));
}

// The tile in the order of its addresses, if that is one stretch: its rows are no further apart than it is wide.
fn stretch_of(tile: u32, local: u32) -> Span {
    return Span((tile << (LOG_INVOCATIONS + 4u)) + local, INVOCATIONS);
}

// Where output `output` of the first transform of sharer `sender` waits for the sharer that takes it on. Neighbouring
// invocations differ in the low bits of the column and then of the sender, or of the receiver; reversed, those bits
// fill the bank's number from the other end.
fn exchange_slot(column: u32, sender: u32, output: u32) -> u32 {
    let log_row = max(LOG_COLUMNS, 5u);
    let row = (sender + (output << LOG_SHARERS)) >> (log_row - LOG_COLUMNS);
    return (column + (row << log_row)) ^ (reverseBits(sender ^ low_bits(output, LOG_SHARERS)) >> 27u);
}

fn sent_slot(place: Place, register_index: u32) -> u32 {
    return exchange_slot(place.column, place.sharer, register_index);
}

// The top bits of a register's index say whom it comes from.
fn received_slot(place: Place, register_index: u32) -> u32 {
    let log_groups = 4u - LOG_SHARERS;
    let output = place.sharer + (low_bits(register_index, log_groups) << LOG_SHARERS);
    return exchange_slot(place.column, register_index >> log_groups, output);
}

// Where a point waits to be stored in a stretch. Those who write here are 16 or more addresses apart.
fn stretch_slot(span: Span, register_index: u32) -> u32 {
    let offset = low_bits(span.first + register_index * span.step, LOG_INVOCATIONS + 4u);
    return offset ^ ((offset >> 4u) & 31u);
}
