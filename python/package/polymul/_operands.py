"""Converts the caller's operands to arrays of a single type that the native module accepts."""

import contextlib
import numbers
import operator
import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._foreign import refuse_foreign

Array = NDArray[Any]
DType = np.dtype[Any]
Numbers = ArrayLike | Fraction | Sequence[Fraction | int]
Modulus = SupportsIndex | str | None
Length = SupportsIndex | None
Window = tuple[SupportsIndex, SupportsIndex] | None

_INTEGERS = (int, np.integer, np.bool_)
_REALS = (*_INTEGERS, numbers.Rational, float, np.floating)
_NUMBERS = (*_REALS, complex, np.complexfloating)
_INT64_LIMIT = 2**63


class Rules(NamedTuple):
    """The settings of a ring, apart from its coefficient type."""

    modulus: int | None = None
    exact: bool = False
    # Whether objects are fractions rather than integers.
    rational: bool = False
    # The terms of the polynomial of an extension field, reduced.
    field: tuple[int, ...] | None = None
    moduli: tuple[int, ...] | None = None


class Points(NamedTuple):
    """Where a transform evaluates, and how it arranges the values."""

    root: int | str | None = None
    coset: int = 1
    order: str = "natural"
    negacyclic: bool = False


class Part(NamedTuple):
    """Which terms of a product are wanted."""

    name: str = "whole"
    start: int = 0
    end: int = 0

    def length(self, whole: int) -> int:
        return whole if self.name == "whole" else self.end - self.start


def checked_part(cyclic: Length, negacyclic: Length, window: Window) -> Part:
    keywords = {"cyclic": cyclic, "negacyclic": negacyclic, "window": window}
    if len(names := [name for name, given in keywords.items() if given is not None]) > 1:
        raise ValueError(f"give only one of cyclic, negacyclic and window, not both {names[0]} and {names[1]}")
    for name, given in (("cyclic", cyclic), ("negacyclic", negacyclic)):
        if given is not None:
            if (length := checked_length(given, name)) == 0:
                raise ValueError("a wrap's length must be at least 1")
            return Part(name, 0, length)
    if window is None:
        return Part()
    start, end = (checked_length(given, "window") for given in window)
    if start > end:
        raise ValueError(f"the window ({start}, {end}) ends before it starts")
    return Part("window", start, end)


def checked_factor(factor: SupportsIndex) -> int:
    if (times := checked_length(factor, "factor")) < 1:
        raise ValueError("the factor of an extension must be at least 1")
    return int(times)


def as_numbers(values: Numbers, name: str) -> Array:
    """Converts to an array without rounding any integer. An object array holds only `int` or only `Fraction`."""
    refuse_foreign(values, name)
    # Asking for np.ma would import it.
    if hasattr(values, "mask") and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; fill them first")
    values = _through_dlpack(values)
    array = np.asarray(values)
    if array.dtype.kind == "f" and not hasattr(values, "dtype"):
        # NumPy makes floats of [] and of [2**63, -1].
        objects = np.asarray(values, dtype=object) if (array == np.trunc(array)).all() else None
        if objects is not None and all(isinstance(value, _INTEGERS) for value in objects.flat):
            array = objects
    if array.dtype.kind == "O":
        return _from_objects(array, name)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    return array


def _through_dlpack(values: Numbers) -> Numbers:
    """A view of another library's array, if it offers one."""
    if isinstance(values, np.ndarray) or not hasattr(values, "__dlpack__"):
        return values
    # PyTorch can keep a sign apart from the data, and DLPack has no place for it.
    lender: Any = values.resolve_neg() if hasattr(values, "resolve_neg") else values
    try:
        return np.from_dlpack(lender)
    except (BufferError, RuntimeError, TypeError):
        # An array on another device may still give a copy.
        if hasattr(values, "__array__"):
            return values
        raise


def _from_objects(array: Array, name: str) -> Array:
    kinds = set(map(type, array.flat))
    if all(issubclass(kind, _INTEGERS) or hasattr(kind, "__index__") for kind in kinds):
        if kinds != {int}:
            array = np.array([_as_int(value) for value in array.flat], dtype=object).reshape(array.shape)
        return narrowed(array)
    for kind in kinds:
        if not issubclass(kind, _NUMBERS):
            raise TypeError(f"{name} must hold integers, fractions, floats or complex numbers, not {kind.__name__}")
    if all(issubclass(kind, (*_INTEGERS, numbers.Rational)) for kind in kinds):
        return np.array([_as_fraction(value) for value in array.flat], dtype=object).reshape(array.shape)
    return array.astype(np.float64 if all(issubclass(kind, _REALS) for kind in kinds) else np.complex128)


def _as_int(value: SupportsIndex | np.bool_) -> int:
    return int(value) if isinstance(value, np.bool_) else operator.index(value)


