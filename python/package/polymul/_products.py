"""Products of two polynomials."""

import numpy as np

from . import _native
from ._base import Where, native
from ._kept import Kept
from ._noise import checked
from ._operands import Array, Modulus, Numbers, Rules, as_polynomial, checked_modulus
from ._typed import typed


def multiply(a: Numbers, b: Numbers, *, modulus: Modulus = None, exact: bool = False, backend: Where = "auto") -> Array:
    """The product of two polynomials: n + m - 1 coefficients, lowest degree first, as `numpy.convolve` gives them.

    Integers and fractions are exact. An integer result is int64 if it fits, and otherwise holds Python integers. With a
    modulus up to 2**64 the result is uint64.

    Floats and complex numbers give NumPy's common type, in single or double precision. In a long product, the error of
    each coefficient is small relative to the operands' norms, and a RuntimeWarning says if many are smaller than that.
    `exact` rounds each coefficient correctly instead. NaN or infinity raises ValueError.

    >>> multiply([2**62, 1], [4])
    array([18446744073709551616, 4], dtype=object)
    >>> multiply([20, -1], [9, 8], modulus=7)
    array([5, 4, 6], dtype=uint64)
    """
    first = as_polynomial(a, "a")
    operands = {"a": first, "b": first if b is a else as_polynomial(b, "b")}

    def compute(arrays: list[Array], rules: Rules) -> list[Array]:
        row = arrays[0][np.newaxis]
        other = row if arrays[1] is arrays[0] else arrays[1][np.newaxis]
        return [checked(native(backend).convolve(row, other, rules, None))]

    return typed(compute, operands, checked_modulus(modulus), exact=exact)[0]


def prepare(b: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> "Prepared":
    """Keeps a copy of `b` for many products, and transforms it only once for each size of product."""
    return Prepared(backend, b, modulus)


class Prepared:
    """An operand whose transforms are kept for use in many products. `prepare` creates it."""

    def __init__(self, engine: Where, b: Numbers, modulus: Modulus) -> None:
        self._engine = engine
        self._b = Kept("b", b, modulus, _native.Engine.prepare)

    def multiply(self, a: Numbers) -> Array:
        """The product of `a` and this operand, as `polymul.multiply` gives it."""
        engine = native(self._engine)

        def compute(arrays: list[Array], rules: Rules) -> list[Array]:
            return [checked(engine.multiply_prepared(arrays[0], self._b.form(engine, arrays[0].dtype, rules)))]

        return typed(compute, {"a": as_polynomial(a, "a")}, self._b.modulus, beside=self._b.terms)[0]
