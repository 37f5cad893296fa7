"""Axes, parts, `out`, sums of products, DLPack and pickling."""

import builtins
import pickle
from fractions import Fraction

import flint
import numpy as np
import pytest

import polymul


def convolved(a, b):
    """Along the last axis, with the others broadcast."""
    return np.vectorize(np.convolve, signature="(n),(m)->(k)", otypes=[np.result_type(a, b)])(a, b)


@pytest.mark.parametrize("shapes", [((3, 9), (4,)), ((5,), (2, 3, 7)), ((2, 1, 6), (3, 6)), ((1, 4), (1, 5))])
def test_other_axes_are_broadcast(sample, shapes):
    for dtype in ("i2", "f8", "c8", object):
        a, b = (sample(shape, "i8").astype(dtype) for shape in shapes)
        assert np.array_equal(polymul.multiply(a, b), convolved(a, b))
        turned = polymul.multiply(*(np.moveaxis(x, -1, 0) for x in (a, b)), axis=0)
        assert np.array_equal(np.moveaxis(turned, 0, -1), convolved(a, b))
        assert np.array_equal(polymul.multiply(polymul.prepare(a), b), convolved(a, b))


def test_parts_of_a_batch(engine, rng):
    a, b = rng.integers(0, 3329, (2, 8, 256))
    whole = np.pad(convolved(a, b), ((0, 0), (0, 99)))
    parts = {"cyclic": whole[:, :256] + whole[:, 256:512], "negacyclic": whole[:, :256] - whole[:, 256:512]}
    for name, expected in parts.items():
        assert np.array_equal(engine.multiply(a, b, modulus=3329, **{name: 256}), expected % 3329)
    assert np.array_equal(engine.multiply(a, b, window=(500, 600)), whole[:, 500:600])


def test_out_gets_the_result_or_is_refused(sample):
    a, b = sample((3, 5), "i8"), sample(4, "i8")
    expected = convolved(a, b)
    for out in (np.ones((3, 8), "i8"), np.ones((3, 8), "i2"), np.ones((8, 3), "i8").T, np.ones((3, 8), object)):
        assert polymul.multiply(a, b, out=out) is out
        assert np.array_equal(out, expected)
    assert np.array_equal(polymul.multiply(a, b, modulus=7, out=np.ones((3, 8), "u8")), expected % 7)
    assert np.array_equal(polymul.multiply(a, b, window=(0, 5), out=a), expected[:, :5])
    for out, error in [
        (np.ones(8, "i8"), ValueError),
        (np.ones((3, 8), "u1"), OverflowError),
        (np.ones((3, 8)), TypeError),
    ]:
        with pytest.raises(error):
            polymul.multiply(a, b, out=out)
    with pytest.raises(OverflowError):
        polymul.multiply([2**62], [4], out=np.ones(1, "i8"))


@pytest.mark.parametrize("n", [1, 20, 300])
def test_sums_of_products_against_flint(engine, rng, n):
    a, b = rng.integers(-(2**40), 2**40, (2, 3, n)), rng.integers(-(2**40), 2**40, (3, 2, n))
    x, y = ([[flint.fmpz_poly(entry) for entry in row] for row in matrix.tolist()] for matrix in (a, b))
    expected = [[list(map(int, sum(x[i][k] * y[k][j] for k in range(3)).coeffs())) for j in range(2)] for i in range(2)]
    assert engine.matmul(a, b).tolist() == expected
    assert engine.dot(a, b[:, 1]).tolist() == [row[1] for row in expected]
    prepared = engine.prepare(a, modulus=998244353)
    assert np.array_equal(polymul.matmul(prepared, b), np.array(expected, object) % 998244353)
    assert np.allclose(engine.matmul(a / 2**40, b / 2**40), np.array(expected, float) / 2**80, rtol=0, atol=1e-12)


def test_sums_of_fractions_of_nothing_and_of_other_shapes():
    assert polymul.dot([[Fraction(1, 2)], [1]], [[1], [Fraction(1, 3)]]).tolist() == [Fraction(5, 6)]
    assert polymul.dot(np.ones((0, 2), int), np.ones((0, 3), int)).tolist() == [0] * 4
    assert polymul.multiply(np.ones((0, 2)), [1.0, 2.0]).shape == (0, 3)
    for call, shapes in [
        (polymul.dot, ((2, 4), (3, 4))),
        (polymul.matmul, ((2, 4), (2, 4))),
        (polymul.multiply, ((2, 4), (3, 4))),
    ]:
        with pytest.raises(ValueError, match="shapes"):
            call(*map(np.ones, shapes))
    with pytest.raises(ValueError, match="another ring"):
        polymul.multiply([1], polymul.prepare([1], modulus=7), modulus=5)


def test_dlpack_lends_its_memory():
    class Tensor:
        def __init__(self, array):
            self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__

    terms = np.array([1.0, 2.0])
    assert polymul.multiply(Tensor(terms), Tensor(terms[::-1])).tolist() == [2, 5, 2]
    assert np.shares_memory(polymul._operands.as_numbers(Tensor(terms), "a"), terms)


def test_an_engine_is_pickled_by_its_options():
    engine = polymul.Engine("cpu", threads=1, memory_budget=2**20)
    assert repr(pickle.loads(pickle.dumps(engine))) == repr(engine)
    assert pickle.loads(pickle.dumps(engine.pow))([1, 1], 2).tolist() == [1, 2, 1]


def test_only_pow_has_the_name_of_a_built_in():
    assert {name for name in dir(polymul) if not name.startswith("_") and hasattr(builtins, name)} == {"pow"}


@pytest.mark.parametrize("place", [0, 1, 2])
def test_dot_takes_its_axis_from_either_end(rng, place):
    a, b = rng.integers(-9, 9, (2, 2, 3, 4))
    expected = np.array([sum(map(np.convolve, x, y)) for x, y in zip(a, b, strict=True)])
    for axis in (place, place - 3):
        found = polymul.dot(np.moveaxis(a, -1, place), np.moveaxis(b, -1, place), axis=axis)
        assert found.tolist() == (expected if place else expected.T).tolist()
    assert polymul.dot(a[0], b[0], axis=1).tolist() == expected[0].tolist()


def test_out_takes_an_empty_sum_and_limbs():
    assert polymul.dot(np.zeros((0, 3)), np.zeros((0, 3)), out=np.ones(5)).tolist() == [0] * 5
    x, out = np.array([[3, 1, 0, 0]], np.uint64), np.ones((1, 4), np.uint64)
    assert polymul.multiply(x, x, modulus="bn254", limbs=True, out=out) is out
    assert out.tolist() == [[9, 6, 1, 0]]
