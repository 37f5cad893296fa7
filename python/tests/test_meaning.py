"""Nothing is given another meaning in silence: foreign objects, the built-in `pow`, and terms that are lost."""

import array
import collections
import decimal
import math
import warnings
from fractions import Fraction

import flint
import numpy as np
import pytest

import polymul


class Residues(np.ndarray):
    """Carries its modulus as the arrays of the galois package do."""

    def __array_ufunc__(self, ufunc, method, *inputs, **keywords):
        return (getattr(ufunc, method)(*map(np.asarray, inputs), **keywords) % 7).view(Residues)


@pytest.mark.parametrize(
    "foreign",
    [
        np.poly1d([1, 0, -2]),
        np.polynomial.Polynomial([1, 2], domain=[0, 4]),
        np.polynomial.Chebyshev([1, 2, 3]),
        flint.nmod_poly([3, 4], 7),
        flint.fmpz_poly([3, 4]),
        flint.fmpz_series([3, 4]),
        [flint.nmod(3, 7), flint.nmod(4, 7)],
        np.array([3, 4]).view(Residues),
        [np.array(3).view(Residues)],
        [[np.poly1d([1, 2])]],
        {0: 1, 5: 2},
        {1, 2},
    ],
    ids=lambda foreign: type(foreign).__name__,
)
def test_another_librarys_object_is_not_taken_apart(foreign):
    for call in (polymul.evaluate, polymul.multiply, polymul.add, polymul.fftconvolve, polymul.correlate):
        for operands in ((foreign, [3]), ([3], foreign)):
            with pytest.raises(TypeError):
                call(*operands)
    for call in (polymul.fft, polymul.prepare, polymul.upload, polymul.modulo, polymul.from_roots):
        with pytest.raises(TypeError):
            call(foreign)


def test_plain_sequences_and_arrays_are_taken():
    class Plain:
        def __len__(self):
            return 2

        def __getitem__(self, index):
            return [1, 2][index]

    sequences = [Plain(), range(1, 3), collections.deque([1, 2]), array.array("i", [1, 2]), bytearray([1, 2])]
    for plain in [*sequences, np.ma.array([1, 2]), [flint.fmpz(1), np.int8(2)], polymul.upload([1, 2], modulus=17)]:
        assert polymul.multiply(plain, [3, 4]).tolist() == [3, 10, 8]


def test_a_star_import_leaves_the_built_in_pow_working():
    scope = {}
    exec("from polymul import *", scope)  # noqa: S102
    for arguments in [(2, 5, 7), (2, 5), (2, -1), (3, -1, 7), (2.0, 0.5), (1j, 2), (Fraction(1, 2), 2), (True, 2)]:
        assert repr(scope["pow"](*arguments)) == repr(pow(*arguments))
    assert scope["pow"](base=2, exp=5, mod=7) == 4
    assert scope["pow"](decimal.Decimal("1.5"), 2) == decimal.Decimal("2.25")
    assert scope["pow"]([1, 1], 2).tolist() == [1, 2, 1]
    assert scope["pow"](2, 5, modulus=7).tolist() == [4]
    assert polymul.Engine("cpu").pow(2, 5).tolist() == [32]


def test_a_product_that_lost_its_smallest_terms_warns(engine):
    bell = np.array([math.comb(1000, k) / 2**1000 for k in range(1001)], np.float32)
    for call in (engine.multiply, engine.fftconvolve, engine.correlate, lambda a, b: engine.prepare(b).multiply(a)):
        with pytest.warns(RuntimeWarning, match="may be noise.*exact=True") as caught:
            call(bell, bell)
        assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert engine.multiply(bell, bell, exact=True).min() == 0
        # Neither an earlier call nor a larger item of the batch lends its bound.
        tiny = np.full(1001, 1e-15, np.float32)
        engine.multiply(tiny, tiny)
        engine.fftconvolve(np.stack([tiny, np.ones_like(tiny)]), tiny[np.newaxis], axes=1)
