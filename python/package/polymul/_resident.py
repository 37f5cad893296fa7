"""Arrays that stay on the device between operations."""

import operator
from typing import NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import DTypeLike

from . import _native
from ._base import Where, native
from ._operands import (
    Array,
    DType,
    Modulus,
    Numbers,
    Points,
    Rules,
    as_numbers,
    as_polynomial,
    checked_factor,
    checked_length,
    checked_modulus,
    checked_points,
    converted,
    float_type,
    is_exact,
    naming_bad_values,
)
from ._transforms import Order
from ._typed import call

_Index = slice | SupportsIndex


class _Ring(NamedTuple):
    engine: _native.Engine
    dtype: DType
    prime: int | None

    def terms(self, numbers: Array, name: str) -> Array:
        """The numbers as a flat array of the ring's type."""
        flat = numbers.reshape(-1)
        if self.prime is None and flat.dtype.kind == "c" and self.dtype.kind != "c":
            raise TypeError(f"{name} must be real, as the array is")
        # The library reduces any word that has the type already.
        if self.prime is not None and (flat.dtype != self.dtype or flat.dtype.kind == "O"):
            flat = call("add", {name: flat}, self.prime, "cpu")[0]
        with np.errstate(over="ignore"):
            return converted(flat, self.dtype)


def upload(p: Numbers, *, modulus: Modulus = None, backend: Where = "auto") -> "Resident":
    """Puts a polynomial or a matrix in GPU memory, or keeps it in main memory if no GPU is in use.

    The terms must be float32, complex64, or integers modulo an odd prime below 2**256.

    >>> p = upload([1, 1], modulus=998244353)
    >>> (p * p * p).cyclic(3).to_numpy()
    array([2, 3, 3], dtype=uint64)
    """
    terms, prime = as_numbers(p, "p"), checked_modulus(modulus)
    if terms.ndim > 2:
        raise ValueError(f"p must have one dimension or two, not shape {terms.shape}")
    if prime is None:
        dtype = float_type(terms.dtype)
        if is_exact(terms) or dtype not in (np.float32, np.complex64):
            raise TypeError(
                f"a device holds float32, complex64 or residues, not {terms.dtype}; convert it or give a modulus"
            )
    elif prime < 2**256:
        dtype = np.dtype(np.uint32 if prime < 2**32 else np.uint64 if prime < 2**64 else object)
    else:
        raise ValueError("integers stay on the device only modulo an odd prime below 2**256")
    ring = _Ring(native(backend), dtype, prime)
    with naming_bad_values(p=terms):
        held = ring.engine.upload(ring.terms(terms, "p"), Rules(prime))
    return Resident(ring, ring.engine.reshape(held, terms.shape) if terms.ndim == 2 else held)