def _as_fraction(value: numbers.Rational | np.bool_) -> Fraction:
    return Fraction(int(value)) if isinstance(value, np.bool_) else Fraction(value)


def narrowed(integers: Array) -> Array:
    """Python integers as int64, if they all fit."""
    try:
        return integers.astype(np.int64)
    except OverflowError:
        return integers


def as_polynomial(values: Numbers, name: str) -> Array:
    return one_axis(as_numbers(values, name), name)


def one_axis(array: Array, name: str) -> Array:
    if array.ndim > 1:
        raise ValueError(f"{name} must have one dimension, not shape {array.shape}")
    return array if array.ndim else array.reshape(1)


def checked_modulus(modulus: Modulus) -> int | None:
    if modulus is None:
        return None
    value = _native.field_modulus(modulus) if isinstance(modulus, str) else operator.index(modulus)
    if value < 1:
        raise ValueError("the modulus must be at least 1")
    return value


def checked_exponent(exponent: SupportsIndex) -> int:
    if (value := operator.index(exponent)) < 0:
        raise ValueError("the exponent must be at least 0")
    return value


def checked_length(length: SupportsIndex, name: str) -> int:
    if (value := operator.index(length)) < 0:
        raise ValueError(f"{name} must not be negative")
    if value > sys.maxsize:
        raise MemoryError(f"{name} is more than this machine can address")
    return value


def is_exact(array: Array) -> bool:
    return array.dtype.kind in "biuO"


def is_fraction(array: Array) -> bool:
    return array.dtype.kind == "O" and array.size > 0 and isinstance(array.flat[0], Fraction)


def as_residues(array: Array, modulus: int | None) -> Array:
    """With a modulus, a fraction stands for its numerator times the inverse of its denominator."""
    if modulus is None or not is_fraction(array):
        return array

    def residue(value: Fraction) -> int:
        try:
            return int(value.numerator) * pow(int(value.denominator), -1, modulus) % modulus
        except ValueError:
            raise ValueError(f"the denominator of {value} has no inverse modulo {modulus}") from None

    return narrowed(np.array([residue(value) for value in array.flat], dtype=object).reshape(array.shape))


def float_type(dtype: DTypeLike) -> DType:
    """The nearest type that the library has: float16 is widened, and long double narrowed."""
    given = np.dtype(dtype)
    if given.kind == "c":
        return np.dtype(np.complex64 if given.itemsize <= 8 else np.complex128)
    return np.dtype(np.float32 if given.kind == "f" and given.itemsize <= 4 else np.float64)


def working_type(modulus: int | None, *arrays: Array) -> DType:
    """The cheapest type that holds the operands and any residue."""
    if not all(map(is_exact, arrays)):
        if modulus is not None:
            raise TypeError("a modulus needs integers, not floats")
        return float_type(np.result_type(*(np.float64 if array.dtype.kind == "O" else array.dtype for array in arrays)))
    if any(map(is_fraction, arrays)):
        return np.dtype(object)
    candidates: list[DTypeLike] = [np.int64]
    if modulus is not None:
        residue_types = [(np.uint32, 2**32), (np.int64, _INT64_LIMIT), (np.uint64, 2**64)]
        candidates = [dtype for dtype, limit in residue_types if modulus <= limit]
    for dtype in candidates:
        if all(np.can_cast(array.dtype, dtype) for array in arrays):
            return np.dtype(dtype)
    # The types do not settle it, but the values may.
    for dtype in candidates:
        if np.dtype(dtype).itemsize == 8 and all(_fits(array, np.dtype(dtype)) for array in arrays):
            return np.dtype(dtype)
    return np.dtype(object)


def _fits(integers: Array, dtype: DType) -> bool:
    limits = np.iinfo(dtype)
    return integers.size == 0 or (limits.min <= int(integers.min()) and int(integers.max()) <= limits.max)


def converted(array: Array, dtype: DType) -> Array:
    """The array as a contiguous, aligned array of `dtype`, which must hold its values. Copies only if necessary."""
    if {array.dtype.kind, dtype.kind} == {"i", "u"} and array.itemsize == dtype.itemsize and array.dtype.isnative:
        array = array.view(dtype)
    array = np.asarray(array, dtype=dtype, order="C")
    return array if array.flags.aligned else array.copy()


def require_finite(**operands: Array) -> None:
    for name, array in operands.items():
        if array.dtype.kind in "fc" and len(places := np.argwhere(~np.isfinite(array))):
            index = f"[{', '.join(map(str, places[0]))}]" if array.ndim else ""
            raise ValueError(f"{name}{index} is NaN or infinite") from None


@contextlib.contextmanager
def naming_bad_values(**operands: Array) -> Iterator[None]:
    """Restates an error about NaN or infinity with the caller's argument names and indices.

    The library's own error has an index into flattened, rearranged terms.
    """
    try:
        yield
    except ValueError:
        require_finite(**operands)
        raise
