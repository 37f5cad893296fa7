"""Sums, powers, products of many, evaluation, interpolation and shifts."""

import builtins
import inspect
import numbers
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, SupportsIndex, overload

import numpy as np

from ._base import Where, native
from ._operands import Array, Modulus, Numbers, Rules, as_numbers, as_polynomial, checked_exponent, checked_modulus
from ._typed import Integers, call, typed


def add(a: Numbers, b: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The sum `a + b`. It has as many terms as the longer operand."""
    return call("add", {"a": a, "b": b}, modulus, backend)[0]


def sub(a: Numbers, b: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The difference `a - b`. It has as many terms as the longer operand."""
    return call("sub", {"a": a, "b": b}, modulus, backend)[0]


def pointwise(
    a: Numbers, b: Numbers, *, modulus: Modulus = None, exact: bool = False, backend: Where = "auto"
) -> Array:
    """The term-by-term product of two operands of the same length.

    >>> pointwise([1, 2, 3], [4, 5, 6], modulus=17)
    array([ 4, 10,  1], dtype=uint64)
    """
    return call("pointwise", {"a": a, "b": b}, modulus, backend, exact=exact)[0]


def scale(p: Numbers, c: Numbers, *, modulus: Modulus = None, exact: bool = False, backend: Where = "auto") -> Array:
    """Every term of `p` times the number `c`."""
    return call("scale", {"p": p, "c": _one_number(c)}, modulus, backend, exact=exact)[0]


def batch_inverse(x: Numbers, *, modulus: Modulus = None, exact: bool = False, backend: Where = "auto") -> Array:
    """The inverse of every term. Without a modulus, integers give fractions.

    >>> batch_inverse([1, 2, 3], modulus=17)
    array([1, 9, 6], dtype=uint64)
    """
    return call("batch_inverse", {"x": x}, modulus, backend, exact=exact, integers=Integers.FRACTIONS)[0]


def _one_number(c: Numbers) -> Array:
    if (constant := as_polynomial(c, "c")).size != 1:
        raise ValueError(f"c must be one number, not {constant.size}")
    return constant


def power(
    p: Numbers, exponent: SupportsIndex, *, modulus: Modulus = None, exact: bool = False, backend: Where = "auto"
) -> Array:
    """A power of a polynomial.

    With floats, every coefficient has a small relative error, unless it suffers cancellation or underflows. With
    `exact`, every coefficient is correctly rounded.
    """
    return call("pow", {"p": p}, modulus, backend, exponent=checked_exponent(exponent), exact=exact)[0]


@overload
def pow(base: complex | Fraction, exp: complex | Fraction, mod: int | None = None) -> Any: ...  # noqa: ANN401
@overload
def pow(
    p: Numbers, exponent: SupportsIndex, *, modulus: Modulus = None, exact: bool = False, backend: Where = "auto"
) -> Array: ...
def pow(*arguments: Any, **keywords: Any) -> Any:
    """A power of a polynomial.

    With floats, every coefficient has a small relative error, unless it suffers cancellation or underflows. With
    `exact`, every coefficient is correctly rounded.

    `from polymul import *` hides the built-in `pow`, so a call that is meant for that one is passed on to it: one with
    a plain number as its base and none of the keywords above.

    >>> pow([1, -1], 4)
    array([ 1, -4,  6, -4,  1])
    >>> pow(2, 5, 7)
    4
    """
    base = arguments[0] if arguments else keywords.get("base")
    is_built_in = isinstance(base, numbers.Number) and keywords.keys() <= {"base", "exp", "mod"}
    return builtins.pow(*arguments, **keywords) if is_built_in else power(*arguments, **keywords)


pow.__dict__["__signature__"] = inspect.signature(power)


def product_of(
    factors: Iterable[Numbers], *, modulus: Modulus = None, exact: bool = False, backend: Where = "auto"
) -> Array:
    """The product of any number of polynomials, as accurate as `pow`. The empty product is 1.

    >>> product_of([[-1, 1], [1, 1], [1, 0, 1]])
    array([-1,  0,  0,  0,  1])
    """
    operands = {f"factors[{index}]": factor for index, factor in enumerate(factors)} or {"factors": [1]}

    def compute(arrays: list[Array], rules: Rules) -> list[Array]:
        terms = np.concatenate(arrays)
        return native(backend).apply("product_of", [terms, terms[:0]], rules, list(map(len, arrays)), 0)

    polynomials = {name: as_polynomial(factor, name) for name, factor in operands.items()}
    return typed(compute, polynomials, checked_modulus(modulus), exact=exact)[0]


def from_roots(roots: Numbers, *, modulus: Modulus = None, exact: bool = False, backend: Where = "auto") -> Array:
    """The monic polynomial with these roots, as accurate as `pow`.

    If complex roots come in conjugate pairs, the imaginary parts of the result are zero.

    >>> from_roots([1, 2, 3])
    array([-6, 11, -6,  1])
    """
    return call("from_roots", {"roots": roots}, modulus, backend, exact=exact)[0]


def evaluate(
    p: Numbers, points: Numbers, *, modulus: Modulus = None, exact: bool = False, backend: Where = "auto"
) -> Array:
    """The value of `p` at each point, in an array of the same shape as `points`.

    With a modulus this takes quasi-linear time. Without one it uses Horner's rule.

    >>> evaluate([3, 4, -2, 1], [0, 1, -1, 10])
    array([  3,   6,  -4, 843])
    """
    given = as_numbers(points, "points")
    values = call("evaluate", {"p": p, "points": given.reshape(-1)}, modulus, backend, exact=exact)[0]
    return values.reshape(given.shape)[()]


def interpolate(xs: Numbers, ys: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The polynomial of n terms with the values `ys` at the n distinct points `xs`. Floats are correctly rounded.

    >>> interpolate([0, 1, 2], [0, 1, 3])
    array([Fraction(0, 1), Fraction(1, 2), Fraction(1, 2)], dtype=object)
    """
    return call("interpolate", {"xs": xs, "ys": ys}, modulus, backend, integers=Integers.FRACTIONS)[0]


def shift(p: Numbers, c: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The Taylor shift p(x + c). Floats are correctly rounded.

    >>> shift([0, 0, 0, 1], -1)
    array([-1,  3, -3,  1])
    """
    return call("shift", {"p": p, "c": _one_number(c)}, modulus, backend, integers=Integers.UNBOUNDED)[0]
