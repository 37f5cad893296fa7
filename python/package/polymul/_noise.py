"""The warning that much of a product of floats may be rounding noise."""

import os
import sys
import warnings

import numpy as np

from ._operands import Array

# About this many terms are looked at, or one in 16 if that is fewer.
_SAMPLES = 1 << 12
# The command line's rule. Noise of 2**26 terms in float32 has half this share below its bound.
_SHARE = 0.1


def checked(product: tuple[Array, float], batches: tuple[Array, Array] | None = None) -> Array:
    """The terms of a product, with a warning if many are below its error bound.

    The bound of a batch is that of its largest item. `batches` are the operands, with the items along their first axes.
    """
    terms, bound = product
    if bound == 0 or terms.size == 0:
        return terms
    step = max(terms.size // _SAMPLES, min(terms.size // 64, 16)) | 1
    sample = np.abs(terms[::step])
    share = np.count_nonzero(sample < np.float64(bound)) / sample.size
    if share >= _SHARE and batches is not None and len(batches[0]) > 1:
        logs = _log_norms(batches[0]) + _log_norms(batches[1])
        items = np.arange(0, terms.size, step) // (terms.size // len(logs))
        share = np.count_nonzero(sample < bound * np.exp(logs - logs.max())[items]) / sample.size
    if share >= _SHARE:
        advice = "multiply, fftconvolve and correlate get every one right with exact=True"
        message = f"about {share:.0%} of the terms are below the error bound of {bound:.1e}, and may be noise; {advice}"
        warnings.warn(message, RuntimeWarning, stacklevel=_callers_level())
    return terms


def _log_norms(batch: Array) -> Array:
    sizes = np.abs(batch.reshape(len(batch), -1)).astype(np.float64)
    largest = np.maximum(sizes.max(axis=1), sys.float_info.min)
    with np.errstate(divide="ignore", under="ignore"):
        logs: Array = np.log(largest) + np.log(np.linalg.norm(sizes / largest[:, np.newaxis], axis=1))
    return logs


def _callers_level() -> int:
    """The `stacklevel` at which a warning names the first line outside this package."""
    frame, level = sys._getframe(1), 1
    while frame.f_back is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    return level
