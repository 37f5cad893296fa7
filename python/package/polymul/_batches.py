"""Lays out the operands of products, or of sums of products, as one batch for the native module."""

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple, SupportsIndex

import numpy as np

from . import _native
from ._kept import Kept
from ._noise import checked
from ._operands import Array, DType, Part, Rules, converted, is_exact, is_fraction
from ._rings import WIDE, Ring, joined
from ._typed import typed

Shape = tuple[int, ...]
Operand = Array | Kept[_native.Prepared]


class Options(NamedTuple):
    axis: SupportsIndex
    part: Part
    out: Array | None
    exact: bool


class _Layout(NamedTuple):
    batch: Shape
    # The shape of one item of each operand, and of the result.
    items: tuple[Shape, Shape]
    result: Shape
    sides: tuple[int, int, int]


def broadcast(shapes: Sequence[Shape]) -> Shape:
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        raise ValueError(f"batches of the shapes {shapes[0]} and {shapes[1]} cannot be broadcast") from None


def _layout(a: Shape, b: Shape, rank: int, ring: Ring, part: Part) -> _Layout:
    """`rank` is the number of axes that run over an item's polynomials."""
    core = rank + (1 if ring.moduli is None else 2)
    if min(len(a), len(b)) < core:
        raise ValueError(f"each operand needs at least {core} axes here, but the shapes are {a} and {b}")
    x, y = a[len(a) - core :], b[len(b) - core :]
    if rank and x[rank - 1] != y[0]:
        raise ValueError(f"the shapes {a} and {b} do not match: {x[rank - 1]} polynomials are paired with {y[0]}")
    sides = (x[0], y[0], y[1]) if rank == 2 else (1, y[0] if rank else 1, 1)
    length = part.length(x[-1] + y[-1] - 1 if x[-1] and y[-1] else 0)
    batch = broadcast([a[: len(a) - core], b[: len(b) - core]])
    return _Layout(batch, (x, y), (*batch, *(sides[::2] if rank == 2 else ()), *x[rank:-1], length), sides)


