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
        ([1, 2], {"root": -1}, "needs a modulus"),
        ([1, 2], {"modulus": 17, "root": 4}, "order"),
        ([1, 2], {"modulus": 17, "order": "x"}, "bit-reversed"),
    ],
)
def test_bad_input_raises(x, options, message):
    with pytest.raises(ValueError, match=message):
        polymul.fft(x, **options)


BN254 = 21888242871839275222246405745257275088548364400416034343698204186575808495617
FIELDS = {"babybear": 15 * 2**27 + 1, "goldilocks": 2**64 - 2**32 + 1, "bn254": BN254}


@pytest.mark.parametrize("name", FIELDS)
@pytest.mark.parametrize("axis", [0, 1])
def test_roots_cosets_orders_and_extensions(engine, rng, name, axis):
    prime = FIELDS[name]
    root = next(w for g in range(2, 99) if pow(w := pow(g, (prime - 1) // 16, prime), 8, prime) == prime - 1) ** 3
    polynomials = rng.integers(0, 2**30, (3, 8)).tolist()

    def values(points):
        rows = [[sum(c * x**j for j, c in enumerate(p)) % prime for x in points] for p in polynomials]
        return np.ascontiguousarray(np.moveaxis(np.array(rows, object), 1, axis))

    terms = np.ascontiguousarray(np.moveaxis(np.array(polynomials, np.uint32), 1, axis))
    options = {"modulus": name, "axis": axis, "root": root**2, "coset": 7, "order": "bit-reversed"}
    expected = values([7 * root ** (2 * k) for k in (0, 4, 2, 6, 1, 5, 3, 7)])
    assert engine.fft(terms, **options).tolist() == expected.tolist()
    assert engine.ifft(expected, **options).tolist() == terms.tolist()
    extended = engine.extend(
        values([root ** (2 * k) for k in range(8)]), 2, modulus=name, axis=axis, root=root, coset=7
    )
    assert extended.tolist() == values([7 * root**k for k in range(16)]).tolist()
