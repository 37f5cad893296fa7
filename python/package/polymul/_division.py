"""Division, greatest common divisors, and arithmetic modulo a polynomial."""

from typing import SupportsIndex

from . import _native
from ._base import Where, native
from ._kept import Kept
from ._operands import Array, Modulus, Numbers, Rules, as_polynomial, checked_exponent
from ._typed import Integers, call, typed


def div_rem(a: Numbers, b: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> tuple[Array, Array]:
    """The quotient and the remainder of `a` divided by `b`.

    If `b` has degree d, the remainder has d terms. Integer operands give fractions if the result is not whole.

    >>> div_rem([-1, 0, 1], [-1, 1])
    (array([1, 1]), array([0]))
    """
    quotient, remainder = call("div_rem", {"a": a, "b": b}, modulus, backend, integers=Integers.FRACTIONS)
    return quotient, remainder


def gcd(a: Numbers, b: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> Array:
    """The greatest common divisor, without trailing zeros. Floats are not supported.

    With a modulus or with fractions, it is monic. With integers, it has a positive leading term and includes the common
    factor of all the operands' coefficients.

    >>> gcd([-2, 0, 2], [4, 8, 4])
    array([2, 2])
    """
    return call("gcd", {"a": a, "b": b}, modulus, backend, integers=Integers.UNBOUNDED)[0]


def extended_gcd(
    a: Numbers, b: Numbers, *, modulus: Modulus = None, backend: Where = "auto"
) -> tuple[Array, Array, Array]:
    """Returns (g, s, t): the monic greatest common divisor g, and the s and t of least degree with s a + t b = g.

    >>> extended_gcd([1, 0, 1], [0, 1])
    (array([1]), array([1]), array([ 0, -1]))
    """
    g, s, t = call("extended_gcd", {"a": a, "b": b}, modulus, backend, integers=Integers.FRACTIONS)
    return g, s, t


def modulo(f: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> "Modulo":
    """Prepares the polynomial `f` once, for repeated arithmetic modulo `f`.

    >>> modulo([1, 0, 1]).multiply([1, 2], [3, 4])
    array([-5, 10])
    """
    return Modulo(backend, f, modulus)


class Modulo:
    """Arithmetic modulo a polynomial of degree d, from `modulo`. Operands may have any length; results have d terms."""

    def __init__(self, engine: Where, f: Numbers, modulus: Modulus) -> None:
        self._engine = engine
        self._f = Kept("f", f, modulus, _native.Engine.modulo)
        # This prepares `f`, or refuses it.
        self.reduce(self._f.terms[:0])

    def reduce(self, p: Numbers) -> Array:
        """The remainder of `p`."""
        return self.pow(p, 1)

    def multiply(self, a: Numbers, b: Numbers) -> Array:
        """The remainder of the product of `a` and `b`."""
        return self._apply({"a": as_polynomial(a, "a"), "b": as_polynomial(b, "b")}, None)

    def pow(self, p: Numbers, exponent: SupportsIndex) -> Array:
        """The remainder of `p` to the power `exponent`, which may be of any size."""
        return self._apply({"p": as_polynomial(p, "p")}, checked_exponent(exponent))

    def _apply(self, operands: dict[str, Array], exponent: int | None) -> Array:
        engine = native(self._engine)

        def compute(arrays: list[Array], rules: Rules) -> list[Array]:
            divisor = self._f.form(engine, arrays[0].dtype, rules)
            return [engine.apply_modulo(divisor, [*arrays, arrays[0][:0]][:2], exponent)]

        return typed(compute, operands, self._f.modulus, integers=Integers.FRACTIONS, beside=self._f.terms)[0]