def in_batch(
    engine: _native.Engine, operands: tuple[Operand, Operand], rank: int, ring: Ring, options: Options
) -> Array:
    axis, out = operator.index(options.axis), options.out
    if (
        axis != -1
        and ring.moduli is not None
        and any(isinstance(x, np.ndarray) and axis != x.ndim - 1 for x in operands)
    ):
        raise ValueError("with moduli, the terms lie along the last axis")

    def along_last(array: Array) -> Array:
        """A single polynomial needs no axis."""
        return np.atleast_1d(array) if array.ndim < 2 or axis == -1 else np.moveaxis(array, axis, -1)

    given = {name: x for name, x in zip("ab", operands, strict=True) if isinstance(x, np.ndarray)}
    kept = [x.terms for x in operands if isinstance(x, Kept)]
    a, b = (x.terms if isinstance(x, Kept) else along_last(x) for x in operands)
    layout = _layout(a.shape, b.shape, rank, ring, options.part)
    count, place = math.prod(layout.batch), -1 if ring.moduli is not None else axis
    if rank == 1 and place != -1:
        # The result lacks the axis that was summed over, which is the last of the operands' other axes.
        place = min(place % (len(layout.result) + 1), len(layout.result) - 1)
    if place != -1 or out is not None:
        shape = np.moveaxis(np.broadcast_to(False, layout.result), -1, place).shape + ring.last_axis
        if out is not None and (not isinstance(out, np.ndarray) or out.shape != shape or not out.flags.writeable):
            raise ValueError(f"out must be an array of shape {shape} that can be written")
    # The library writes to `out` itself if the terms lie there as they do in its own result.
    is_direct = (
        out is not None and out.flags.c_contiguous and out.flags.aligned and place in (-1, len(layout.result) - 1)
    )
    direct = out if is_direct and layout.sides[1] and not any(np.may_share_memory(out, x) for x in (a, b)) else None
    if direct is not None and ring.last_axis:
        is_wide = ring.limbs and direct.dtype == np.uint64 and direct.shape[-1] * direct.itemsize == WIDE.itemsize
        direct = joined(direct) if is_wide else None
    written = []

    def compute(arrays: list[Array], rules: Rules) -> list[Array]:
        dtype, rest = (arrays or kept)[0].dtype, iter(arrays)
        forms: list[Array | _native.Prepared] = []
        for operand, item in zip(operands, layout.items, strict=True):
            terms = operand.terms if isinstance(operand, Kept) else along_last(next(rest))
            if isinstance(operand, Kept) and terms.size == math.prod(item):
                forms.append(operand.form(engine, dtype, rules))
            elif forms and operands[1] is operands[0]:
                forms.append(forms[0])
            elif count > 1 and terms.size == math.prod(item):
                forms.append(engine.prepare(converted(terms, dtype), rules))
            else:
                whole = terms if terms.size == count * math.prod(item) else np.broadcast_to(terms, layout.batch + item)
                forms.append(converted(whole, dtype))
        # A product is fastest with what is shared in second place.
        if rank == 0 and isinstance(forms[0], _native.Prepared):
            forms.reverse()
        buffer, size = _as_buffer(direct, dtype, rules), math.prod(layout.result)
        written.append(buffer.size > 0)
        # The library clears a result that it allocates, which costs a batch of short residue products a tenth.
        is_quick = rank == 0 and count > 1 and rules.modulus is not None and dtype.kind in "iu"
        if is_quick and not buffer.size and size <= 2 * min(a.size, b.size):
            buffer = np.empty(size, dtype)
        terms, bound = engine.sums(forms, rules, (count, layout.sides), options.part, buffer)
        if terms.size != size and not buffer.size:
            # A sum of no products has no length of its own.
            terms = np.zeros(layout.result, dtype)
        items = [
            x.reshape(1 if x.size == math.prod(item) else count, -1)
            for x, item in zip((a, b), layout.items, strict=True)
            if bound and rank == 0 and x.size in (math.prod(item), count * math.prod(item))
        ]
        checked(
            (buffer if buffer.size else terms.reshape(-1), bound), (items[0], items[1]) if len(items) == 2 else None
        )
        return [buffer if buffer.size and not written[-1] else terms]

    (flat,) = typed(compute, given or {"a": kept[0].reshape(-1)[:0]}, ring, exact=options.exact, beside=kept)
    if out is not None and written[-1]:
        return out
    result = ring.left(
        flat.reshape(layout.result) if place == -1 else np.moveaxis(flat.reshape(layout.result), -1, place)
    )
    return result if out is None else _stored(result, out)


def _as_buffer(out: Array | None, dtype: DType, rules: Rules) -> Array:
    """`out` as a flat array of the type, if it can be seen as one, and else an empty array."""
    if out is not None and dtype.kind != "O":
        has_residues = (
            rules.field is None and rules.modulus is not None and rules.modulus < 2 ** (8 * dtype.itemsize - 1)
        )
        is_alike = has_residues and out.dtype.kind in "iu" and out.dtype.isnative and out.itemsize == dtype.itemsize
        if out.dtype == dtype or is_alike:
            return np.asarray(out).reshape(-1).view(dtype)
    return np.empty(0, dtype)


def _stored(result: Array, out: Array) -> Array:
    """Floats may be rounded to a narrower type, as in NumPy. No integer is changed."""
    if out.dtype.kind in "iu" and is_exact(result) and not is_fraction(result):
        limits = np.iinfo(out.dtype)
        if result.size and not limits.min <= int(result.min()) <= int(result.max()) <= limits.max:
            raise OverflowError(f"the result does not fit out, whose type is {out.dtype}")
    elif out.dtype.kind != "O" and (is_exact(result) or not np.can_cast(result.dtype, out.dtype, "same_kind")):
        raise TypeError(f"out has the type {out.dtype}, which cannot hold a result of {result.dtype}")
    np.copyto(out, result, "unsafe")
    return out
