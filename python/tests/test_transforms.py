import numpy as np
import pytest
import scipy.fft
from support import DTYPES, assert_close

import polymul


@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_any_length_matches_scipy(engine, sample, dtype):
    for length in (1, 2, 7, 64, 1000, 4099):
        x = sample(length, dtype)
        assert_close(engine.fft(x), scipy.fft.fft(x))
        assert_close(engine.ifft(x), scipy.fft.ifft(x))


def test_any_axis_matches_scipy(engine, sample):
    x = sample((5, 16, 3), "f4")
    for axis in (0, 1, -1):
        assert_close(engine.fft(x, axis=axis), scipy.fft.fft(x, axis=axis))


def test_every_type_matches_scipy(sample):
    for dtype in DTYPES:
        x = sample(12, dtype)
        assert_close(polymul.fft(x), scipy.fft.fft(x))
        assert_close(polymul.ifft(x), scipy.fft.ifft(x))
    assert_close(polymul.fft(np.ones((0, 4))), scipy.fft.fft(np.ones((0, 4))))


@pytest.mark.parametrize("prime", [17, 998244353, 2**64 - 2**32 + 1])
def test_the_modular_transform_evaluates_at_powers_of_a_root(engine, rng, prime):
    root = int(engine.fft([0, 1] + [0] * 14, modulus=prime)[1])
    assert pow(root, 8, prime) == prime - 1
    x = rng.integers(-(2**62), 2**62, 16).tolist()
    values = engine.fft(x, modulus=prime)
    assert values.dtype == np.uint64
    assert values.tolist() == [sum(c * root ** (j * k) for j, c in enumerate(x)) % prime for k in range(16)]
    assert engine.ifft(values, modulus=prime).tolist() == [c % prime for c in x]


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([], {}, "at least one"),
        (5, {}, "axis"),
        ([[1, 2], [np.inf, 4]], {"axis": 0}, r"x\[1, 0\]"),
        ([1, 2], {"modulus": 15}, "prime"),
        ([1, 2, 3], {"modulus": 17}, "17"),
    ],
)
def test_bad_input_raises(x, options, message):
    with pytest.raises(ValueError, match=message):
        polymul.fft(x, **options)
