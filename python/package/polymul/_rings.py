"""The ring that a call's keywords describe, and how arrays hold its coefficients."""

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple, SupportsIndex

import numpy as np

from ._operands import (
    Array,
    DType,
    Modulus,
    Numbers,
    Points,
    Rules,
    as_numbers,
    checked_modulus,
    converted,
    is_exact,
    is_fraction,
    one_axis,
)

Field = Numbers | None
Moduli = Sequence[SupportsIndex] | Array | None
# With `moduli`, a root or a coset may be given modulo each prime.
Coset = SupportsIndex | Sequence[SupportsIndex] | None
Root = Coset | str

# The native module takes 32 bytes as one integer.
WIDE = np.dtype("V32")


class Ring(NamedTuple):
    modulus: int | None = None
    field: tuple[int, ...] | None = None
    moduli: tuple[int, ...] | None = None
    limbs: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether a coefficient is one number, of any type."""
        return self.field is None and self.moduli is None and not self.limbs

    @property
    def rules(self) -> Rules:
        return Rules(self.modulus, field=self.field, moduli=self.moduli)

    @property
    def last_axis(self) -> tuple[int, ...]:
        """The axis that a coefficient takes, if any."""
        if self.limbs and self.modulus is not None:
            return (max(1, -(-(self.modulus - 1).bit_length() // 64)),)
        return (len(self.field) - 1,) if self.field is not None and self.modulus != 2 else ()

    @property
    def _digit(self) -> DType:
        return np.dtype(np.uint64 if self.limbs or (self.modulus or 0) >= 2**32 else np.uint32)

    def entered(self, values: Numbers, name: str) -> Array:
        """An array with one value for each coefficient. Unless the ring is plain, it has the type to compute in."""
        array = as_numbers(values, name)
        if self.is_plain:
            return array
        if not is_exact(array) or is_fraction(array):
            raise TypeError(f"{name} must hold integers in this ring")
        if self.moduli is not None:
            return _as_residues(array, self.moduli, name)
        if not self.last_axis:
            return as_words(array, f"an element of {name} is negative, or too wide for the field")
        if array.shape == (0,):
            array = array.reshape(0, *self.last_axis)
        if array.shape[-1:] != self.last_axis:
            unit = "limbs" if self.limbs else "residues"
            raise ValueError(
                f"{name} has shape {array.shape}, but its last axis must hold the {self.last_axis[0]} {unit} of a coefficient"
            )
        if self.limbs:
            return joined(exact_words(array, values, name))
        return joined(
            converted(array if _holds(self._digit, array) else _reduced(array, self.modulus or 1), self._digit)
        )

    def polynomial(self, values: Numbers, name: str) -> Array:
        return one_axis(self.entered(values, name), name)

    def number(self, value: Numbers, name: str) -> Array:
        """One coefficient, which may be given as an integer even where others take an axis."""
        if self.last_axis and (array := as_numbers(value, name)).ndim == 0 and is_exact(array):
            residue, bits = operator.index(array.item()) % (self.modulus or 1), 8 * self._digit.itemsize
            value = np.array([residue >> (bits * place) & (2**bits - 1) for place in range(*self.last_axis)], np.uint64)
        if (constant := self.polynomial(value, name)).size != 1:
            raise ValueError(f"{name} must be one number, not {constant.size}")
        return constant

    def left(self, array: Array) -> Array:
        """Undoes `entered` for a result."""
        return converted(split(array, self._digit, *self.last_axis), np.dtype(np.uint64)) if self.last_axis else array

    def points(self, root: Root, coset: Coset, order: str, negacyclic: bool = False) -> Points:
        given = root if root is None or isinstance(root, str) else self._integer(root)
        return Points(given, 1 if coset is None else self._integer(coset), order, bool(negacyclic))

    def _integer(self, value: SupportsIndex | Sequence[SupportsIndex]) -> int:
        if self.moduli is None or np.ndim(given := np.asarray(value, dtype=object)) == 0:
            return operator.index(value)  # type: ignore[arg-type]
        if given.shape != (len(self.moduli),):
            raise ValueError(f"give one root or coset, or one for each of the {len(self.moduli)} moduli")
        whole = math.prod(self.moduli)
        pairs = zip(given, self.moduli, strict=True)
        return sum(operator.index(residue) * pow(whole // prime, prime - 1, whole) for residue, prime in pairs) % whole


def described(modulus: Modulus, field: Field = None, limbs: bool = False, moduli: Moduli = None) -> Ring:
    value = checked_modulus(modulus)
    if moduli is not None:
        if value is not None or field is not None or limbs:
            raise ValueError("moduli cannot be given with modulus, field or limbs")
        primes = tuple(checked_modulus(prime) or 0 for prime in moduli)
        if not primes or max(primes) >= 2**64:
            raise ValueError("moduli must be a list of at least one prime below 2**64")
        return Ring(moduli=primes)
    if field is None and not limbs:
        return Ring(value)
    if value is None or (limbs and field is not None):
        raise ValueError("field and limbs each need a modulus, and cannot be given together")
    if field is None:
        return Ring(value, limbs=True)
    if value >= 2**64:
        raise ValueError("an extension field needs a prime modulus below 2**64")
    terms = [operator.index(term) % value for term in one_axis(as_numbers(field, "field"), "field").tolist()]
    while terms and not terms[-1]:
        terms.pop()
    if len(terms) < 2:
        raise ValueError(f"the field polynomial is constant modulo {value}, and its degree must be at least 1")
    return Ring(value, tuple(terms))


def _holds(dtype: DType, integers: Array) -> bool:
    if integers.size == 0 or np.can_cast(integers.dtype, dtype):
        return True
    return int(integers.min()) >= 0 and int(integers.max()) <= np.iinfo(dtype).max


def as_words(integers: Array, refusal: str) -> Array:
    if not _holds(np.dtype(np.uint64), integers):
        raise ValueError(refusal)
    return converted(integers, np.dtype(np.uint64))


def exact_words(array: Array, given: Numbers, name: str) -> Array:
    """For bits that come 64 at a time. An array of narrower integers would stand for other bits than its owner means."""
    if (
        not is_exact(array)
        or is_fraction(array)
        or (hasattr(given, "dtype") and array.dtype.kind != "O" and array.itemsize != 8)
    ):
        raise TypeError(f"{name} must hold uint64, not {array.dtype}")
    return as_words(array, f"{name} must hold integers from 0 to 2**64 - 1")


def _reduced(integers: Array, moduli: int | Array) -> Array:
    fits = integers.dtype.kind == "i" and int(np.max(moduli)) < 2**63
    dtype = np.int64 if fits else np.uint64 if integers.dtype.kind == "u" else object
    reduced: Array = np.asarray(integers, dtype) % np.asarray(moduli, dtype)
    return reduced


def _as_residues(array: Array, moduli: tuple[int, ...], name: str) -> Array:
    if array.ndim < 2 or array.shape[-2] != len(moduli):
        rule = f"its axis before the last must run over the {len(moduli)} moduli"
        raise ValueError(f"{name} has shape {array.shape}, but {rule}; to_residues converts integers")
    words = np.dtype(np.uint64)
    return converted(array if _holds(words, array) else _reduced(array, np.array(moduli, words)[:, np.newaxis]), words)


def joined(digits: Array) -> Array:
    """Each row of a contiguous array as one integer, with no copy if it has just the bytes of a native type."""
    size, shape = digits.shape[-1] * digits.itemsize, digits.shape[:-1]
    if size > WIDE.itemsize:
        rows = digits.reshape(-1, digits.shape[-1])
        return np.array([int.from_bytes(row.tobytes(), "little") for row in rows], object).reshape(shape)
    dtype = WIDE if size > 8 else np.dtype(np.uint64)
    if size < dtype.itemsize:
        padded = np.zeros((*shape, dtype.itemsize // digits.itemsize), digits.dtype)
        padded[..., : digits.shape[-1]] = digits
        digits = padded
    return digits.reshape(-1).view(dtype).reshape(shape)


def split(integers: Array, digit: DType, count: int) -> Array:
    """Undoes that, for integers that are not negative."""
    if integers.dtype.kind == "O":
        data = bytearray().join(int(value).to_bytes(count * digit.itemsize, "little") for value in integers.flat)
        return np.frombuffer(data, digit).reshape(*integers.shape, count)
    digits = np.ascontiguousarray(integers).reshape(-1).view(digit)
    return digits.reshape(*integers.shape, integers.itemsize // digit.itemsize)[..., :count]
