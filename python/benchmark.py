"""Times polymul.fftconvolve beside SciPy's, on the same inputs, and checks that they agree.

With --beside-rust, it times the calls of benches/calls.rs from both languages instead.
"""

import argparse
import pathlib
import statistics
import subprocess
import time
import timeit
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


def beside_rust(turns: int) -> None:
    engine, rng, prime = polymul.Engine("cpu"), np.random.default_rng(1), 8380417
    limbs, wide = rng.integers(0, 2**61, (2**20, 4), np.uint64), rng.integers(0, prime, (2, 4096, 256), np.uint64)
    narrow = wide.astype(np.uint32)
    calls = {
        "BN254 transform of 2^20 terms, as limbs": lambda: engine.fft(limbs, modulus="bn254", limbs=True),
        "4096 negacyclic products, uint64": lambda: engine.multiply(wide[0], wide[1], modulus=prime, negacyclic=256),
        "The same, uint32": lambda: engine.multiply(narrow[0], narrow[1], modulus=prime, negacyclic=256),
    }
    command = ["cargo", "bench", "--quiet", "--no-default-features", "--bench", "calls"]
    times = []
    for _ in range(turns):
        rust = subprocess.check_output(command, cwd=pathlib.Path(__file__).parent.parent, text=True).split()
        times.append(
            [list(map(float, rust)), [1e3 * min(timeit.repeat(call, number=1, repeat=20)) for call in calls.values()]]
        )
    for name, (theirs, ours) in zip(calls, np.median(times, axis=0).T, strict=True):
        print(f"{name}: Rust {theirs:.2f} ms, Python {ours:.2f} ms, {ours / theirs:.2f} times as long")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", type=int, nargs="+", default=[2**20], help="of each operand; default: 2^20 terms")
    parser.add_argument("--repeats", type=int, default=11)
    parser.add_argument("--beside-rust", action="store_true")
    arguments = parser.parse_args()
    if arguments.beside_rust:
        beside_rust(arguments.repeats)
        return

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
