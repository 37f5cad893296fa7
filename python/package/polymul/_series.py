"""Power series. A polynomial is treated as a series whose remaining terms are zero."""

from typing import SupportsIndex

from ._base import Where
from ._operands import Array, Modulus, Numbers, checked_exponent, checked_length
from ._typed import Integers, call


def _series(name: str, p: Numbers, length: SupportsIndex, modulus: Modulus, backend: Where, exponent: int = 0) -> Array:
    lens = [checked_length(length, "length")]
    return call(name, {"p": p}, modulus, backend, lens=lens, exponent=exponent, integers=Integers.FRACTIONS)[0]


def inverse_series(p: Numbers, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The first `length` terms of 1 / p.

    Integer operands give fractions if the result is not whole. Float results are correctly rounded.

    >>> inverse_series([1, -1, -1], 7)
    array([ 1,  1,  2,  3,  5,  8, 13])
    """
    return _series("inverse_series", p, length, modulus, backend)


def exp_series(p: Numbers, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The first `length` terms of exp(p). The constant term of `p` must be 0, unless the coefficients are floats.

    With a modulus, every integer from 1 to `length - 1` must have an inverse.

    >>> exp_series([0, 1], 3)
    array([Fraction(1, 1), Fraction(1, 1), Fraction(1, 2)], dtype=object)
    """
    return _series("exp_series", p, length, modulus, backend)


def log_series(p: Numbers, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The first `length` terms of log(p). The constant term of `p` must be 1, unless the coefficients are floats.

    A modulus limits `length` as in `exp_series`.

    >>> log_series([1.0, 1.0], 3)
    array([ 0. ,  1. , -0.5])
    """
    return _series("log_series", p, length, modulus, backend)


def sqrt_series(p: Numbers, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The first `length` terms of a square root of `p`.

    The lowest nonzero term of `p` must be a square times an even power of x, and a modulus must be odd. Of the two
    roots, this returns the one whose lowest term is positive or, with a modulus, is the smaller residue.

    >>> sqrt_series([1, -4], 5)
    array([  1,  -2,  -2,  -4, -10])
    """
    return _series("sqrt_series", p, length, modulus, backend)


def pow_series(
    p: Numbers, exponent: SupportsIndex, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto"
) -> Array:
    """The first `length` terms of `p` to the power `exponent`, which may be of any size.

    >>> pow_series([1, 1], 10**30, 2)
    array([1, 1000000000000000000000000000000], dtype=object)
    """
    return _series("pow_series", p, length, modulus, backend, checked_exponent(exponent))
