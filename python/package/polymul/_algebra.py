"""Sums, powers, products of many, evaluation, interpolation, composition and calculus."""

import builtins
import inspect
import numbers
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, SupportsIndex, overload

import numpy as np

from . import _residues
from ._base import Where, native
from ._operands import Array, Length, Modulus, Numbers, Rules, checked_exponent, checked_length
from ._rings import Field, Moduli, Ring, described
from ._typed import Integers, call, typed


def add(
    a: Numbers,
    b: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    moduli: Moduli = None,
    backend: Where = "auto",
) -> Array:
    """The sum `a + b`. It has as many terms as the longer operand."""
    return _termwise("add", {"a": a, "b": b}, described(modulus, field, limbs, moduli), backend)


def sub(
    a: Numbers,
    b: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    moduli: Moduli = None,
    backend: Where = "auto",
) -> Array:
    """The difference `a - b`. It has as many terms as the longer operand."""
    return _termwise("sub", {"a": a, "b": b}, described(modulus, field, limbs, moduli), backend)


def pointwise(
    a: Numbers,
    b: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    moduli: Moduli = None,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """The term-by-term product of two operands of the same length.

    >>> pointwise([1, 2, 3], [4, 5, 6], modulus=17)
    array([ 4, 10,  1], dtype=uint64)
    """
    return _termwise("pointwise", {"a": a, "b": b}, described(modulus, field, limbs, moduli), backend, exact)


def scale(
    p: Numbers,
    c: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    moduli: Moduli = None,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """Every term of `p` times the number `c`."""
    return _termwise("scale", {"p": p, "c": c}, described(modulus, field, limbs, moduli), backend, exact)


def batch_inverse(
    x: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """The inverse of every term. Without a modulus, integers give fractions.

    >>> batch_inverse([1, 2, 3], modulus=17)
    array([1, 9, 6], dtype=uint64)
    """
    return call(
        "batch_inverse", {"x": x}, described(modulus, field, limbs), backend, exact=exact, integers=Integers.FRACTIONS
    )[0]


def _termwise(name: str, operands: dict[str, Numbers], ring: Ring, backend: Where, exact: bool = False) -> Array:
    if ring.moduli is not None:
        return _residues.termwise(name, operands, ring.moduli, backend)
    return call(name, operands, ring, backend, exact=exact)[0]


def power(
    p: Numbers,
    exponent: SupportsIndex,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """A power of a polynomial.

    With floats, every coefficient has a small relative error, unless it suffers cancellation or underflows. With
    `exact`, every coefficient is correctly rounded.
    """
    return call(
        "pow", {"p": p}, described(modulus, field, limbs), backend, exponent=checked_exponent(exponent), exact=exact
    )[0]


@overload
def pow(base: complex | Fraction, exp: complex | Fraction, mod: int | None = None) -> Any: ...  # noqa: ANN401
@overload
def pow(
    p: Numbers,
    exponent: SupportsIndex,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    exact: bool = False,
    backend: Where = "auto",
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
    factors: Iterable[Numbers],
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """The product of any number of polynomials, as accurate as `pow`. The empty product is 1.

    >>> product_of([[-1, 1], [1, 1], [1, 0, 1]])
    array([-1,  0,  0,  0,  1])
    """
    ring, given = described(modulus, field, limbs), list(factors)
    rows: list[list[Any]] = [factor if isinstance(factor, list) else [factor] for factor in given]
    lens = list(map(len, rows))
    # Many short factors would spend their time on being converted one by one.
    if ring.is_plain and {type(term) for row in rows for term in row} <= {int, np.int64}:
        polynomials = {"factors": ring.polynomial([term for row in rows for term in row], "factors")}
    else:
        polynomials = {
            (name := f"factors[{index}]"): ring.polynomial(factor, name) for index, factor in enumerate(given)
        }
        lens = list(map(len, polynomials.values()))

    def compute(arrays: list[Array], rules: Rules) -> list[Array]:
        terms = np.concatenate(arrays)
        return native(backend).apply("product_of", [terms, terms[:0]], rules, lens, (0, 1))

    return ring.left(typed(compute, polynomials or {"factors": ring.polynomial([], "factors")}, ring, exact=exact)[0])


def from_roots(
    roots: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """The monic polynomial with these roots, as accurate as `pow`.

    If complex roots come in conjugate pairs, the imaginary parts of the result are zero.

    >>> from_roots([1, 2, 3])
    array([-6, 11, -6,  1])
    """
    return call("from_roots", {"roots": roots}, described(modulus, field, limbs), backend, exact=exact)[0]


def evaluate(
    p: Numbers,
    points: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """The value of `p` at each point, in an array of the same shape as `points`.

    With a modulus this takes quasi-linear time. Without one it uses Horner's rule.

    >>> evaluate([3, 4, -2, 1], [0, 1, -1, 10])
    array([  3,   6,  -4, 843])
    """
    ring = described(modulus, field, limbs)
    given = ring.entered(points, "points")
    values = call("evaluate", {"p": p, "points": ring.left(given.reshape(-1))}, ring, backend, exact=exact)[0]
    return values.reshape(given.shape + ring.last_axis)[()]


def interpolate(
    xs: Numbers,
    ys: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The polynomial of n terms with the values `ys` at the n distinct points `xs`. Floats are correctly rounded.

    >>> interpolate([0, 1, 2], [0, 1, 3])
    array([Fraction(0, 1), Fraction(1, 2), Fraction(1, 2)], dtype=object)
    """
    return call(
        "interpolate", {"xs": xs, "ys": ys}, described(modulus, field, limbs), backend, integers=Integers.FRACTIONS
    )[0]


def shift(
    p: Numbers,
    c: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The Taylor shift p(x + c). Floats are correctly rounded.

    >>> shift([0, 0, 0, 1], -1)
    array([-1,  3, -3,  1])
    """
    return call("shift", {"p": p, "c": c}, described(modulus, field, limbs), backend, integers=Integers.UNBOUNDED)[0]


def compose(
    p: Numbers,
    q: Numbers,
    length: Length = None,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The composition p(q), or its first `length` terms. Floats are correctly rounded.

    >>> compose([1, 0, 1], [1, 2])
    array([2, 4, 4])
    """
    lens = [] if length is None else [checked_length(length, "length")]
    return call(
        "compose", {"p": p, "q": q}, described(modulus, field, limbs), backend, lens=lens, integers=Integers.UNBOUNDED
    )[0]


def derivative(
    p: Numbers, *, modulus: Modulus = None, field: Field = None, limbs: bool = False, backend: Where = "auto"
) -> Array:
    """The derivative, which has one term fewer than `p`."""
    return call("derivative", {"p": p}, described(modulus, field, limbs), backend)[0]


def integral(
    p: Numbers, *, modulus: Modulus = None, field: Field = None, limbs: bool = False, backend: Where = "auto"
) -> Array:
    """The integral whose constant term is 0. Integers give fractions if it is not whole.

    >>> integral([1, 2, 3])
    array([0, 1, 1, 1])
    """
    return call("integral", {"p": p}, described(modulus, field, limbs), backend, integers=Integers.FRACTIONS)[0]
