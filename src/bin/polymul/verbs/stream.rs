//! A product that streams from files to a file, without holding an operand or the result in memory.

use std::io;

use polymul::{Coefficient, Part, Ring, Source};

use super::noise::Sample;
use crate::io::{Element, Operand, Writer};

struct Stream<'a> {
    operand: &'a Operand,
    descending: bool,
}

impl<T: Element> Source<T> for Stream<'_> {
    fn terms(&self) -> usize {
        self.operand.terms()
    }

    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()> {
        self.operand.read(start, out, self.descending).map_err(io::Error::other)
    }
}

pub fn multiply<T: Coefficient + Element>(
    ring: &Ring<T>,
    operands: [&Operand; 2],
    part: &Part,
    descending: bool,
    (writer, sample): (&mut Writer<T>, &mut Sample),
) -> polymul::Result<()> {
    let [a, b] = operands.map(|operand| Stream { operand, descending });
    // One source twice is a square.
    let (a, b): (&dyn Source<T>, &dyn Source<T>) = (&a, &b);
    let b = if std::ptr::eq(operands[0], operands[1]) { a } else { b };
    ring.multiply_streams(a, b, part.clone(), &mut |piece| {
        sample.take(piece);
        if descending { writer.prepend(piece) } else { writer.append(piece) }.map_err(io::Error::other)
    })
}
