import itertools
import random
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import flint
import numpy as np
import pytest
import scipy.signal
from support import DTYPES, assert_close, triangle

import polymul

MODULI = [1, 2, 6, 998244353, 10**9 + 7, 2**32, 2**32 + 1, 2**63, 2**63 + 1, 2**64 - 59, 2**64]


def flint_product(a, b):
    product = flint.fmpz_poly([int(x) for x in a]) * flint.fmpz_poly([int(x) for x in b])
    return [int(product[k]) for k in range(len(a) + len(b) - 1)]


def full_range(rng, dtype, n):
    limits = np.iinfo(dtype)
    values = rng.integers(limits.min, limits.max, n, dtype=dtype, endpoint=True)
    values[:2] = limits.min, limits.max
    return values


@pytest.mark.parametrize("bits", [1, 20, 31, 63, 64, 65, 128, 1000])
def test_lists_of_integers_match_flint(engine, bits):
    generator = random.Random(bits)
    a, b = ([generator.randint(-(2**bits), 2**bits) for _ in range(n)] + [2**bits, -(2**bits)] for n in (700, 333))
    product = engine.multiply(a, b)
    assert product.tolist() == flint_product(a, b)
    assert product.dtype == (np.int64 if bits <= 20 else object)


def test_integer_arrays_never_wrap(engine, rng):
    for first, second in itertools.combinations_with_replacement(["i1", "u1", "i4", "u4", "i8", "u8"], 2):
        a, b = full_range(rng, first, 100), full_range(rng, second, 40)
        assert engine.multiply(a, b).tolist() == flint_product(a, b)


@pytest.mark.parametrize("modulus", MODULI)
def test_residues_match_flint(engine, rng, modulus):
    operands = [full_range(rng, dtype, 150) for dtype in ("u4", "i8", "u8")] + [[-(3**100), 2**70, 5] * 9]
    for a, b in itertools.combinations_with_replacement(operands, 2):
        product = engine.multiply(a, b, modulus=modulus)
        assert product.dtype == np.uint64
        assert product.tolist() == [value % modulus for value in flint_product(a, b)]


def test_a_long_product_matches_flint(engine, rng):
    prime = 998244353
    a, b = rng.integers(0, prime, (2, 2**17))
    expected = flint.nmod_poly(a.tolist(), prime) * flint.nmod_poly(b.tolist(), prime)
    assert engine.multiply(a, b, modulus=prime).tolist() == [int(value) for value in expected.coeffs()]


@pytest.mark.parametrize(
    ("a", "b", "expected", "dtype"),
    [
        ([134217729], [134217729], [18014398777917441], np.int64),
        ([2**31, 2**31], [2**31, 2**31], [2**62, 2**63, 2**62], object),
        ([-(2**63)], [-1], [2**63], object),
        ([2**63, -1], [1], [2**63, -1], object),
        ([2**63], [-1], [-(2**63)], np.int64),
        ([2**200], [0, 0], [0, 0], np.int64),
        ([np.uint64(2**60 + 1), np.int8(-1), np.True_], [1], [2**60 + 1, -1, 1], np.int64),
        ([flint.fmpz(2**70)], (1, 2), [2**70, 2**71], object),
        (range(1, 3), 3, [3, 6], np.int64),
        ([], [1, 2, 3], [], np.int64),
        ([], [1.5], [], np.float64),
        ([1, 2], [0.5, 0.25], [0.5, 1.25, 0.5], np.float64),
        ([2**100], np.float32([0.5]), [2.0**99], np.float64),
        ([2**100, 1j], [2], [2.0**101, 2j], np.complex128),
        (np.longdouble([1.5]), [2], [3.0], np.float64),
    ],
)
def test_values_and_types(a, b, expected, dtype):
    for product in (polymul.multiply(a, b), polymul.multiply(b, a, backend="reference")):
        assert (product.tolist(), product.dtype) == (expected, dtype)


def test_every_pair_of_types(sample):
    for first, second in itertools.product(DTYPES, repeat=2):
        a, b = sample(50, first), sample(30, second)
        is_integer = a.dtype.kind in "biu" and b.dtype.kind in "biu"
        dtype = np.int64 if is_integer else np.result_type(np.result_type(a, b), np.float32)
        assert_close(polymul.multiply(a, b), np.convolve(a.astype(dtype), b.astype(dtype)))


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
def test_floats_match_scipy(engine, sample, dtype):
    a, b = sample(70_000, dtype), sample(5001, dtype)
    assert_close(engine.multiply(a, b), scipy.signal.fftconvolve(a, b))


@pytest.mark.parametrize("dtype", ["i8", "u8", "f8", "O"])
def test_any_layout_is_read_and_left_alone(dtype):
    values = np.arange(40).astype(dtype)
    layouts = [values[::-3], values.reshape(10, 4)[:, 1], np.broadcast_to(values[5], 7)]
    if dtype != "O":
        unaligned = np.frombuffer(b"\0" + values.tobytes(), dtype, offset=1)
        layouts += [values.astype(values.dtype.newbyteorder()), unaligned]
    for layout in layouts:
        before = layout.tolist()
        assert polymul.multiply(layout, [1, 2]).tolist() == np.convolve(before, [1, 2]).tolist()
        assert layout.tolist() == before


@pytest.mark.parametrize(
    ("dtype", "modulus"), [("f4", None), ("c16", None), ("i8", None), ("u8", None), ("i8", 7), ("u8", 2**64)]
)
def test_contiguous_operands_are_not_copied(dtype, modulus):
    a, b = np.ones((2, 100_000), dtype)
    # NumPy reports its allocations here, and the library's are not seen.
    tracemalloc.start()
    try:
        polymul.multiply(a, b, modulus=modulus)
        if a.dtype.kind in "fc":
            polymul.fftconvolve(a, b, "same")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < a.nbytes / 4


def test_a_square_is_transformed_once(gpu):
    a = np.ones(5000, np.int16)
    moved = []
    for b in (a, a.copy()):
        gpu.take_stats()
        assert np.array_equal(gpu.multiply(a, b), triangle(5000))
        moved.append(gpu.take_stats().device_bytes)
    assert 0 < moved[0] < moved[1]


@pytest.mark.parametrize(
    ("a", "options", "error", "message"),
    [
        ([1.0, 2.0, np.nan], {}, ValueError, r"a\[2\] is NaN"),
        (np.r_[np.ones(4000), np.inf, 1], {}, ValueError, r"a\[4000\] is NaN or infinite"),
        ([1e308], {}, OverflowError, "does not fit"),
        ([1, [2]], {}, ValueError, "inhomogeneous"),
        ("12", {}, TypeError, "numbers"),
        ([1, None], {}, TypeError, "NoneType"),
        ([Decimal(1)], {}, TypeError, "Decimal"),
        ([Fraction(1, 3)], {"modulus": 6}, ValueError, "1/3 has no inverse"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, ValueError, "masked"),
        ([1.0], {"modulus": 7}, TypeError, "integers"),
        ([1], {"modulus": 7.0}, TypeError, "float"),
        ([1], {"modulus": 0}, ValueError, "at least 1"),
        ([1], {"modulus": "bn255"}, ValueError, "bn254"),
        ([1], {"backend": "cuda"}, ValueError, "backend must be one of"),
    ],
)
def test_bad_input_raises(a, options, error, message):
    with pytest.raises(error, match=message):
        polymul.multiply(a, [3, 4], **options)