class Resident:
    """A polynomial or a matrix in GPU memory, from `upload`. It supports `+`, `-`, `*`, `len` and slicing.

    Products and sums treat each row of a matrix as a polynomial, and a single row serves every row of the other operand.
    Operations return without waiting for the GPU. They are checked when a result is read, so an error may not be raised
    until then.
    """

    # So that NumPy's operators refuse it rather than read it back.
    __array_ufunc__ = None

    def __init__(self, ring: _Ring, held: _native.Resident) -> None:
        self._ring = ring
        self._held = held

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of its one axis, or its rows and columns."""
        return tuple(self._held.shape())

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<polymul.Resident of {' by '.join(map(str, self.shape))} terms>"

    @property
    def is_on_device(self) -> bool:
        """Whether the array is in GPU memory. One that is kept in main memory gives the same results."""
        return self._held.is_on_device()

    def reshape(self, *shape: SupportsIndex | tuple[SupportsIndex, ...]) -> "Resident":
        """The same terms with another shape of one or two axes, of which one may be -1. Nothing is copied."""
        lens = [operator.index(n) for part in shape for n in (part if isinstance(part, tuple) else [part])]
        # An array that takes no memory lets NumPy work out the -1.
        resolved = np.broadcast_to(False, self.shape).reshape(lens).shape
        return self._with(self._ring.engine.reshape(self._held, resolved))

    def multiply(
        self, other: "Resident", *, cyclic: SupportsIndex | None = None, negacyclic: SupportsIndex | None = None
    ) -> "Resident":
        """The whole product, or its remainder modulo x^cyclic - 1 or x^negacyclic + 1.

        Both operands must have the same engine, type and modulus.

        >>> rows = upload([[1, 2], [3, 4]], modulus=3329)
        >>> rows.multiply(upload([0, 1], modulus=3329), negacyclic=2).to_numpy().tolist()
        [[3327, 1], [3325, 3]]
        """
        if cyclic is not None and negacyclic is not None:
            raise ValueError("a product is cyclic or negacyclic, not both")
        name, n = ("cyclic", cyclic) if negacyclic is None else ("negacyclic", negacyclic)
        part = ("whole", 0) if n is None else (name, checked_length(n, name))
        return self._with(self._ring.engine.part(self._held, _held(other), *part))

    def add(self, other: "Resident") -> "Resident":
        """The sum. Its rows have as many terms as the longer operand's."""
        return self._with(self._ring.engine.pair(self._held, "add", _held(other)))

    def sub(self, other: "Resident") -> "Resident":
        """The difference `self - other`. Its rows have as many terms as the longer operand's."""
        return self._with(self._ring.engine.pair(self._held, "sub", _held(other)))

    __mul__ = multiply
    __add__ = add
    __sub__ = sub

    def pointwise(self, other: "Resident") -> "Resident":
        """The term-by-term product. A matrix of one row or of one column serves every row or column of the other."""
        return self._with(self._ring.engine.pair(self._held, "pointwise", _held(other)))

    def scale(self, c: Numbers) -> "Resident":
        """Every term times the number `c`."""
        if (factor := as_numbers(c, "c")).ndim:
            raise ValueError(f"c must be one number, not of shape {factor.shape}")
        return self._with_numbers("scale", factor, "c", -1)

    def batch_inverse(self) -> "Resident":
        """The inverse of every term. A zero raises an error, at the latest when the result is read."""
        return self._with_numbers("batch_inverse", np.zeros(0, self._ring.dtype), "x", -1)

    def combine(self, weights: Numbers, *, axis: SupportsIndex = -1) -> "Resident":
        """The weighted sum along an axis: by default that of the columns of a matrix. The result has one axis.

        >>> upload([[1, 2], [3, 4], [5, 6]], modulus=97).combine([10, 1]).to_numpy()
        array([12, 34, 56], dtype=uint64)
        """
        return self._with_numbers("combine", as_polynomial(weights, "weights"), "weights", axis)

    def evaluate(self, points: Numbers, *, axis: SupportsIndex = -1) -> "Resident":
        """The values of the polynomials that lie along an axis. In the result, that axis runs over the points.

        >>> upload([[1, 2], [3, 4], [5, 6]], modulus=97).evaluate([0, 2], axis=0).to_numpy().tolist()
        [[1, 2], [27, 34]]
        """
        return self._with_numbers("evaluate", as_polynomial(points, "points"), "points", axis)

    def fft(
        self,
        *,
        axis: SupportsIndex = -1,
        root: SupportsIndex | None = None,
        coset: SupportsIndex | None = None,
        order: Order = "natural",
    ) -> "Resident":
        """The same transform as `polymul.fft`, for complex numbers or residues."""
        return self._transform(False, checked_points(root, coset, order), axis)

    def ifft(
        self,
        *,
        axis: SupportsIndex = -1,
        root: SupportsIndex | None = None,
        coset: SupportsIndex | None = None,
        order: Order = "natural",
    ) -> "Resident":
        """Undoes `fft` with the same options."""
        return self._transform(True, checked_points(root, coset, order), axis)

    def extend(
        self,
        factor: SupportsIndex,
        *,
        axis: SupportsIndex = -1,
        root: SupportsIndex | None = None,
        coset: SupportsIndex | None = None,
        order: Order = "natural",
    ) -> "Resident":
        """The same low-degree extension as `polymul.extend`."""
        return self._transform(checked_factor(factor), checked_points(root, coset, order), axis)

    def cyclic(self, n: SupportsIndex) -> "Resident":
        """The remainder of each row modulo x^n - 1."""
        return self._with(self._ring.engine.part(self._held, None, "cyclic", checked_length(n, "n")))

    def negacyclic(self, n: SupportsIndex) -> "Resident":
        """The remainder of each row modulo x^n + 1."""
        return self._with(self._ring.engine.part(self._held, None, "negacyclic", checked_length(n, "n")))

    def __getitem__(self, key: _Index | tuple[_Index, ...]) -> "Resident":
        indices = key if isinstance(key, tuple) else (key,)
        if len(indices) > len(self.shape):
            raise IndexError(f"an array of shape {self.shape} takes no more than {len(self.shape)} indices")
        if sum(not isinstance(index, slice) for index in indices) == len(self.shape):
            raise TypeError("an array on the device gives slices, rows and columns; to_numpy() gives its terms")
        held = self._held
        for axis, (index, length) in enumerate(zip(indices, self.shape, strict=False)):
            chosen = range(length)[index]
            steps = chosen if isinstance(chosen, range) else range(chosen, chosen + 1)
            low, high = (min(steps[0], steps[-1]), max(steps[0], steps[-1]) + 1) if steps else (0, 0)
            held = self._ring.engine.slice(held, axis, low, high, steps.step if len(steps) > 1 else 1)
        return self._with(held) if all(isinstance(index, slice) for index in indices) else self._with(held).reshape(-1)

    def to_numpy(self) -> Array:
        """Copies the terms to main memory, and checks them. Residues are uint64, or objects if they are wider."""
        terms = self._ring.engine.read(self._held).reshape(self.shape)
        return terms.astype(np.uint64) if terms.dtype == np.uint32 else terms

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a polynomial on the device cannot be read without a copy")
        return np.asarray(self.to_numpy(), dtype)

    def _with(self, held: _native.Resident) -> "Resident":
        return Resident(self._ring, held)

    def _axis(self, axis: SupportsIndex) -> int:
        if not -len(self.shape) <= (index := operator.index(axis)) < len(self.shape):
            raise ValueError(f"an array of shape {self.shape} has no axis {index}")
        return index % len(self.shape)

    def _with_numbers(self, operation: str, numbers: Array, name: str, axis: SupportsIndex) -> "Resident":
        with naming_bad_values(**{name: numbers}):
            terms = self._ring.terms(numbers, name)
            return self._with(self._ring.engine.with_numbers(self._held, operation, terms, self._axis(axis)))

    def _transform(self, way: int, points: Points, axis: SupportsIndex) -> "Resident":
        """`way` is whether to invert, or the factor of an extension."""
        return self._with(self._ring.engine.transform_resident(self._held, way, points, self._axis(axis)))


def _held(other: Resident) -> _native.Resident:
    if not isinstance(other, Resident):
        raise TypeError(f"the other operand must come from upload, not be {type(other).__name__}")
    return other._held
