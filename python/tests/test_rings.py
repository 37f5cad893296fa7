"""Extension fields, residue number systems, packed words and limbs, against python-flint and galois."""

import math
import random
import tracemalloc
from fractions import Fraction

import flint
import galois
import numpy as np
import pytest

import polymul

BABYBEAR, KOALABEAR, GOLDILOCKS = 15 * 2**27 + 1, 2**31 - 2**24 + 1, 2**64 - 2**32 + 1
BN254 = 0x30644E72E131A029B85045B68181585D2833E84879B9709143E1F593F0000001
PRIMES = [1125899906826241, 1152921504606584833, 998244353]


def padded(polynomial, length):
    return ([int(term) for term in polynomial.coeffs()] + [0] * length)[:length]


@pytest.mark.parametrize(
    ("p", "f"),
    [
        (BABYBEAR, [-11, 0, 0, 0, 1]),
        (KOALABEAR, [-3, 0, 0, 0, 1]),
        (GOLDILOCKS, [-7, 0, 1]),
        (998244353, [-3, *[0] * 15, 1]),
    ],
    ids=["babybear", "koalabear", "goldilocks", "wide"],
)
def test_odd_fields_against_flint(rng, p, f):
    degree, keywords = len(f) - 1, {"modulus": p, "field": f}
    field = flint.fq_default_ctx(modulus=flint.fmpz_mod_poly_ctx(p)(f))
    ring = flint.fq_default_poly_ctx(field)

    def theirs(array):
        return ring([field(row) for row in array.tolist()])

    for n in (1, 7, 33, 130, 1100) if degree < 5 else (20,):
        a, b = (rng.integers(1, p, (length, degree), np.uint64) for length in (2 * n, n))
        x, y = theirs(a), theirs(b)
        assert theirs(polymul.multiply(a, b, **keywords)) == x * y
        assert tuple(map(theirs, polymul.div_rem(a, b, **keywords))) == divmod(x, y)
        assert theirs(polymul.inverse_series(a, n, **keywords)) == x.inverse_series_trunc(n)
        assert theirs(polymul.evaluate(a, b, **keywords)) == ring([x(point) for point in y.coeffs()])
        assert theirs(polymul.scale(a, -3, **keywords)) == -3 * x


@pytest.mark.parametrize("f", [0x11B, 2**33 + 2**10 + 1, 2**64 + 0x1B])
def test_binary_fields_against_galois(engine, rng, f):
    degree = f.bit_length() - 1
    # Nothing that is used here reads the primitive element, which takes long to find.
    field = galois.GF(2, degree, irreducible_poly=f, primitive_element=3, verify=False, compile="python-calculate")
    keywords = {"modulus": 2, "field": [f >> power & 1 for power in range(degree + 1)]}
    a, b = (rng.integers(1, 2**degree, length, np.uint64) for length in (40, 17))
    x, y = (galois.Poly(terms.tolist(), field, order="asc") for terms in (a, b))
    ours = [engine.multiply(a, b, **keywords), *engine.div_rem(a, b, **keywords), engine.evaluate(a, b[:3], **keywords)]
    theirs = [*(p.coeffs[::-1] for p in (x * y, *divmod(x, y))), x(b[:3].tolist())]
    assert [np.trim_zeros(terms, "b").tolist() for terms in ours] == [terms.tolist() for terms in theirs]
    assert np.array_equal((engine.upload(a, **keywords) * engine.upload(b, **keywords)).to_numpy(), ours[0])


@pytest.mark.parametrize("words", [1, 64, 65, 700, 5000])
def test_packed_products_against_flint(rng, words):
    def theirs(array):
        return flint.nmod_poly(np.unpackbits(array.view(np.uint8), bitorder="little").tolist(), 2)

    a, b = rng.integers(0, 2**64, (2, words), np.uint64)
    product = theirs(a) * theirs(b)
    assert theirs(polymul.multiply_packed(a, b)) == product
    wrapped = polymul.multiply_packed(np.stack([b, a]), b, cyclic=17669)
    assert wrapped.shape == (2, 277)
    assert theirs(wrapped[1]) == product % flint.nmod_poly([1, *[0] * 17668, 1], 2)


def test_a_residue_number_system_against_flint(engine):
    rng, whole, n = random.Random(1), math.prod(PRIMES), 64
    a, b = ([[rng.randrange(-(whole**2), whole**2) for _ in range(n)] for _ in range(3)] for _ in range(2))
    x, y, ring = engine.to_residues(a, PRIMES), engine.to_residues(b, PRIMES), flint.fmpz_mod_poly_ctx(whole)
    products = [ring(p) * ring(q) % ring([1, *[0] * (n - 1), 1]) for p, q in zip(a, b, strict=True)]
    found = engine.multiply(x, y, moduli=PRIMES, negacyclic=n)
    assert engine.from_residues(found, PRIMES).tolist() == [padded(product, n) for product in products]
    total = engine.dot(x, engine.prepare(y, moduli=PRIMES), negacyclic=n)
    centred = [term - whole * (2 * term > whole) for term in padded(sum(products), n)]
    assert engine.from_residues(total, PRIMES, centred=True).tolist() == centred

    values = [engine.fft(terms, moduli=PRIMES, negacyclic=True) for terms in (x, y)]
    assert np.array_equal(engine.ifft(engine.pointwise(*values, moduli=PRIMES), moduli=PRIMES, negacyclic=True), found)
    roots = [pow(int(polymul.fft([0, 1, *[0] * (n - 2)], modulus=prime)[1]), 3, prime) for prime in PRIMES]
    each = [polymul.fft(row, modulus=prime, root=root) for row, prime, root in zip(x[0], PRIMES, roots, strict=True)]
    assert np.array_equal(engine.fft(x[0], moduli=PRIMES, root=roots), each)

    p, q = engine.upload(x, moduli=PRIMES), engine.upload(y, moduli=PRIMES)
    assert (p.shape, p[1].shape, p[:, :, ::2].shape, p[0].digits().shape) == ((3, 3, n), (3, n), (3, 3, 32), (3, 3, n))
    scaled = engine.scale(total, -(2**200), moduli=PRIMES)
    assert np.array_equal(p.dot(q, negacyclic=n).scale(-(2**200)).to_numpy(), scaled)
    assert not engine.add(scaled, engine.scale(total, 2**200, moduli=PRIMES), moduli=PRIMES).any()


