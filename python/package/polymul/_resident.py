"""Arrays that stay on the device between operations."""

import math
import operator
from typing import NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import DTypeLike

from . import _native
from ._base import Where, native
from ._operands import (
    Array,
    DType,
    Length,
    Modulus,
    Numbers,
    Points,
    Window,
    as_numbers,
    checked_factor,
    checked_length,
    checked_part,
    converted,
    float_type,
    is_exact,
    is_fraction,
    naming_bad_values,
    one_axis,
)
from ._rings import WIDE, Coset, Field, Moduli, Ring, Root, as_words, described, exact_words, joined, split
from ._transforms import Order
from ._typed import call

_Index = slice | SupportsIndex
_LIMB = np.dtype(np.uint64)


class _Ring(NamedTuple):
    engine: _native.Engine
    dtype: DType
    ring: Ring

    def terms(self, numbers: Array, name: str) -> Array:
        """Numbers that the ring has entered, as a flat array of its type."""
        flat, prime = numbers.reshape(-1), self.ring.modulus
        if not self.ring.is_plain:
            return converted(flat, self.dtype)
        if prime is None and flat.dtype.kind == "c" and self.dtype.kind != "c":
            raise TypeError(f"{name} must be real, as the array is")
        # The library reduces any word that has the type already.
        if prime is not None and flat.dtype != self.dtype:
            flat = call("add", {name: flat}, self.ring, "cpu")[0]
        with np.errstate(over="ignore"):
            return joined(split(flat, _LIMB, 4)) if self.dtype == WIDE else converted(flat, self.dtype)

    def numbers(self, values: Numbers, name: str) -> Array:
        """Weights or points. Each is the same integer modulo all the primes of a residue number system."""
        if self.ring.moduli is None:
            return self.ring.polynomial(values, name)
        array, rule = as_numbers(values, name), f"with moduli, {name} must be integers from 0 to 2**64 - 1"
        if not is_exact(array) or is_fraction(array):
            raise TypeError(rule)
        return as_words(one_axis(array, name), rule)


def upload(
    p: Numbers,
    *,
    modulus: Modulus = None,
    field: Field = None,
    moduli: Moduli = None,
    limbs: bool = False,
    backend: Where = "auto",
) -> "Resident":
    """Puts a polynomial or a matrix in GPU memory, or keeps it in main memory if no GPU is in use.

    The terms must be float32, complex64, integers modulo a prime below 2**256 or modulo several below 2**64, or
    elements of at most 256 bits of an extension field.

    >>> p = upload([1, 1], modulus=998244353)
    >>> (p * p * p).cyclic(3).to_numpy()
    array([2, 3, 3], dtype=uint64)
    """
    ring = described(modulus, field, limbs, moduli)
    terms, prime = ring.entered(p, "p"), ring.modulus
    axes = terms.shape if ring.moduli is None else terms.shape[:-2] + terms.shape[-1:]
    if len(axes) > 2:
        raise ValueError(f"p must have one dimension or two, not shape {terms.shape}")
    if not ring.is_plain:
        dtype = terms.dtype
    elif prime is None:
        dtype = float_type(terms.dtype)
        if is_exact(terms) or dtype not in (np.float32, np.complex64):
            raise TypeError(
                f"a device holds float32, complex64 or residues, not {terms.dtype}; convert it or give a modulus"
            )
    else:
        dtype = np.dtype(
            np.uint32 if prime < 2**32 else np.uint64 if prime < 2**64 else WIDE if prime < 2**256 else object
        )
    if dtype.kind == "O":
        raise ValueError(
            "integers stay on the device only modulo 2 or an odd prime below 2**256, or in a field of as many bits"
        )
    own = _Ring(native(backend), dtype, ring)
    with naming_bad_values(p=terms):
        held = own.engine.upload(own.terms(terms, "p"), ring.rules, math.prod(axes[:-1]))
    return Resident(own, own.engine.reshape(held, axes) if len(axes) == 2 else held)


