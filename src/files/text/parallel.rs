//! A long file with one number on each line, read by several threads.

use crate::lean::Collected;
use crate::text::{Cursor, Setting, Values};

use crate::files::progress;

const REPORT_VALUES: usize = 1 << 16;
/// Less text than this is not worth a thread.
const PIECE_BYTES: usize = 1 << 19;

/// Gives nothing for a short text or one of any other form, which the list reader then takes or explains.
pub fn read_lines(cursor: Cursor) -> Option<Values> {
    let count = cursor.options.threads.min(cursor.rest().len() / PIECE_BYTES);
    if count < 2 {
        return None;
    }
    let (text, share) = (cursor.text, cursor.rest().len() / count);
    let line_after = |at: usize| Some(at + memchr::memchr(b'\n', &text.as_bytes()[at..])? + 1);
    let cuts = (1..count).map(|index| line_after(cursor.at + index * share).filter(|&cut| cut < text.len()));
    let bounds: Vec<usize> =
        [Some(cursor.at)].into_iter().chain(cuts).chain([Some(text.len())]).collect::<Option<_>>()?;
    let piece = |index: usize| read_piece(Cursor { text: &text[..bounds[index + 1]], at: bounds[index], ..cursor });
    std::thread::scope(|scope| {
        let start = |index| std::thread::Builder::new().spawn_scoped(scope, move || piece(index));
        let others: Vec<_> = (1..count).map(start).collected();
        let mut values = piece(0)?;
        for other in others {
            values.append(other.ok()?.join().ok()??);
        }
        Some(values)
    })
}

fn read_piece(mut cursor: Cursor) -> Option<Values> {
    let (mut values, start) = (Values::default(), cursor.at);
    loop {
        // The pieces go at about one speed, so any of them tells how far the whole has come.
        if values.len().is_multiple_of(REPORT_VALUES) {
            progress::report((cursor.at - start) as f64 / (cursor.text.len() - start) as f64);
        }
        cursor.eat_while(|byte| byte == b' ' || byte == b'\n');
        if cursor.peek() == 0 {
            return Some(values);
        }
        values.push(cursor.number(Setting::Bare).ok()?);
        cursor.skip_spaces();
        if !matches!(cursor.peek(), b'\n' | 0) {
            return None;
        }
    }
}
