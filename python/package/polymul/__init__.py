"""Exact and floating-point products of very large polynomials, on any GPU or on the CPU.

>>> import polymul
>>> polymul.multiply([1, 2], [3, 4])
array([ 3, 10,  8])
"""

import dataclasses
import functools
from typing import SupportsIndex

from numpy.typing import ArrayLike

from . import _native
from ._convolve import Axes, Mode
from ._engine import Backend, Engine, Prepared, Stats
from ._operands import Array

__all__ = ["Device", "Engine", "Prepared", "Stats", "devices", "fft", "fftconvolve", "ifft", "multiply"]
__version__ = _native.__version__


@functools.cache
def _shared(backend: Backend) -> Engine:
    return Engine(backend)


def multiply(a: ArrayLike, b: ArrayLike, *, modulus: SupportsIndex | None = None, backend: Backend = "auto") -> Array:
    """The product of two polynomials: n + m - 1 coefficients, lowest degree first, as `numpy.convolve` gives them.

    Integers are exact: the result is int64 if it fits, and else holds Python integers. With a modulus, which is any
    integer from 1 to 2**64, it is uint64. Floats and complex numbers have NumPy's common type, in single or double
    precision; NaN or infinity raises ValueError.

    >>> multiply([2**62, 1], [4])
    array([18446744073709551616, 4], dtype=object)
    >>> multiply([20, -1], [9, 8], modulus=7)
    array([5, 4, 6], dtype=uint64)
    """
    return _shared(backend).multiply(a, b, modulus=modulus)


def fftconvolve(
    in1: ArrayLike, in2: ArrayLike, mode: Mode = "full", axes: Axes = None, *, backend: Backend = "auto"
) -> Array:
    """Convolves two arrays of any number of dimensions, with the shapes, types and modes of SciPy's function.

    "full" keeps everything, "same" the middle in the shape of `in1`, and "valid" what needs no zero padding. Along
    axes that are not in `axes`, the arrays are broadcast. NaN or infinity raises ValueError.

    >>> fftconvolve([1, 2, 3], [1, 1], mode="valid")
    array([3., 5.])
    """
    return _shared(backend).fftconvolve(in1, in2, mode, axes)


def fft(x: ArrayLike, *, axis: int = -1, modulus: SupportsIndex | None = None, backend: Backend = "auto") -> Array:
    """The discrete Fourier transform along one axis of any length, with the sign and scale of `numpy.fft.fft`.

    With a prime modulus, this is the number-theoretic transform, and the length must divide the modulus less one.

    >>> fft([1, 1, 1, 1], modulus=17)
    array([4, 0, 0, 0], dtype=uint64)
    """
    return _shared(backend).fft(x, axis=axis, modulus=modulus)


def ifft(x: ArrayLike, *, axis: int = -1, modulus: SupportsIndex | None = None, backend: Backend = "auto") -> Array:
    """The inverse of `fft`, which divides by the length as `numpy.fft.ifft` does."""
    return _shared(backend).ifft(x, axis=axis, modulus=modulus)


@dataclasses.dataclass(frozen=True)
class Device:
    """An adapter that can run the shaders. A software one runs them on the CPU, and "auto" never picks it."""

    name: str
    api: str
    kind: str
    driver: str
    software: bool
    max_binding_bytes: int


def devices() -> list[Device]:
    """The GPU adapters, best first. There are none without a driver, or in a forked child."""
    return [Device(**fields) for fields in _native.devices()]


# The native half sets itself up on first use, behind locks that a fork must not find held by another thread.
Engine("cpu").multiply([1], [1], modulus=2)