def upload_packed(words: Numbers, *, backend: Where = "auto") -> "Resident":
    """Uploads polynomials over GF(2), which are given as for `multiply_packed`, as an array modulo 2.

    >>> p = upload_packed([0b11])
    >>> (p * p).to_packed().tolist()
    [5, 0]
    """
    array = np.atleast_1d(exact_words(as_numbers(words, "words"), words, "words"))
    if array.ndim > 2:
        raise ValueError(f"words must have one dimension or two, not shape {array.shape}")
    own = _Ring(native(backend), np.dtype(np.uint32), described(2, None, False, None))
    held = own.engine.upload_packed(converted(array.reshape(-1), array.dtype))
    return Resident(own, own.engine.reshape(held, (*array.shape[:-1], 64 * array.shape[-1])))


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
        """That of `to_numpy()`: one axis or two, beside any for the primes or for a coefficient."""
        *rows, columns = self._held.shape()
        moduli = self._ring.ring.moduli
        return (*rows, *([len(moduli)] if moduli else []), columns, *self._ring.ring.last_axis)

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<polymul.Resident of {' by '.join(map(str, self.shape))} terms>"

    @property
    def is_on_device(self) -> bool:
        """Whether the array is in GPU memory. One that is kept in main memory gives the same results."""
        return self._held.is_on_device()

    def to_packed(self) -> Array:
        """The terms of an array modulo 2, with 64 in each uint64, lowest bit first. Each row starts a new word."""
        *rows, columns = self._held.shape()
        return self._ring.engine.read_packed(self._held).reshape(*rows, -(-columns // 64))

    def reshape(self, *shape: SupportsIndex | tuple[SupportsIndex, ...]) -> "Resident":
        """The same terms with another shape of one or two axes, of which one may be -1. Nothing is copied.

        It leaves out any axis for the primes or for a coefficient.
        """
        lens = [operator.index(n) for part in shape for n in (part if isinstance(part, tuple) else [part])]
        # An array that takes no memory lets NumPy work out the -1.
        resolved = np.broadcast_to(False, self._held.shape()).reshape(lens).shape
        return self._with(self._ring.engine.reshape(self._held, resolved))

    def multiply(
        self, other: "Resident", *, cyclic: Length = None, negacyclic: Length = None, window: Window = None
    ) -> "Resident":
        """The product of each pair of rows, or the part of it that `polymul.multiply` gives with the same keywords.

        Both operands must have the same engine, type and modulus.

        >>> rows = upload([[1, 2], [3, 4]], modulus=3329)
        >>> rows.multiply(upload([0, 1], modulus=3329), negacyclic=2).to_numpy().tolist()
        [[3327, 1], [3325, 3]]
        """
        return self._with(self._ring.engine.part(self._held, _held(other), checked_part(cyclic, negacyclic, window)))

    def dot(
        self, other: "Resident", *, cyclic: Length = None, negacyclic: Length = None, window: Window = None
    ) -> "Resident":
        """The sum of the products of each pair of rows."""
        part = checked_part(cyclic, negacyclic, window)
        return self._with(self._ring.engine.sum_resident(self._held, _held(other), None, part))

    def matmul(
        self,
        other: "Resident",
        sides: tuple[SupportsIndex, SupportsIndex, SupportsIndex],
        *,
        cyclic: Length = None,
        negacyclic: Length = None,
        window: Window = None,
    ) -> "Resident":
        """For `sides` of (r, k, c), the product of an r by k and a k by c matrix. Each entry is a row of its array."""
        part, lens = checked_part(cyclic, negacyclic, window), [checked_length(side, "a side") for side in sides]
        return self._with(self._ring.engine.sum_resident(self._held, _held(other), lens, part))

    def digits(self) -> "Resident":
        """The residues modulo each of the `moduli` as integers of the whole system: all rows of each prime in turn."""
        return self._with(self._ring.engine.with_numbers(self._held, "digits", np.zeros(0, self._ring.dtype), 0))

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
        ring, engine = self._ring.ring, self._ring.engine
        if not ring.last_axis and (factor := as_numbers(c, "c")).ndim:
            raise ValueError(f"c must be one number, not of shape {factor.shape}")
        if ring.moduli is None:
            return self._with_numbers("scale", ring.number(c, "c"), "c", -1)
        residues = np.array([operator.index(factor.item()) % prime for prime in ring.moduli], np.uint64)
        scaled = engine.pair(self._held, "pointwise", engine.reshape(engine.upload(residues, ring.rules, 1), (1, 1)))
        return self._with(engine.reshape(scaled, self._held.shape()))

    def batch_inverse(self) -> "Resident":
        """The inverse of every term. A zero raises an error, at the latest when the result is read."""
        return self._with(self._ring.engine.with_numbers(self._held, "batch_inverse", np.zeros(0, self._ring.dtype), 0))

    def combine(self, weights: Numbers, *, axis: SupportsIndex = -1) -> "Resident":
        """The weighted sum along an axis: by default that of the columns of a matrix. The result has one axis.

        >>> upload([[1, 2], [3, 4], [5, 6]], modulus=97).combine([10, 1]).to_numpy()
        array([12, 34, 56], dtype=uint64)
        """
        return self._with_numbers("combine", self._ring.numbers(weights, "weights"), "weights", axis)

    def evaluate(self, points: Numbers, *, axis: SupportsIndex = -1) -> "Resident":
        """The values of the polynomials that lie along an axis. In the result, that axis runs over the points.

        >>> upload([[1, 2], [3, 4], [5, 6]], modulus=97).evaluate([0, 2], axis=0).to_numpy().tolist()
        [[1, 2], [27, 34]]
        """
        return self._with_numbers("evaluate", self._ring.numbers(points, "points"), "points", axis)

    def fft(
        self,
        *,
        axis: SupportsIndex = -1,
        root: Root = None,
        coset: Coset = None,
        order: Order = "natural",
        negacyclic: bool = False,
    ) -> "Resident":
        """The same transform as `polymul.fft`, for complex numbers or residues."""
        return self._transform(False, self._ring.ring.points(root, coset, order, negacyclic), axis)

    def ifft(
        self,
        *,
        axis: SupportsIndex = -1,
        root: Root = None,
        coset: Coset = None,
        order: Order = "natural",
        negacyclic: bool = False,
    ) -> "Resident":
        """Undoes `fft` with the same options."""
        return self._transform(True, self._ring.ring.points(root, coset, order, negacyclic), axis)

    def extend(
        self,
        factor: SupportsIndex,
        *,
        axis: SupportsIndex = -1,
        root: Root = None,
        coset: Coset = None,
        order: Order = "natural",
        negacyclic: bool = False,
    ) -> "Resident":
        """The same low-degree extension as `polymul.extend`."""
        return self._transform(checked_factor(factor), self._ring.ring.points(root, coset, order, negacyclic), axis)

    def cyclic(self, n: SupportsIndex) -> "Resident":
        """The remainder of each row modulo x^n - 1."""
        return self._with(self._ring.engine.part(self._held, None, checked_part(n, None, None)))

    def negacyclic(self, n: SupportsIndex) -> "Resident":
        """The remainder of each row modulo x^n + 1."""
        return self._with(self._ring.engine.part(self._held, None, checked_part(None, n, None)))

    def __getitem__(self, key: _Index | tuple[_Index, ...]) -> "Resident":
        indices = key if isinstance(key, tuple) else (key,)
        shape = self._held.shape()
        if self._ring.ring.moduli and len(indices) >= len(shape):
            if indices[len(shape) - 1] != slice(None):
                raise IndexError("the axis of the primes takes only the index `:`")
            indices = indices[: len(shape) - 1] + indices[len(shape) :]
        if len(indices) > len(shape):
            raise IndexError(f"an array of shape {self.shape} takes no more than {len(shape)} indices")
        if sum(not isinstance(index, slice) for index in indices) == len(shape):
            raise TypeError("an array on the device gives slices, rows and columns; to_numpy() gives its terms")
        held = self._held
        for axis, (index, length) in enumerate(zip(indices, shape, strict=False)):
            chosen = range(length)[index]
            steps = chosen if isinstance(chosen, range) else range(chosen, chosen + 1)
            low, high = (min(steps[0], steps[-1]), max(steps[0], steps[-1]) + 1) if steps else (0, 0)
            held = self._ring.engine.slice(held, axis, low, high, steps.step if len(steps) > 1 else 1)
        return self._with(held) if all(isinstance(index, slice) for index in indices) else self._with(held).reshape(-1)

    def to_numpy(self) -> Array:
        """Copies the terms to main memory, and checks them. Residues are uint64, or objects if they are wider."""
        terms = self._ring.ring.left(self._ring.engine.read(self._held)).reshape(self.shape)
        if terms.dtype == WIDE:
            return np.array([int.from_bytes(term, "little") for term in terms.reshape(-1).tolist()], object).reshape(
                self.shape
            )
        return terms.astype(np.uint64) if terms.dtype == np.uint32 else terms

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a polynomial on the device cannot be read without a copy")
        return np.asarray(self.to_numpy(), dtype)

    def _with(self, held: _native.Resident) -> "Resident":
        return Resident(self._ring, held)

    def _axis(self, axis: SupportsIndex) -> int:
        """The index among the axes of the native array."""
        count, own = len(self.shape) - len(self._ring.ring.last_axis), len(self._held.shape())
        if not -count <= (index := operator.index(axis)) < count:
            raise ValueError(f"an array of shape {self.shape} has no axis {index}")
        if count > own and index % count == count - 2:
            raise ValueError(f"axis {index} runs over the primes")
        return min(index % count, own - 1)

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