@pytest.mark.parametrize("modulus", [BN254, 2**127 - 1, 2**521 - 1])
def test_limbs_hold_the_same_residues_as_integers(modulus):
    count, rng = -(-modulus.bit_length() // 64), random.Random(1)

    def limbs(integers):
        return np.array([[value >> (64 * place) & (2**64 - 1) for place in range(count)] for value in integers], "u8")

    a, b = ([rng.randrange(modulus) for _ in range(length)] for length in (18, 7))
    for name, operands in [("multiply", (a, b)), ("evaluate", (a, b)), ("fft", (a[:6],)), ("compose", (b, b))]:
        found = getattr(polymul, name)(*map(limbs, operands), modulus=modulus, limbs=True)
        assert np.array_equal(found, limbs(getattr(polymul, name)(*operands, modulus=modulus)))


def test_limbs_are_not_copied_and_roots_have_names(engine, rng):
    x = rng.integers(0, 2**61, (2048, 2, 4), np.uint64)
    tracemalloc.start()
    values = engine.fft(x, axis=0, modulus="bn254", limbs=True, root="arkworks")
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert allocated < x.nbytes / 4
    on_device = engine.upload(x, modulus="bn254", limbs=True).fft(axis=0, root=pow(5, (BN254 - 1) // 2048, BN254))
    assert np.array_equal(on_device.to_numpy(), values)
    # The root of order 4096 in the consensus specification.
    root = polymul.fft([0, 1, *[0] * 4094], modulus="bls12-381", root="eip4844", backend="cpu")[1]
    assert root == 0x564C0A11A0F704F4FC3E8ACFE0F8245F0AD1347B378FBF96E206DA11A5D36306


@pytest.mark.parametrize(
    ("operand", "keywords", "cause"),
    [
        ([[1], [2]], {"moduli": [17, 17]}, "repeated"),
        ([[1], [2]], {"moduli": [17, 91]}, "91 is not prime"),
        ([1, 2], {"moduli": [17, 97]}, "axis before the last"),
        ([[1, 2]], {"modulus": 7, "field": [1, 0, 2]}, "monic"),
        ([[1, 2]], {"modulus": 7, "field": [1, 7]}, "constant"),
        ([[1, 2, 3]], {"modulus": 7, "field": [1, 0, 1]}, "2 residues"),
        ([4], {"modulus": 2, "field": [1, 1, 1]}, "too wide"),
        ([-1], {"modulus": 2, "field": [1, 1, 1]}, "negative"),
        ([[1, 2]], {"modulus": "bn254", "limbs": True}, "4 limbs"),
        ([1], {"field": [1, 1]}, "need a modulus"),
    ],
)
def test_bad_rings_are_named(operand, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        polymul.multiply(operand, operand, **keywords)


def test_roots_and_words_of_the_wrong_kind_are_refused():
    with pytest.raises(ValueError, match="roots of arkworks are for bn254"):
        polymul.fft([1, 2], modulus="babybear", root="arkworks")
    with pytest.raises(TypeError, match="uint64"):
        polymul.multiply_packed(np.packbits([1, 0, 1]), [1])


@pytest.mark.parametrize("point", [2.5, Fraction(1, 2)])
def test_points_of_a_residue_number_system_are_integers(point):
    with pytest.raises(TypeError, match="must be integers"):
        polymul.upload([[1, 2], [1, 2]], moduli=[17, 97], backend="cpu").evaluate([point])


def test_packed_arrays_stay_on_the_device(engine):
    a, b = np.random.default_rng(1).integers(0, 2**64, (2, 3, 5), np.uint64)
    product = engine.upload_packed(a) * engine.upload_packed(b[0])
    assert product.shape == (3, 639)
    assert np.array_equal(product.to_packed(), polymul.multiply_packed(a, b[0]))
    assert engine.upload([3, 2, 1], modulus=2).to_packed().tolist() == [5]
    with pytest.raises(ValueError, match="modulo 2"):
        engine.upload([1], modulus=3).to_packed()


def test_evaluation_in_a_field_on_the_device(engine):
    field = {"modulus": "babybear", "field": [-11, 0, 0, 0, 1]}
    p, points = np.split(np.random.default_rng(2).integers(0, 2**30, (43, 4)), [40])
    found = engine.upload(p, **field).evaluate(points).to_numpy()
    assert np.array_equal(found, polymul.evaluate(p, points, **field))
