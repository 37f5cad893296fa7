"""Convolution and correlation, by SciPy's rules for axes, modes and types."""

import math
import operator
import warnings
from collections.abc import Iterable
from types import EllipsisType
from typing import Literal, SupportsIndex

import numpy as np

from . import _native
from ._base import Where, native
from ._noise import checked
from ._operands import (
    Array,
    DType,
    Modulus,
    Numbers,
    Rules,
    as_numbers,
    converted,
    float_type,
    is_exact,
    is_fraction,
    naming_bad_values,
    working_type,
)
from ._rings import Ring, described
from ._typed import typed

Mode = Literal["full", "same", "valid"]
Axes = SupportsIndex | Iterable[SupportsIndex] | None


def fftconvolve(
    in1: Numbers, in2: Numbers, mode: Mode = "full", axes: Axes = None, *, exact: bool = False, backend: Where = "auto"
) -> Array:
    """Convolves two arrays of any number of dimensions, with the shapes, types and modes of SciPy's function.

    The mode "full" returns the whole convolution, "same" returns its centre in the shape of `in1`, and "valid" returns
    only the values that do not depend on zero padding. Along axes that are not in `axes`, the arrays are broadcast.
    `exact` rounds each value correctly. NaN or infinity raises ValueError.

    >>> fftconvolve([1, 2, 3], [1, 1], mode="valid")
    array([3., 5.])
    """
    a, b = (array.astype(np.float64) if is_fraction(array) else array for array in _operands(in1, in2, mode))
    with naming_bad_values(in1=a, in2=b):
        return _fftconvolve(native(backend), a, b, mode, axes, Rules(exact=bool(exact)))


def oaconvolve(
    in1: Numbers, in2: Numbers, mode: Mode = "full", axes: Axes = None, *, exact: bool = False, backend: Where = "auto"
) -> Array:
    """The same as `fftconvolve`, which already cuts a long operand into blocks where that is faster."""
    return fftconvolve(in1, in2, mode, axes, exact=exact, backend=backend)


