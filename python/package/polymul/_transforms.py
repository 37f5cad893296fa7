"""Forward and inverse transforms, and the low-degree extension."""

import math
from typing import Literal, SupportsIndex

import numpy as np

from ._base import Where, native
from ._operands import (
    Array,
    Modulus,
    Numbers,
    Points,
    Rules,
    checked_factor,
    converted,
    float_type,
    naming_bad_values,
)
from ._rings import Coset, Moduli, Ring, Root, described
from ._typed import typed

Order = Literal["natural", "bit-reversed"]


def fft(
    x: Numbers,
    *,
    axis: int = -1,
    modulus: Modulus = None,
    moduli: Moduli = None,
    limbs: bool = False,
    root: Root = None,
    coset: Coset = None,
    order: Order = "natural",
    negacyclic: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """The discrete Fourier transform along one axis of any length, with the sign and scale of `numpy.fft.fft`.

    With a prime modulus, this is the number-theoretic transform, and the length must divide `modulus - 1`. Value k is
    then the polynomial evaluated at `coset * root**k`. The multiplicative order of `root` must equal the length, and
    `order` sets how the values are arranged. `root` may also be "plonky3", "arkworks" or "eip4844", for the root that
    those take. With `moduli`, `negacyclic` evaluates at the odd powers of a root of twice that order. For floats, `exact` rounds each value correctly.

    >>> fft([1, 1, 1, 1], modulus=17)
    array([4, 0, 0, 0], dtype=uint64)
    >>> fft([0, 1, 0, 0], modulus=17, root=4, coset=3, order="bit-reversed")
    array([ 3, 14, 12,  5], dtype=uint64)
    """
    ring = described(modulus, None, limbs, moduli)
    return _transform(
        ring.entered(x, "x"), axis, ring, False, ring.points(root, coset, order, negacyclic), exact, backend
    )


def ifft(
    x: Numbers,
    *,
    axis: int = -1,
    modulus: Modulus = None,
    moduli: Moduli = None,
    limbs: bool = False,
    root: Root = None,
    coset: Coset = None,
    order: Order = "natural",
    negacyclic: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """Undoes `fft` with the same options. It divides by the length, as `numpy.fft.ifft` does."""
    ring = described(modulus, None, limbs, moduli)
    return _transform(
        ring.entered(x, "x"), axis, ring, True, ring.points(root, coset, order, negacyclic), exact, backend
    )


def extend(
    x: Numbers,
    factor: SupportsIndex,
    *,
    modulus: Modulus = None,
    axis: int = -1,
    moduli: Moduli = None,
    limbs: bool = False,
    root: Root = None,
    coset: Coset = None,
    order: Order = "natural",
    negacyclic: bool = False,
    backend: Where = "auto",
) -> Array:
    """The low-degree extension of a polynomial that is given by its values.

    The input is its n values at the powers of `root**factor`. The result is its `factor * n` values at the points
    `coset * root**k`. `root`, `coset` and `order` describe the result, as in `fft`. To extend the columns of a matrix,
    pass `axis=0`.

    >>> extend([1, 16], 2, modulus=17, root=4, coset=3)
    array([ 3, 12, 14,  5], dtype=uint64)
    """
    times = checked_factor(factor)
    ring = described(modulus, None, limbs, moduli)
    return _transform(
        ring.entered(x, "x"), axis, ring, times, ring.points(root, coset, order, negacyclic), False, backend
    )


def _transform(x: Array, axis: int, ring: Ring, way: int, points: Points, exact: bool, backend: Where) -> Array:
    """`way` is whether to invert, or the factor of an extension."""
    prime, is_plain = ring.modulus, isinstance(way, bool) and points == Points()
    if ring.moduli is not None:
        if axis not in (-1, x.ndim - 1):
            raise ValueError("with moduli, the terms lie along the last axis")
        values = native(backend).transform_residues(x, ring.moduli, math.prod(x.shape[:-2]), way, points)
        return values.reshape(*x.shape[:-1], x.shape[-1] * (1 if isinstance(way, bool) else way))
    if points.negacyclic:
        raise ValueError("negacyclic needs moduli, which may be a list of one prime")
    if prime is None and not is_plain:
        raise ValueError("a root, a coset, an order or an extension needs a modulus")
    rows = np.moveaxis(x, axis, -1)
    if (length := rows.shape[-1]) == 0:
        raise ValueError("a transform needs at least one point")
    # Residues are transformed down the columns as they lie.
    columns = np.moveaxis(x, axis, 0)
    in_columns = prime is not None and columns.flags.c_contiguous and not rows.flags.c_contiguous
    laid_out, place = (columns, 0) if in_columns else (rows, -1)
    shape = list(laid_out.shape)
    shape[place] *= 1 if isinstance(way, bool) else way

    def compute(arrays: list[Array], rules: Rules) -> list[Array]:
        batch = arrays[0].reshape((length, -1) if in_columns else (-1, length))
        if not batch.size:
            return [batch]
        if is_plain and not in_columns:
            return [native(backend).transform(batch, rules, bool(way))]
        return [native(backend).ntt(batch, rules, way, points, in_columns)]

    if prime is None:
        laid_out = converted(laid_out, np.result_type(float_type(x.dtype), np.complex64))
    with naming_bad_values(x=x):
        return ring.left(np.moveaxis(typed(compute, {"x": laid_out}, ring, exact=exact)[0].reshape(shape), place, axis))
