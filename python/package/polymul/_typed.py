"""Chooses the type that a call computes in, and the type that it returns."""

import enum
import numbers
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np

from ._base import Where, native
from ._operands import (
    Array,
    DType,
    Numbers,
    Rules,
    as_residues,
    converted,
    is_fraction,
    naming_bad_values,
    narrowed,
    working_type,
)
from ._rings import Ring


class Integers(enum.Enum):
    """The type in which integers without a modulus are computed."""

    # int64, and again without a limit if that overflows.
    WORDS_FIRST = enum.auto()
    UNBOUNDED = enum.auto()
    FRACTIONS = enum.auto()


def typed(
    compute: Callable[[list[Array], Rules], list[Array]],
    operands: dict[str, Array],
    ring: Ring,
    *,
    exact: bool = False,
    integers: Integers = Integers.WORDS_FIRST,
    beside: Sequence[Array] = (),
) -> list[Array]:
    """Converts the operands to one type, calls `compute`, and converts its results to the documented types.

    The working type is chosen so that it can also hold `beside`, which `compute` must convert itself if necessary.
    The operands are as the ring has entered them, and the results have yet to leave it.
    """
    if not ring.is_plain:
        return compute([converted(array, array.dtype) for array in operands.values()], ring.rules)
    modulus = ring.modulus
    arrays = [as_residues(array, modulus) for array in operands.values()]
    deciding = [*arrays, *beside]
    dtype = working_type(modulus, *deciding)
    if modulus is None and dtype.kind == "i" and integers is not Integers.WORDS_FIRST:
        dtype = np.dtype(object)
    has_fractions = any(map(is_fraction, deciding))
    rational = modulus is None and dtype.kind == "O" and (has_fractions or integers is Integers.FRACTIONS)

    def attempt(dtype: DType) -> list[Array]:
        # One array twice stays so, since a square is cheaper.
        forms = {key: converted(array, dtype) for key, array in {id(array): array for array in arrays}.items()}
        with naming_bad_values(**operands):
            return compute([forms[id(array)] for array in arrays], Rules(modulus, bool(exact), rational))

    try:
        results = attempt(dtype)
    except OverflowError:
        if dtype != np.int64:
            raise
        results = attempt(np.dtype(object))
    if rational:
        return [_fractions(result, even_if_whole=has_fractions) for result in results]
    if modulus is not None:
        return [converted(result, np.dtype(np.uint64 if modulus <= 2**64 else object)) for result in results]
    return [narrowed(result) if result.dtype.kind == "O" else result for result in results]


class _LowestTerms(NamedTuple):
    """A fraction that is already in lowest terms.

    `Fraction` accepts a rational without reducing it. Given two integers, it would spend quadratic time on their gcd.
    """

    numerator: int
    denominator: int


numbers.Rational.register(_LowestTerms)


def _fractions(terms: Array, *, even_if_whole: bool) -> Array:
    """Each term is an integer or a pair."""
    if not even_if_whole and tuple not in set(map(type, terms.flat)):
        return narrowed(terms)
    rationals = (_LowestTerms(*term) if isinstance(term, tuple) else term for term in terms.flat)
    fractions = [Fraction(cast(numbers.Rational, rational)) for rational in rationals]
    return np.fromiter(fractions, np.dtype(object), terms.size).reshape(terms.shape)


def call(
    name: str,
    operands: dict[str, Numbers],
    ring: Ring,
    backend: Where,
    *,
    lens: Sequence[int] = (),
    exponent: int | Fraction = 0,
    exact: bool = False,
    integers: Integers = Integers.WORDS_FIRST,
) -> list[Array]:
    """Calls the native function `name` on one or two polynomials. An operand that is named `c` is one number."""

    def compute(arrays: list[Array], rules: Rules) -> list[Array]:
        return native(backend).apply(name, [*arrays, arrays[0][:0]][:2], rules, lens, exponent.as_integer_ratio())

    entered = {key: (ring.number if key == "c" else ring.polynomial)(values, key) for key, values in operands.items()}
    return [ring.left(result) for result in typed(compute, entered, ring, exact=exact, integers=integers)]
