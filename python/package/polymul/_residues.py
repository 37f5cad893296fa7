"""Residue number systems: integers into one and out again, and work on each term."""

import math
from collections.abc import Sequence
from typing import SupportsIndex

import numpy as np

from ._base import Where, native
from ._operands import Array, Numbers, as_numbers, converted, is_exact, is_fraction, narrowed
from ._rings import Ring, described


def to_residues(x: Numbers, moduli: Sequence[SupportsIndex] | Array, *, backend: Where = "auto") -> Array:
    """The residues of integers of any size. The result has a new axis before the last, which runs over the primes.

    >>> to_residues([30, -1], [17, 97]).tolist()
    [[13, 16], [30, 96]]
    """
    primes, integers = described(None, moduli=moduli).moduli or (), np.atleast_1d(as_numbers(x, "x"))
    if not is_exact(integers) or is_fraction(integers):
        raise TypeError("x must hold integers")
    *batch, length = integers.shape
    terms = converted(integers, np.dtype(object))
    return (
        native(backend)
        .apply_residues("to_residues", [terms, terms], primes, max(1, math.prod(batch)))
        .reshape(*batch, len(primes), length)
    )


def from_residues(
    x: Numbers, moduli: Sequence[SupportsIndex] | Array, *, centred: bool = False, backend: Where = "auto"
) -> Array:
    """Undoes `to_residues`. With Q the product of the primes, the integers are from 0 to Q - 1.

    With `centred`, they are above -Q / 2 and at most Q / 2 instead.

    >>> from_residues([[13, 16], [30, 96]], [17, 97], centred=True)
    array([30, -1])
    """
    ring = described(None, moduli=moduli)
    residues, name = ring.entered(x, "x"), "to_centred_integers" if centred else "to_integers"
    *batch, _, length = residues.shape
    integers = native(backend).apply_residues(name, [residues, residues], ring.moduli or (), max(1, math.prod(batch)))
    return narrowed(integers).reshape(*batch, length)


def termwise(name: str, operands: dict[str, Numbers], moduli: tuple[int, ...], backend: Where) -> Array:
    """An operand that is named `c` is one integer. The axes before the primes' are broadcast."""
    ring = Ring(moduli=moduli)
    if "c" in operands:
        a, b = ring.entered(operands["p"], "p"), to_residues(Ring().number(operands["c"], "c"), moduli, backend=backend)
    else:
        given = [ring.entered(terms, key) for key, terms in operands.items()]
        batch = np.broadcast_shapes(*(terms.shape[:-2] for terms in given))
        a, b = (converted(np.broadcast_to(terms, batch + terms.shape[-2:]), terms.dtype) for terms in given)
    length = a.shape[-1] if "c" in operands else max(a.shape[-1], b.shape[-1])
    return native(backend).apply_residues(name, [a, b], moduli, math.prod(a.shape[:-2])).reshape(*a.shape[:-1], length)
