"""Products of polynomials, and sums of them."""

import math
from typing import SupportsIndex

import numpy as np

from . import _native
from ._base import Where, native
from ._batches import Options, broadcast, in_batch
from ._kept import Kept
from ._operands import Array, Length, Modulus, Numbers, Window, as_numbers, checked_part, converted
from ._rings import Field, Moduli, Ring, described, exact_words


def multiply(
    a: "Numbers | Prepared",
    b: "Numbers | Prepared",
    *,
    axis: SupportsIndex = -1,
    cyclic: Length = None,
    negacyclic: Length = None,
    window: Window = None,
    out: Array | None = None,
    modulus: Modulus = None,
    field: Field = None,
    moduli: Moduli = None,
    limbs: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """The product of two polynomials: n + m - 1 coefficients, lowest degree first, as `numpy.convolve` gives them.

    Integers and fractions are exact. An integer result is int64 if it fits, and otherwise holds Python integers. With a
    modulus up to 2**64 the result is uint64.

    Floats and complex numbers give NumPy's common type, in single or double precision. In a long product, the error of
    each coefficient is small relative to the operands' norms, and a RuntimeWarning says if many are smaller than that.
    `exact` rounds each coefficient correctly instead. NaN or infinity raises ValueError.

    The terms lie along `axis`, and the other axes are broadcast into one batch. `cyclic=n` and `negacyclic=n` give the
    remainder modulo x^n - 1 and x^n + 1, and `window=(lo, hi)` the terms of degree `lo` up to `hi - 1`. The result is
    written to `out` if that is given, which must have its shape and hold its values.

    >>> multiply([2**62, 1], [4])
    array([18446744073709551616, 4], dtype=object)
    >>> multiply([[1, 2], [3, 4]], [0, 1], modulus=17, negacyclic=2).tolist()
    [[15, 1], [13, 3]]
    """
    options = Options(axis, checked_part(cyclic, negacyclic, window), out, exact)
    return _sums((a, b), 0, described(modulus, field, limbs, moduli), options, backend)


def dot(
    a: "Numbers | Prepared",
    b: "Numbers | Prepared",
    *,
    axis: SupportsIndex = -1,
    cyclic: Length = None,
    negacyclic: Length = None,
    window: Window = None,
    out: Array | None = None,
    modulus: Modulus = None,
    field: Field = None,
    moduli: Moduli = None,
    limbs: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """The sum of the k products of two arrays of shape (k, n). The keywords are those of `multiply`.

    Each polynomial is transformed once, and the sum is transformed back once. Either operand may come from `prepare`.

    >>> dot([[1, 1], [0, 1]], [[1, -1], [0, 1]])
    array([1, 0, 0])
    """
    options = Options(axis, checked_part(cyclic, negacyclic, window), out, exact)
    return _sums((a, b), 1, described(modulus, field, limbs, moduli), options, backend)


def matmul(
    a: "Numbers | Prepared",
    b: "Numbers | Prepared",
    *,
    axis: SupportsIndex = -1,
    cyclic: Length = None,
    negacyclic: Length = None,
    window: Window = None,
    out: Array | None = None,
    modulus: Modulus = None,
    field: Field = None,
    moduli: Moduli = None,
    limbs: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """The product of matrices of polynomials, of the shapes (r, k, n) and (k, c, m). Each entry is as `dot` gives it."""
    options = Options(axis, checked_part(cyclic, negacyclic, window), out, exact)
    return _sums((a, b), 2, described(modulus, field, limbs, moduli), options, backend)


def _sums(
    operands: "tuple[Numbers | Prepared, Numbers | Prepared]", rank: int, ring: Ring, options: Options, backend: Where
) -> Array:
    """A prepared operand brings its ring, and its engine unless another is asked for."""
    if prepared := [operand for operand in operands if isinstance(operand, Prepared)]:
        if len({operand._b.ring for operand in prepared} | {ring} - {Ring()}) > 1:
            raise ValueError("an operand was prepared for another ring")
        ring, backend = prepared[0]._b.ring, prepared[0]._engine if backend == "auto" else backend
    first = operands[0]._b if isinstance(operands[0], Prepared) else ring.entered(operands[0], "a")
    if operands[1] is operands[0]:
        return in_batch(native(backend), (first, first), rank, ring, options)
    second = operands[1]._b if isinstance(operands[1], Prepared) else ring.entered(operands[1], "b")
    return in_batch(native(backend), (first, second), rank, ring, options)


def multiply_packed(
    a: Numbers,
    b: Numbers,
    *,
    cyclic: Length = None,
    negacyclic: Length = None,
    window: Window = None,
    backend: Where = "auto",
) -> Array:
    """The product over GF(2) of arrays of uint64, in which bit i of word j is the coefficient of x^(64 j + i).

    The whole product has as many words as both operands together. `cyclic` and `window` count terms, not words. The
    axes before the last are broadcast.

    >>> multiply_packed([0b11], [0b11]).tolist()
    [5, 0]
    """
    words = [np.atleast_1d(exact_words(as_numbers(given, name), given, name)) for name, given in (("a", a), ("b", b))]
    batch, part = broadcast([array.shape[:-1] for array in words]), checked_part(cyclic, negacyclic, window)
    rows = [converted(np.broadcast_to(array, batch + array.shape[-1:]), array.dtype) for array in words]
    lens = [array.shape[-1] for array in words]
    length = -(-part.length(64 * sum(lens) * all(lens)) // 64)
    return native(backend).multiply_packed(rows, math.prod(batch), part).reshape(*batch, length)


def prepare(
    b: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    moduli: Moduli = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> "Prepared":
    """Keeps a copy of `b` for many products, and transforms it only once for each size of product.

    It may be an operand of `multiply`, `dot` or `matmul`. Its terms lie along its last axis.
    """
    return Prepared(backend, b, described(modulus, field, limbs, moduli))


class Prepared:
    """An operand whose transforms are kept for use in many products. `prepare` creates it."""

    def __init__(self, engine: Where, b: Numbers, modulus: Modulus | Ring) -> None:
        ring = modulus if isinstance(modulus, Ring) else described(modulus)
        self._engine = engine
        self._b = Kept("b", np.atleast_1d(ring.entered(b, "b")), ring, _native.Engine.prepare)

    def multiply(
        self,
        a: Numbers,
        *,
        axis: SupportsIndex = -1,
        cyclic: Length = None,
        negacyclic: Length = None,
        window: Window = None,
        out: Array | None = None,
    ) -> Array:
        """The product of `a` and this operand, as `polymul.multiply` gives it."""
        return multiply(a, self, axis=axis, cyclic=cyclic, negacyclic=negacyclic, window=window, out=out)