def convolve(
    in1: Numbers,
    in2: Numbers,
    mode: Mode = "full",
    method: Literal["auto", "direct", "fft"] = "auto",
    *,
    modulus: Modulus = None,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """Convolves two arrays of any number of dimensions, with the shapes, types and modes of SciPy's function.

    Integers and fractions are exact, and the methods and types are as in `correlate`. With a modulus, the result has
    the type that `multiply` gives.

    >>> convolve([[1, 2], [3, 4]], [[2**62, 1]]).tolist()[1]
    [13835058055282163712, 18446744073709551619, 4]
    """
    return _keeping_types((in1, in2), (mode, method), False, described(modulus), exact, backend)


def correlate(
    in1: Numbers,
    in2: Numbers,
    mode: Mode = "full",
    method: Literal["auto", "direct", "fft"] = "auto",
    *,
    exact: bool = False,
    backend: Where = "auto",
) -> Array:
    """Cross-correlates two arrays of any number of dimensions, with the shapes, types and modes of SciPy's function.

    `exact` rounds each value correctly. The method "direct" implies `exact`, because its callers expect no rounding
    error from a transform. Integers and fractions are always computed exactly. If the result of two integer arrays does
    not fit their type, it wraps around as in SciPy, with a RuntimeWarning. Object arrays have no such limit.

    >>> correlate([1, 2, 3], [0, 1, 2])
    array([2, 5, 8, 3, 0])
    """
    return _keeping_types((in1, in2), (mode, method), True, Ring(), exact, backend)


def _keeping_types(
    operands: tuple[Numbers, Numbers], flags: tuple[Mode, str], mirrors: bool, ring: Ring, exact: bool, backend: Where
) -> Array:
    (in1, in2), (mode, method) = operands, flags
    if method not in ("auto", "direct", "fft"):
        raise ValueError(f"acceptable method flags are 'auto', 'direct', or 'fft', not {method!r}")
    a, b = _operands(in1, in2, mode)
    dtype = np.result_type(a.dtype, b.dtype)
    if a.size == 0 or b.size == 0:
        return np.array([], dtype)
    along = _convolved_axes(a, b, None)
    kept = _kept_parts(a.shape, b.shape, mode, along)

    def compute(arrays: list[Array], rules: Rules) -> list[Array]:
        first, second = arrays
        if mirrors:
            second = np.asarray(np.flip(second), second.dtype)
            second = np.asarray(second.conj()) if second.dtype.kind == "c" else second
        return [_convolve_along(native(backend), (first, second), (first.dtype, rules), along, kept)]

    (result,) = typed(compute, {"in1": a, "in2": b}, ring, exact=exact or method == "direct")
    if ring.modulus is not None:
        return result
    has_objects = any(getattr(given, "dtype", dtype) == np.dtype(object) for given in (in1, in2, a, b))
    # Lists of Python's integers ask for no type that the result could miss.
    keeps_objects = has_objects or (
        result.dtype.kind == "O" and not hasattr(in1, "dtype") and not hasattr(in2, "dtype")
    )
    correlation: Array = _as_scipy_type(result, np.dtype(object) if keeps_objects else dtype)[()]
    return correlation


def _as_scipy_type(result: Array, dtype: DType) -> Array:
    if dtype.kind == "O":
        return result.astype(object) if is_exact(result) else result
    if dtype.kind not in "iu":
        return _cast(result != 0 if dtype.kind == "b" else result, dtype)
    unsigned = np.asarray(result % 2**64, np.uint64) if result.dtype.kind == "O" else result
    if not np.array_equal(wrapped := unsigned.astype(dtype), result):
        warnings.warn(f"the result does not fit {dtype}, and has wrapped; give a wider type", RuntimeWarning, 4)
    return wrapped


def _operands(in1: Numbers, in2: Numbers, mode: Mode) -> tuple[Array, Array]:
    a = as_numbers(in1, "in1")
    b = a if in2 is in1 else as_numbers(in2, "in2")
    if mode not in ("full", "same", "valid"):
        raise ValueError(f"acceptable mode flags are 'valid', 'same', or 'full', not {mode!r}")
    if a.ndim != b.ndim:
        raise ValueError("in1 and in2 should have the same dimensionality")
    return a, b


def _fftconvolve(engine: _native.Engine, a: Array, b: Array, mode: Mode, axes: Axes, rules: Rules) -> Array:
    if a.size == 0 or b.size == 0:
        return np.array([])
    along = _convolved_axes(a, b, axes)
    kept = _kept_parts(a.shape, b.shape, mode, along)

    def compute(dtype: DType) -> Array:
        return _convolve_along(engine, (a, b), (dtype, rules), along, kept)

    if not along:
        (product,) = typed(lambda arrays, _: [compute(arrays[0].dtype)], {"in1": a, "in2": b}, Ring())
        return _as_numpy_product(product, a, b)
    if is_exact(a) and is_exact(b) and working_type(None, a, b) == np.int64:
        try:
            return compute(np.dtype(np.int64)).astype(np.float64)
        except OverflowError:
            pass
    return compute(np.result_type(float_type(a.dtype), float_type(b.dtype)))


def _convolved_axes(a: Array, b: Array, axes: Axes) -> list[int]:
    """Along an axis of length 1, a convolution is a broadcast."""
    return [axis for axis in _chosen_axes(axes, a.ndim) if a.shape[axis] > 1 and b.shape[axis] > 1]


def _chosen_axes(axes: Axes, ndim: int) -> list[int]:
    if axes is None or ndim == 0:
        return list(range(ndim))
    try:
        given = list(map(operator.index, axes if isinstance(axes, Iterable) else [axes]))
    except TypeError:
        raise ValueError("axes must be a scalar or iterable of integers") from None
    if not given:
        raise ValueError("when provided, axes cannot be empty")
    if not all(-ndim <= axis < ndim for axis in given):
        raise ValueError("axes exceeds dimensionality of input")
    chosen = sorted({axis % ndim for axis in given})
    if len(chosen) < len(given):
        raise ValueError("all axes must be unique")
    return chosen


def _kept_parts(a: tuple[int, ...], b: tuple[int, ...], mode: Mode, along: list[int]) -> list[slice]:
    """For each axis, the part of the full result that the mode keeps."""
    if any(axis not in along and n != m and 1 not in (n, m) for axis, (n, m) in enumerate(zip(a, b, strict=True))):
        raise ValueError(f"incompatible shapes for in1 and in2: {a} and {b}")
    if mode == "valid" and any(a[axis] < b[axis] for axis in along) and any(a[axis] > b[axis] for axis in along):
        raise ValueError("For 'valid' mode, one must be at least as large as the other in every dimension")
    parts = []
    for axis, (n, m) in enumerate(zip(a, b, strict=True)):
        full = n + m - 1 if axis in along else max(n, m)
        length = {"full": full, "same": n, "valid": abs(n - m) + 1 if axis in along else full}[mode]
        start = (full - length) // 2
        parts.append(slice(start, start + length))
    return parts


def _convolve_along(
    engine: _native.Engine,
    operands: tuple[Array, Array],
    ring: tuple[DType, Rules],
    along: list[int],
    kept: list[slice],
) -> Array:
    """Convolves along the given axes.

    The other axes become a batch, so that the rounding error of a large item does not affect a small neighbour.
    """
    dtype, rules = ring
    across = [axis for axis in range(len(kept)) if axis not in along]
    a, b = (operand.transpose(across + along) for operand in operands)
    batch = np.broadcast_shapes(a.shape[: len(across)], b.shape[: len(across)])
    # Only the second operand can be shared by the whole batch.
    if math.prod(a.shape[: len(across)]) < math.prod(b.shape[: len(across)]):
        a, b = b, a

    def as_batch(array: Array) -> Array:
        item = array.shape[len(across) :]
        if math.prod(array.shape[: len(across)]) not in (1, math.prod(batch)):
            array = np.broadcast_to(array, batch + item)
        return converted(array, dtype).reshape(-1, *(item or (1,)))

    first = as_batch(a)
    second = first if operands[0] is operands[1] else as_batch(b)
    parts = [kept[axis] for axis in across + along]
    if len(along) == 1:
        flat = checked(engine.convolve(first, second, rules, (parts[-1].start, parts[-1].stop)), (first, second))
        result, parts[-1] = flat.reshape(*batch, -1), slice(None)
    else:
        full = [operands[0].shape[axis] + operands[1].shape[axis] - 1 for axis in along]
        result = checked(engine.convolve(first, second, rules, None), (first, second)).reshape((*batch, *full))
    # The ellipsis keeps an array of no axes an array.
    index: tuple[slice | EllipsisType, ...] = (*parts, ...)
    return np.asarray(result[index].transpose(np.argsort(across + along)), order="C")


def _as_numpy_product(result: Array, a: Array, b: Array) -> Array:
    """With no axis to convolve along, SciPy returns `in1 * in2`, of NumPy's type for that."""
    dtype = np.result_type(a.dtype, b.dtype)
    if dtype.type in (np.longdouble, np.clongdouble) or (dtype.kind == "O" and result.dtype.kind in "fc"):
        dtype = result.dtype
    product: Array = _cast(result, dtype)[()]
    return product


def _cast(result: Array, dtype: DType) -> Array:
    with np.errstate(over="ignore"):
        cast = np.asarray(result).astype(dtype, copy=False)
    if cast is not result and not (np.isfinite(cast) if dtype.kind in "fc" else cast == result).all():
        raise OverflowError(f"the result does not fit {dtype}")
    return cast
