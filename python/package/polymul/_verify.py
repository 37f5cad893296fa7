"""Verifies a product, whoever computed it."""

import dataclasses
from typing import SupportsIndex

import numpy as np

from ._base import Where, native
from ._operands import Array, Modulus, Numbers, Rules, as_polynomial, checked_part
from ._rings import described
from ._typed import typed


@dataclasses.dataclass(frozen=True)
class Verdict:
    """What `verify` found. It is true if the result is the product."""

    is_product: bool
    # For exact terms, a bound on the chance that a wrong result is accepted.
    chance_of_error: float
    # For floats, a result in which one term is wrong by more than this is rejected.
    visible_error: float

    def __bool__(self) -> bool:
        return self.is_product


def verify(
    a: Numbers,
    b: Numbers,
    c: Numbers,
    *,
    modulus: Modulus = None,
    cyclic: SupportsIndex | None = None,
    negacyclic: SupportsIndex | None = None,
    window: tuple[SupportsIndex, SupportsIndex] | None = None,
    backend: Where = "auto",
) -> Verdict:
    """Says whether `c` is the product of `a` and `b`, in linear time.

    With `cyclic=n` or `negacyclic=n`, `c` is the product modulo x^n - 1 or x^n + 1. With `window=(lo, hi)`, it is the
    terms of degree `lo` up to `hi - 1`. If `c` or both factors have single precision, that is all that is demanded.

    >>> bool(verify([1, 2], [3, 4], [3, 10, 8])), bool(verify([1, 2], [3, 4], [11, 11], cyclic=2))
    (True, False)
    """
    part = checked_part(cyclic, negacyclic, window)
    operands = {name: as_polynomial(terms, name) for name, terms in zip("abc", (a, b, c), strict=True)}
    *factors, product = operands.values()
    if any(dtype in (np.float32, np.complex64) for dtype in (np.result_type(*factors), product.dtype)):
        has_complex = any(terms.dtype.kind == "c" for terms in operands.values())
        operands = {name: terms.astype(np.complex64 if has_complex else np.float32) for name, terms in operands.items()}
    verdicts = []

    def compute(arrays: list[Array], rules: Rules) -> list[Array]:
        verdicts.append(Verdict(*native(backend).verify(arrays, rules, part)))
        return []

    typed(compute, operands, described(modulus))
    return verdicts[0]
