"""Engines and prepared operands."""

import dataclasses
import operator
import os
from typing import Literal, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from . import _convolve, _native
from ._convolve import Axes, Mode
from ._operands import (
    Array,
    DType,
    as_numbers,
    as_polynomial,
    checked_modulus,
    converted,
    exactly,
    float_type,
    naming_bad_values,
    require_finite,
    working_type,
)

Backend = Literal["auto", "gpu", "cpu", "reference"]


@dataclasses.dataclass(frozen=True)
class Stats:
    """What an engine has done: the last back end, the longest transform, the most lanes, and the GPU's totals."""

    backend: str
    adapter: str | None
    transform_len: int
    lanes: int
    dispatches: int
    device_bytes: int


class Engine:
    """Runs products with chosen options, and keeps the device, tables and buffers that they share.

    Any number of threads may use one engine. In a forked child it starts afresh, on the CPU.

    Args:
        backend: "auto" takes a hardware GPU where it wins and else the CPU; "gpu" fails rather than fall back.
        schedule: The GPU's passes: few wide ones, or one for each radix-2 stage.
        verify: How the CPU checks what a GPU returns: at random points, by computing it again, or not at all.
        adapter: Part of the name of the adapter to use, as `devices()` gives it.
        threads: CPU threads; by default, one for each core.
        memory_budget: Bytes of working memory for each product, beside its operands and result.
        device_memory: Bytes of the GPU's own memory to use at most; by default 2 GiB.
        scratch_dir: Where a product beyond that budget keeps its scratch files.
    """

    def __init__(
        self,
        backend: Backend = "auto",
        *,
        schedule: Literal["fused", "per-stage"] = "fused",
        verify: Literal["quick", "full", "off"] = "quick",
        adapter: str | None = None,
        threads: int | None = None,
        memory_budget: int | None = None,
        device_memory: int | None = None,
        scratch_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        for name, count in (("threads", threads), ("memory_budget", memory_budget), ("device_memory", device_memory)):
            if count is not None and operator.index(count) < 1:
                raise ValueError(f"{name} must be at least 1")
        self._options = {
            "backend": backend,
            "schedule": schedule,
            "verify": verify,
            "adapter": adapter,
            "threads": threads,
            "memory_budget": memory_budget,
            "device_memory": device_memory,
            "scratch_dir": scratch_dir,
        }
        self._latest = _native.Engine(self._options)

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._options.items() if value is not None)
        return f"Engine({', '.join(given)})"

    def _current(self) -> _native.Engine:
        if self._latest.is_inherited():
            self._latest = _native.Engine(self._options)
        return self._latest

    def multiply(self, a: ArrayLike, b: ArrayLike, *, modulus: SupportsIndex | None = None) -> Array:
        """`polymul.multiply` on this engine."""
        residues = checked_modulus(modulus)
        first = as_polynomial(a, "a")
        second = first if b is a else as_polynomial(b, "b")

        def compute(dtype: DType) -> Array:
            row = converted(first, dtype)[np.newaxis]
            other = row if second is first else converted(second, dtype)[np.newaxis]
            return self._current().convolve(row, other, residues, None)

        with naming_bad_values(a=first, b=second):
            return exactly(compute, working_type(residues, first, second), residues)

    def fftconvolve(self, in1: ArrayLike, in2: ArrayLike, mode: Mode = "full", axes: Axes = None) -> Array:
        """`polymul.fftconvolve` on this engine."""
        first = as_numbers(in1, "in1")
        second = first if in2 is in1 else as_numbers(in2, "in2")
        with naming_bad_values(in1=first, in2=second):
            return _convolve.fftconvolve(self._current(), first, second, mode, axes)

    def fft(self, x: ArrayLike, *, axis: int = -1, modulus: SupportsIndex | None = None) -> Array:
        """`polymul.fft` on this engine."""
        return self._transform(as_numbers(x, "x"), axis, checked_modulus(modulus), inverse=False)

    def ifft(self, x: ArrayLike, *, axis: int = -1, modulus: SupportsIndex | None = None) -> Array:
        """`polymul.ifft` on this engine."""
        return self._transform(as_numbers(x, "x"), axis, checked_modulus(modulus), inverse=True)

    def _transform(self, x: Array, axis: int, modulus: int | None, *, inverse: bool) -> Array:
        rows = np.moveaxis(x, axis, -1)
        if rows.shape[-1] == 0:
            raise ValueError("a transform needs at least one point")

        def compute(dtype: DType) -> Array:
            batch = converted(rows, dtype).reshape(-1, rows.shape[-1])
            return self._current().transform(batch, modulus, inverse) if batch.size else batch

        dtype = np.result_type(float_type(x.dtype), np.complex64) if modulus is None else working_type(modulus, x)
        with naming_bad_values(x=x):
            return np.moveaxis(exactly(compute, dtype, modulus).reshape(rows.shape), -1, axis)

    def prepare(self, b: ArrayLike, *, modulus: SupportsIndex | None = None) -> "Prepared":
        """Keeps a copy of `b` for many products, and transforms it only once for each size of product."""
        return Prepared(self, b, modulus)

    def take_stats(self) -> Stats:
        """What this engine has done since the last call."""
        return Stats(**self._current().take_stats())


class Prepared:
    """An operand that serves many products, from `Engine.prepare`."""

    def __init__(self, engine: Engine, b: ArrayLike, modulus: SupportsIndex | None) -> None:
        self._engine = engine
        self._modulus = checked_modulus(modulus)
        self._b = as_polynomial(b, "b").copy()
        # This refuses floats with a modulus.
        working_type(self._modulus, self._b)
        require_finite(b=self._b)
        # The other operand decides the type to compute in, and a fork changes the engine.
        self._forms: dict[tuple[_native.Engine, DType], _native.Prepared] = {}

    def multiply(self, a: ArrayLike) -> Array:
        """The product of `a` and this operand, as `polymul.multiply` gives it."""
        first = as_polynomial(a, "a")
        engine = self._engine._current()

        def compute(dtype: DType) -> Array:
            if (engine, dtype) not in self._forms:
                self._forms[engine, dtype] = engine.prepare(converted(self._b, dtype), self._modulus)
            return engine.multiply_prepared(converted(first, dtype), self._forms[engine, dtype])

        with naming_bad_values(a=first):
            return exactly(compute, working_type(self._modulus, first, self._b), self._modulus)
