"""Power series. A polynomial is treated as a series whose remaining terms are zero."""

import math
import numbers
import operator
from fractions import Fraction
from typing import SupportsIndex

import numpy as np

from ._base import Where
from ._operands import Array, Modulus, Numbers, as_numbers, checked_length, is_exact
from ._rings import Field, Ring, described
from ._typed import Integers, call


def _series(
    name: str, p: Numbers, length: SupportsIndex, ring: Ring, backend: Where, exponent: int | Fraction = 0
) -> Array:
    lens = [checked_length(length, "length")]
    return call(name, {"p": p}, ring, backend, lens=lens, exponent=exponent, integers=Integers.FRACTIONS)[0]


def inverse_series(
    p: Numbers,
    length: SupportsIndex,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The first `length` terms of 1 / p.

    Integer operands give fractions if the result is not whole. Float results are correctly rounded.

    >>> inverse_series([1, -1, -1], 7)
    array([ 1,  1,  2,  3,  5,  8, 13])
    """
    return _series("inverse_series", p, length, described(modulus, field, limbs), backend)


def exp_series(
    p: Numbers,
    length: SupportsIndex,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The first `length` terms of exp(p). The constant term of `p` must be 0, unless the coefficients are floats.

    With a modulus, every integer from 1 to `length - 1` must have an inverse.

    >>> exp_series([0, 1], 3)
    array([Fraction(1, 1), Fraction(1, 1), Fraction(1, 2)], dtype=object)
    """
    return _series("exp_series", p, length, described(modulus, field, limbs), backend)


def log_series(
    p: Numbers,
    length: SupportsIndex,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The first `length` terms of log(p). The constant term of `p` must be 1, unless the coefficients are floats.

    A modulus limits `length` as in `exp_series`.

    >>> log_series([1.0, 1.0], 3)
    array([ 0. ,  1. , -0.5])
    """
    return _series("log_series", p, length, described(modulus, field, limbs), backend)


def sqrt_series(
    p: Numbers,
    length: SupportsIndex,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The first `length` terms of a square root of `p`.

    The lowest nonzero term of `p` must be a square times an even power of x, and a modulus must be odd. Of the two
    roots, this returns the one whose lowest term is positive or, with a modulus, is the smaller residue.

    >>> sqrt_series([1, -4], 5)
    array([  1,  -2,  -2,  -4, -10])
    """
    return _series("sqrt_series", p, length, described(modulus, field, limbs), backend)


def pow_series(
    p: Numbers,
    exponent: SupportsIndex | Fraction | float,
    length: SupportsIndex,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The first `length` terms of `p` to the power `exponent`, which may be of any size, negative, or a fraction.

    A float stands for the decimal that it prints as, so 0.4 is 2/5. Without a modulus, it makes the result floats.

    >>> pow_series([1, -1], -2, 3)
    array([1, 2, 3])
    >>> pow_series([1, -1], 0.4, 3)
    array([ 1.  , -0.4 , -0.12])
    """
    if isinstance(exponent, float | np.floating):
        if not math.isfinite(exponent):
            raise ValueError("the exponent is NaN or infinite")
        power = Fraction(str(exponent))
        if modulus is None and is_exact(terms := as_numbers(p, "p")):
            p = terms.astype(np.float64)
    elif isinstance(exponent, numbers.Rational):
        power = Fraction(int(exponent.numerator), int(exponent.denominator))
    else:
        power = Fraction(operator.index(exponent))
    return _series("pow_series", p, length, described(modulus, field, limbs), backend, power)


def revert_series(
    p: Numbers,
    length: SupportsIndex,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The first `length` terms of the series r with p(r) = x. `p` must start with 0 and a term that has an inverse.

    >>> revert_series([0, 1, -1], 6)
    array([ 0,  1,  1,  2,  5, 14])
    """
    return _series("revert_series", p, length, described(modulus, field, limbs), backend)
