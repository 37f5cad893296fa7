"""SciPy's rules for the axes, modes and types of a convolution."""

import math
import operator
from collections.abc import Iterable
from types import EllipsisType
from typing import Literal, SupportsIndex

import numpy as np

from . import _native
from ._operands import Array, DType, converted, exactly, float_type, is_integer, working_type

Mode = Literal["full", "same", "valid"]
Axes = SupportsIndex | Iterable[SupportsIndex] | None


def fftconvolve(engine: _native.Engine, a: Array, b: Array, mode: Mode, axes: Axes) -> Array:
    if mode not in ("full", "same", "valid"):
        raise ValueError(f"acceptable mode flags are 'valid', 'same', or 'full', not {mode!r}")
    if a.ndim != b.ndim:
        raise ValueError("in1 and in2 should have the same dimensionality")
    if a.size == 0 or b.size == 0:
        return np.array([])
    # Along an axis of length 1, a convolution is a broadcast.
    along = [axis for axis in _chosen_axes(axes, a.ndim) if a.shape[axis] > 1 and b.shape[axis] > 1]
    kept = _kept_parts(a.shape, b.shape, mode, along)

    def compute(dtype: DType) -> Array:
        return _convolve_along(engine, (a, b), dtype, along, kept)

    if not along:
        return _as_numpy_product(exactly(compute, working_type(None, a, b), None), a, b)
    if is_integer(a) and is_integer(b) and working_type(None, a, b) == np.int64:
        try:
            return compute(np.dtype(np.int64)).astype(np.float64)
        except OverflowError:
            pass
    return compute(np.result_type(float_type(a.dtype), float_type(b.dtype)))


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
    engine: _native.Engine, operands: tuple[Array, Array], dtype: DType, along: list[int], kept: list[slice]
) -> Array:
    """The other axes become a batch, so that a large item's rounding error stays out of a small neighbour."""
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
        flat = engine.convolve(first, second, None, (parts[-1].start, parts[-1].stop))
        result, parts[-1] = flat.reshape(*batch, -1), slice(None)
    else:
        full = [operands[0].shape[axis] + operands[1].shape[axis] - 1 for axis in along]
        result = engine.convolve(first, second, None, None).reshape((*batch, *full))
    # The ellipsis keeps an array of no axes an array.
    index: tuple[slice | EllipsisType, ...] = (*parts, ...)
    return np.asarray(result[index].transpose(np.argsort(across + along)), order="C")


def _as_numpy_product(result: Array, a: Array, b: Array) -> Array:
    """With no axis to convolve along, SciPy returns `in1 * in2`, of NumPy's type for that."""
    dtype = np.result_type(a.dtype, b.dtype)
    if dtype.type in (np.longdouble, np.clongdouble) or (dtype.kind == "O" and result.dtype.kind in "fc"):
        dtype = result.dtype
    with np.errstate(over="ignore"):
        cast = result.astype(dtype, copy=False)
    if not (np.isfinite(cast) if dtype.kind in "fc" else cast == result).all():
        raise OverflowError(f"the result does not fit {dtype}")
    product: Array = cast[()]
    return product
