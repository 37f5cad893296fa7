"""Times polymul.fftconvolve beside SciPy's, on the same inputs, and checks that they agree."""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft
import scipy.signal
from numpy.typing import NDArray

import polymul

Array = NDArray[Any]
Convolve = Callable[[Array, Array], Array]

# The relative L2 difference between two sound results, in units of the type's epsilon.
TOLERANCE = 16


def scipy_on_all_cores(a: Array, b: Array) -> Array:
    with scipy.fft.set_workers(-1):
        return np.asarray(scipy.signal.fftconvolve(a, b))


def median_times(contenders: list[Convolve], a: Array, b: Array, repeats: int) -> list[float]:
    """Milliseconds for warm calls. The contenders take turns, so that noise falls on all alike."""
    expected = contenders[0](a, b)
    for convolve in contenders[1:]:
        difference = np.linalg.norm(convolve(a, b) - expected) / np.linalg.norm(expected)
        if not difference < TOLERANCE * np.finfo(a.dtype).eps:
            raise SystemExit(f"the results differ by {difference:.1e}")
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(repeats):
        for convolve, taken in zip(contenders, times, strict=True):
            start = time.perf_counter()
            convolve(a, b)
            taken.append(1e3 * (time.perf_counter() - start))
    return [statistics.median(taken) for taken in times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", type=int, nargs="+", default=[2**20], help="of each operand; default: 2^20 terms")
    parser.add_argument("--repeats", type=int, default=11)
    arguments = parser.parse_args()

    engine = polymul.Engine()
    rng = np.random.default_rng(1)
    print(f"Operands of shape {tuple(arguments.shape)}; SciPy {scipy.__version__}, the faster of one core and all")
    for dtype in (np.float32, np.float64):
        a, b = (rng.standard_normal(arguments.shape).astype(dtype) for _ in range(2))
        contenders = [scipy.signal.fftconvolve, scipy_on_all_cores, engine.fftconvolve]
        *peers, ours = median_times(contenders, a, b, arguments.repeats)
        backend = engine.take_stats().backend
        print(f"{a.dtype}: SciPy {min(peers):.1f} ms, polymul ({backend}) {ours:.1f} ms, {min(peers) / ours:.1f} times")


if __name__ == "__main__":
    main()
