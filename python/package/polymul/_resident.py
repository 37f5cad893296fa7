"""Polynomials that stay on the device between operations."""

from typing import SupportsIndex

import numpy as np
from numpy.typing import DTypeLike

from . import _native
from ._base import Where, native
from ._operands import (
    Array,
    Modulus,
    Numbers,
    Rules,
    as_polynomial,
    checked_length,
    checked_modulus,
    converted,
    float_type,
    is_exact,
    naming_bad_values,
)
from ._typed import call


def upload(p: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> "Resident":
    """Puts a polynomial in GPU memory, or keeps it in main memory if no GPU is in use.

    The coefficients must be float32, complex64, or integers modulo an odd prime below 2**32.

    >>> p = upload([1, 1], modulus=998244353)
    >>> (p * p * p).cyclic(3).to_numpy()
    array([2, 3, 3], dtype=uint64)
    """
    terms, prime = as_polynomial(p, "p"), checked_modulus(modulus)
    if prime is not None and prime > 2**32:
        raise ValueError("integers stay on the device only modulo an odd prime below 2**32")
    if prime is not None and terms.dtype != np.uint32:
        terms = call("add", {"p": terms}, prime, "cpu")[0].astype(np.uint32)
    dtype = np.dtype(np.uint32) if prime is not None else float_type(terms.dtype)
    if prime is None and (is_exact(terms) or dtype not in (np.float32, np.complex64)):
        raise TypeError(
            f"a device holds float32, complex64 or residues, not {terms.dtype}; convert it or give a modulus"
        )
    engine = native(backend)
    with naming_bad_values(p=terms):
        return Resident(engine, engine.upload(converted(terms, dtype), Rules(prime)))


class Resident:
    """A polynomial in GPU memory, from `upload`. It supports `+`, `-`, `*`, `len` and slicing.

    Operations return without waiting for the GPU. They are checked when a result is read, so an error may not be raised
    until then.
    """

    # So that NumPy's operators refuse it rather than read it back.
    __array_ufunc__ = None

    def __init__(self, engine: _native.Engine, held: _native.Resident) -> None:
        self._engine = engine
        self._held = held

    def __len__(self) -> int:
        return len(self._held)

    def __repr__(self) -> str:
        return f"<polymul.Resident of {len(self)} terms>"

    @property
    def is_on_device(self) -> bool:
        """Whether the polynomial is in GPU memory. One that is kept in main memory gives the same results."""
        return self._held.is_on_device()

    def multiply(self, other: "Resident") -> "Resident":
        """The whole product. Both operands must have the same engine, type and modulus."""
        return self._apply("multiply", other)

    def add(self, other: "Resident") -> "Resident":
        """The sum. It has as many terms as the longer operand."""
        return self._apply("add", other)

    def sub(self, other: "Resident") -> "Resident":
        """The difference `self - other`. It has as many terms as the longer operand."""
        return self._apply("sub", other)

    __mul__ = multiply
    __add__ = add
    __sub__ = sub

    def pointwise(self, other: "Resident") -> "Resident":
        """The term-by-term product, as used to multiply two transforms."""
        return self._apply("pointwise", other)

    def fft(self) -> "Resident":
        """The same transform as `polymul.fft`, for complex numbers or residues."""
        return self._apply("fft", self)

    def ifft(self) -> "Resident":
        """Undoes `fft`."""
        return self._apply("ifft", self)

    def cyclic(self, n: SupportsIndex) -> "Resident":
        """The remainder modulo x^n - 1."""
        return self._apply("cyclic", self, (0, checked_length(n, "n")))

    def negacyclic(self, n: SupportsIndex) -> "Resident":
        """The remainder modulo x^n + 1."""
        return self._apply("negacyclic", self, (0, checked_length(n, "n")))

    def __getitem__(self, degrees: slice) -> "Resident":
        if not isinstance(degrees, slice) or degrees.step not in (None, 1):
            raise TypeError("a polynomial on the device takes slices without a step; to_numpy() gives its terms")
        start, stop, _ = degrees.indices(len(self))
        return self._apply("window", self, (start, max(start, stop)))

    def to_numpy(self) -> Array:
        """Copies the terms to main memory, and checks them. Residues are returned as uint64."""
        terms = self._engine.read(self._held)
        return terms.astype(np.uint64) if is_exact(terms) else terms

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a polynomial on the device cannot be read without a copy")
        return np.asarray(self.to_numpy(), dtype)

    def _apply(self, name: str, other: "Resident", degrees: tuple[int, int] = (0, 0)) -> "Resident":
        if not isinstance(other, Resident):
            raise TypeError(f"the other operand must come from upload, not be {type(other).__name__}")
        return Resident(self._engine, self._engine.apply_resident(name, self._held, other._held, degrees))
