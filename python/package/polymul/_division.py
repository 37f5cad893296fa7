"""Division, greatest common divisors, and arithmetic modulo a polynomial."""

import operator
from typing import SupportsIndex

from . import _native
from ._base import Where, native
from ._kept import Kept
from ._operands import Array, Modulus, Numbers, Rules
from ._rings import Field, Ring, described
from ._typed import Integers, call, typed


def div_rem(
    a: Numbers,
    b: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> tuple[Array, Array]:
    """The quotient and the remainder of `a` divided by `b`.

    If `b` has degree d, the remainder has d terms. Integer operands give fractions if the result is not whole.

    >>> div_rem([-1, 0, 1], [-1, 1])
    (array([1, 1]), array([0]))
    """
    quotient, remainder = call(
        "div_rem", {"a": a, "b": b}, described(modulus, field, limbs), backend, integers=Integers.FRACTIONS
    )
    return quotient, remainder


def gcd(
    a: Numbers,
    b: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> Array:
    """The greatest common divisor, without trailing zeros. Floats are not supported.

    With a modulus or with fractions, it is monic. With integers, it has a positive leading term and includes the common
    factor of all the operands' coefficients.

    >>> gcd([-2, 0, 2], [4, 8, 4])
    array([2, 2])
    """
    return call("gcd", {"a": a, "b": b}, described(modulus, field, limbs), backend, integers=Integers.UNBOUNDED)[0]


def extended_gcd(
    a: Numbers,
    b: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> tuple[Array, Array, Array]:
    """Returns (g, s, t): the monic greatest common divisor g, and the s and t of least degree with s a + t b = g.

    >>> extended_gcd([1, 0, 1], [0, 1])
    (array([1]), array([1]), array([ 0, -1]))
    """
    g, s, t = call(
        "extended_gcd", {"a": a, "b": b}, described(modulus, field, limbs), backend, integers=Integers.FRACTIONS
    )
    return g, s, t


def modulo(
    f: Numbers, *, modulus: Modulus = None, field: Field = None, limbs: bool = False, backend: Where = "auto"
) -> "Modulo":
    """Prepares the polynomial `f` once, for repeated arithmetic modulo `f`.

    >>> modulo([1, 0, 1]).multiply([1, 2], [3, 4])
    array([-5, 10])
    """
    return Modulo(backend, f, described(modulus, field, limbs))


class Modulo:
    """Arithmetic modulo a polynomial of degree d, from `modulo`. Operands may have any length; results have d terms."""

    def __init__(self, engine: Where, f: Numbers, modulus: Modulus | Ring) -> None:
        ring = modulus if isinstance(modulus, Ring) else described(modulus)
        self._engine = engine
        self._f = Kept("f", ring.polynomial(f, "f"), ring, _native.Engine.modulo)
        # This prepares `f`, or refuses it.
        self.reduce(ring.left(self._f.terms[:0]))

    def reduce(self, p: Numbers) -> Array:
        """The remainder of `p`."""
        return self.pow(p, 1)

    def multiply(self, a: Numbers, b: Numbers) -> Array:
        """The remainder of the product of `a` and `b`."""
        return self._apply({"a": a, "b": b}, None)

    def pow(self, p: Numbers, exponent: SupportsIndex) -> Array:
        """The remainder of `p` to the power `exponent`, which may be of any size, and negative if `p` has an `inverse`."""
        return self._apply({"p": p}, operator.index(exponent))

    def inverse(self, p: Numbers) -> Array:
        """The polynomial whose product with `p` has the remainder 1. A modulus must be a prime or a power of one.

        >>> modulo([-1, 0, 0, 1], modulus=16).inverse([1, 2])
        array([ 9, 14,  4], dtype=uint64)
        """
        return self.pow(p, -1)

    def _apply(self, operands: dict[str, Numbers], exponent: int | None) -> Array:
        engine, ring = native(self._engine), self._f.ring

        def compute(arrays: list[Array], rules: Rules) -> list[Array]:
            divisor = self._f.form(engine, arrays[0].dtype, rules)
            return [engine.apply_modulo(divisor, [*arrays, arrays[0][:0]][:2], exponent)]

        entered = {name: ring.polynomial(terms, name) for name, terms in operands.items()}
        return ring.left(typed(compute, entered, ring, integers=Integers.FRACTIONS, beside=[self._f.terms])[0])
