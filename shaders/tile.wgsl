// How the invocations of a workgroup share a tile of columns: which invocation holds each point, and where the point is
// stored in workgroup memory during the exchange. Neighbouring invocations use neighbouring addresses and different
// memory banks. The tests run these functions to verify that.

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

// Output i of a sharer's first transform waits in row i of workgroup memory for the sharer that takes it on. Neighbouring
// invocations differ in the low bits of the column and then of the sender, or of the receiver; reversed, those bits
// fill the bank's number from the other end. What depends on the register is kept apart, to be folded into constants.
fn bank_flips(sharer: u32) -> u32 {
    return reverseBits(low_bits(sharer, LOG_SHARERS)) >> 27u;
}

fn sender_offset(sender: u32) -> u32 {
    return (sender << LOG_COLUMNS) & ~31u;
}

fn sent_slot(place: Place, register_index: u32) -> u32 {
    let own = sender_offset(place.sharer) + (place.column ^ bank_flips(place.sharer));
    return (own ^ bank_flips(register_index)) + (register_index << LOG_INVOCATIONS);
}

// The top bits of a register's index say whom it comes from.
fn received_slot(place: Place, register_index: u32) -> u32 {
    let log_groups = 4u - LOG_SHARERS;
    let sender = register_index >> log_groups;
    let own = (place.sharer << LOG_INVOCATIONS) + (place.column ^ bank_flips(place.sharer));
    let rows = low_bits(register_index, log_groups) << (LOG_SHARERS + LOG_INVOCATIONS);
    return (own ^ bank_flips(sender)) + (sender_offset(sender) + rows);
}

// Where a point waits to be stored in a stretch. Those who write here are 16 or more addresses apart.
fn stretch_slot(span: Span, register_index: u32) -> u32 {
    let offset = low_bits(span.first + register_index * span.step, LOG_INVOCATIONS + 4u);
    return offset ^ ((offset >> 4u) & 31u);
}
