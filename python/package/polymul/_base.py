"""An engine's options, and its link to the native module."""

import dataclasses
import functools
import operator
import os
from collections.abc import Sequence
from typing import Literal

from . import _native

Backend = Literal["auto", "gpu", "cpu", "reference"]


@dataclasses.dataclass(frozen=True)
class Stats:
    """An engine's statistics: the last back end used, the longest transform, the most lanes, and totals for the GPU.

    A product uses one lane for each prime that it is computed modulo, or a single lane if it is computed in floats.
    """

    backend: str
    adapter: str | None
    transform_len: int
    lanes: int
    dispatches: int
    device_bytes: int
    # How far off a coefficient of a float product may be, or 0 if all were exact or summed directly.
    error_bound: float = 0.0
    # What crossed the bus in each direction, and how often a call blocked on a GPU.
    uploaded_bytes: int = 0
    read_bytes: int = 0
    waits: int = 0
    # How many operations on uploaded arrays the host did instead of a GPU, and why it did the last of them.
    host_steps: int = 0
    host_reason: str = ""


class BaseEngine:
    """An `Engine` without the methods that call the package's functions."""

    def __init__(
        self,
        backend: Backend = "auto",
        *,
        schedule: Literal["fused", "per-stage"] = "fused",
        verify: Literal["quick", "full", "off"] = "quick",
        adapter: str | Sequence[str] | None = None,
        require_hardware: bool = False,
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
            "adapter": adapter if isinstance(adapter, str) else None,
            "adapters": None if adapter is None or isinstance(adapter, str) else list(adapter),
            "require_hardware": bool(require_hardware),
            "threads": threads,
            "memory_budget": memory_budget,
            "device_memory": device_memory,
            "scratch_dir": scratch_dir,
        }
        self._latest = _native.Engine(self._options)

    def __repr__(self) -> str:
        given = (
            f"{name}={value!r}" for name, value in self._options.items() if value is not None and value is not False
        )
        return f"Engine({', '.join(given)})"

    def __getstate__(self) -> dict[str, object]:
        """An engine is pickled by its options, and a copy opens its own device."""
        return {name: value for name, value in vars(self).items() if name != "_latest"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._latest = _native.Engine(self._options)

    def _current(self) -> _native.Engine:
        if self._latest.is_inherited():
            self._latest = _native.Engine(self._options)
        return self._latest

    def take_stats(self) -> Stats:
        """Returns this engine's statistics since the last call of this method, and resets them."""
        return Stats(**self._current().take_stats())


Where = Backend | BaseEngine


@functools.cache
def _shared(backend: Backend) -> BaseEngine:
    return BaseEngine(backend)


def native(backend: Where) -> _native.Engine:
    return (backend if isinstance(backend, BaseEngine) else _shared(backend))._current()
