import itertools

import numpy as np
import pytest
import scipy.signal
from support import DTYPES, assert_close

import polymul

MODES = ["full", "same", "valid"]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("first", "second", "axes"),
    [
        ((1000,), (37,), None),
        ((36,), (999,), None),
        ((64, 48), (5, 8), None),
        ((40, 30, 3), (5, 5, 1), (0, 1)),
        ((20, 30, 3), (4, 5, 3), [1, 0]),
        ((6, 7, 8, 5), (2, 3, 4, 5), None),
        ((9, 200), (1, 30), -1),
        ((200, 9), (30, 9), 0),
    ],
)
def test_signals_images_and_batches_match_scipy(engine, sample, mode, first, second, axes):
    for dtype in ("f4", "f8", "c8", "u1"):
        a, b = sample(first, dtype), sample(second, dtype)
        assert_close(engine.fftconvolve(a, b, mode, axes), scipy.signal.fftconvolve(a, b, mode, axes))


def test_random_shapes_give_scipys_result_or_its_error(rng):
    refused = 0
    for _ in range(3000):
        ndim = rng.integers(0, 5)
        # Positive values, so that no kept part is small beside the whole.
        a, b = (rng.uniform(1, 2, rng.choice([1, 2, 3, 3, 6], ndim)) for _ in range(2))
        a = np.asfortranarray(a) if ndim and rng.random() < 0.3 else a
        axes = None if rng.random() < 0.3 else rng.integers(-ndim, ndim + 1, rng.integers(0, ndim + 2)).tolist()
        mode = str(rng.choice(MODES))
        try:
            expected = scipy.signal.fftconvolve(a, b, mode, axes)
        except ValueError as error:
            refused += 1
            with pytest.raises(ValueError, match=str(error)[:20]):
                polymul.fftconvolve(a, b, mode, axes)
        else:
            found = polymul.fftconvolve(a, b, mode, axes)
            assert type(found) is type(expected)
            assert found.flags.c_contiguous
            np.testing.assert_allclose(found, expected, rtol=1e-11, strict=True)
    assert 500 < refused < 2000


@pytest.mark.parametrize("length", [1, 20])
def test_every_pair_of_types_matches_scipy(sample, length):
    for first, second in itertools.product(DTYPES, repeat=2):
        a, b = sample(50, first), sample(length, second)
        # SciPy transforms each operand in its own precision.
        is_mixed = length > 1 and {first, second} & {"f2", "f4", "c8"}
        assert_close(polymul.fftconvolve(a, b), scipy.signal.fftconvolve(a, b), np.float32 if is_mixed else None)


@pytest.mark.parametrize(("a", "b"), [([], []), ([1, 2], []), (np.ones((0, 3), "f4"), np.ones((2, 2))), (3, 4)])
def test_empty_and_scalar_input_matches_scipy(a, b):
    assert_close(polymul.fftconvolve(a, b), scipy.signal.fftconvolve(a, b))


def test_integers_come_out_exact(engine, rng):
    image, kernel = rng.integers(0, 2**20, (40, 50)), rng.integers(-(2**20), 2**20, (9, 9))
    assert np.array_equal(engine.fftconvolve(image, kernel), scipy.signal.convolve2d(image, kernel))


def test_integers_beyond_int64_are_taken_as_floats():
    for large in (2**40, 2**70):
        assert_close(polymul.fftconvolve([large] * 2, [large] * 2), np.array([1.0, 2.0, 1.0]) * float(large) ** 2)


@pytest.mark.parametrize("kernels", [1, 4])
def test_each_item_of_a_batch_has_its_own_accuracy(engine, sample, kernels):
    rows = sample((4, 300), "f4") * np.float32([[1e15], [1], [1e-15], [1]])
    kernel = sample((kernels, 50), "f4")
    pairs = zip(engine.fftconvolve(rows, kernel, axes=1), scipy.signal.fftconvolve(rows, kernel, axes=1), strict=True)
    for found, expected in pairs:
        assert_close(found, expected)


def test_deliberate_differences():
    image = np.ones((5, 6))
    image[3, 4] = np.nan
    with pytest.raises(ValueError, match=r"in2\[3, 4\] is NaN"):
        polymul.fftconvolve(np.ones((2, 6)), image, axes=0)
    with pytest.raises(OverflowError, match="f32"):
        polymul.fftconvolve(np.float32([1e30, 1]), np.float32([1e30, 1]))
    with pytest.raises(OverflowError, match="int8"):
        polymul.fftconvolve(np.int8([100, 1]), np.int8([2]))
    with pytest.raises(ValueError, match="mode"):
        polymul.fftconvolve([], [], "middle")
    for length in (1, 2):
        assert polymul.fftconvolve(np.ones(3, np.longdouble), np.ones(length)).dtype == np.float64


def test_bad_shapes_and_axes_raise():
    with pytest.raises(ValueError, match="dimensionality"):
        polymul.fftconvolve([1, 2], [[1, 2]])
    for axes in (0.0, [[0]], "0"):
        with pytest.raises(ValueError, match="integers"):
            polymul.fftconvolve([1, 2], [1, 2], axes=axes)
