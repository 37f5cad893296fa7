"""Power series. A polynomial stands for a series that goes on with zeros."""

from typing import SupportsIndex

from ._base import Where
from ._operands import Array, Modulus, Numbers, checked_exponent, checked_length
from ._typed import Integers, call


def _series(name: str, p: Numbers, length: SupportsIndex, modulus: Modulus, backend: Where, exponent: int = 0) -> Array:
    lens = [checked_length(length, "length")]
    return call(name, {"p": p}, modulus, backend, lens=lens, exponent=exponent, integers=Integers.FRACTIONS)[0]


def inverse_series(p: Numbers, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The first terms of 1 / p. Integers give fractions where they must, and floats are correctly rounded.

    >>> inverse_series([1, -1, -1], 7)
    array([ 1,  1,  2,  3,  5,  8, 13])
    """
    return _series("inverse_series", p, length, modulus, backend)


def exp_series(p: Numbers, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The first terms of exp(p). The constant term must be 0 unless it is a float.

    With a modulus, every number from 1 below the length must have an inverse.

    >>> exp_series([0, 1], 3)
    array([Fraction(1, 1), Fraction(1, 1), Fraction(1, 2)], dtype=object)
    """
    return _series("exp_series", p, length, modulus, backend)


def log_series(p: Numbers, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The first terms of log(p). The constant term must be 1 unless it is a float; a modulus is as in `exp_series`.

    >>> log_series([1.0, 1.0], 3)
    array([ 0. ,  1. , -0.5])
    """
    return _series("log_series", p, length, modulus, backend)


def sqrt_series(p: Numbers, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The first terms of the square root whose lowest term is positive, or the lesser residue.

    The lowest term of `p` must be a square times an even power of x, and a modulus must be odd.

    >>> sqrt_series([1, -4], 5)
    array([  1,  -2,  -2,  -4, -10])
    """
    return _series("sqrt_series", p, length, modulus, backend)


def pow_series(
    p: Numbers, exponent: SupportsIndex, length: SupportsIndex, *, modulus: Modulus = None, backend: Where = "auto"
) -> Array:
    """The first terms of a power of any size.

    >>> pow_series([1, 1], 10**30, 2)
    array([1, 1000000000000000000000000000000], dtype=object)
    """
    return _series("pow_series", p, length, modulus, backend, checked_exponent(exponent))
