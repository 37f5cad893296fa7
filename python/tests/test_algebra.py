"""The algebra, against python-flint."""

import random
from fractions import Fraction

import flint
import numpy as np
import pytest

import polymul

PRIMES = [998244353, 10**9 + 7, 2**64 - 2**32 + 1, 2**64 - 59, 2**255 - 19]
# Around the short factors, Euclid's steps, the first transforms, the threads and the steps that a GPU takes.
LENGTHS = [1, 2, 3, 6, 7, 8, 31, 33, 63, 64, 65, 129, 255, 257, 700, 1024, 1025, 4095, 4097, 20_000]


def terms(polynomial, length=None):
    listed = [Fraction(int(c.p), int(c.q)) if isinstance(c, flint.fmpq) else int(c) for c in polynomial.coeffs()]
    return listed if length is None else (listed + [0] * length)[:length]


def over_q(values):
    return flint.fmpq_poly([flint.fmpq(value.numerator, value.denominator) for value in values])


def check_residues(engine, prime, n, rng):
    ring, options = flint.fmpz_mod_poly_ctx(prime), {"modulus": prime}

    def draw(length):
        return [rng.randrange(1, prime) for _ in range(length)]

    p, unit, c = draw(rng.choice([n, n // 3 + 1, n + 5])), [1, *draw(n - 1)], rng.randrange(prime)
    assert engine.inverse_series(p, n, **options).tolist() == terms(ring(p).inverse_series_trunc(n), n)
    logarithm = ring(unit).derivative().mul_low(ring(unit).inverse_series_trunc(n), n).integral()
    assert engine.log_series(unit, n, **options).tolist() == terms(logarithm, n)
    assert engine.exp_series(terms(logarithm), n, **options).tolist() == unit
    root = [0, min(c, prime - c), *p]
    assert engine.sqrt_series(terms(ring(root) ** 2), n, **options).tolist() == terms(ring(root), n)
    for k in (0, 1, 31, 32, 2**61 + 1):
        assert engine.pow_series(p, k, n, **options).tolist() == terms(ring(p).pow_trunc(k, n), n)
    if n < 5000:
        assert engine.shift(p, c, **options).tolist() == terms(ring(p).compose(ring([c, 1])))

    a, b, f = ring(draw(n)), ring(draw(rng.randint(1, n))), ring(draw(n + 1))
    quotient, remainder = engine.div_rem(terms(a * a + b), terms(f), **options)
    assert (ring(quotient.tolist()), ring(remainder.tolist())) == divmod(a * a + b, f)
    modulo = engine.modulo(terms(f), **options)
    assert modulo.multiply(terms(a), terms(b)).tolist() == terms(a * b % f, n)
    assert modulo.pow(terms(a * f + b), 45).tolist() == terms(b.pow_mod(45, f), n)
    common = ring(draw(rng.randint(1, n)))
    a, b = a * common, b * common
    assert engine.gcd(terms(a), terms(b), **options).tolist() == terms(a.gcd(b))
    g, s, t = (ring(part.tolist()) for part in engine.extended_gcd(terms(a), terms(b), **options))
    assert g == a.gcd(b) == s * a + t * b
    assert s.degree() < max(1, b.degree() - g.degree())


@pytest.mark.parametrize("prime", PRIMES)
def test_residues_on_the_cpu(prime):
    rng = random.Random(prime)
    for n in LENGTHS if prime < 2**32 else LENGTHS[:-2] if prime < 2**64 else LENGTHS[:-3]:
        check_residues(polymul.Engine("cpu"), prime, n, rng)


@pytest.mark.parametrize(("prime", "n"), [(PRIMES[0], 9), (PRIMES[0], 4500), (PRIMES[1], 130), (PRIMES[3], 40)])
def test_residues_on_the_gpu(gpu, prime, n):
    gpu.take_stats()
    check_residues(gpu, prime, n, random.Random(n))
    assert gpu.take_stats().dispatches > 0


@pytest.mark.parametrize("prime", [2, 3, 7, 257])
def test_small_fields_have_irregular_remainders_and_few_inverses(prime):
    rng, ring = random.Random(prime), flint.fmpz_mod_poly_ctx(prime)
    for n in LENGTHS[:-3] * 3:
        a, b, common = (ring([rng.randrange(prime) * (rng.random() < 0.3) for _ in range(n)] + [1]) for _ in range(3))
        g, s, t = (ring(p.tolist()) for p in polymul.extended_gcd(terms(a * common), terms(b * common), modulus=prime))
        assert g == (a * common).gcd(b * common) == (s * a + t * b) * common
        assert polymul.shift(terms(a), 1, modulus=prime).tolist() == terms(a.compose(ring([1, 1])))
        assert polymul.pow_series(terms(a), 1000, n, modulus=prime).tolist() == terms(a.pow_trunc(1000, n), n)


@pytest.mark.parametrize("n", [1, 2, 5, 9, 17, 40, 130])
@pytest.mark.parametrize("denominators", [1, 12])
def test_integers_and_fractions(n, denominators):
    rng = random.Random(n)

    def draw(length, bits=20):
        values = [
            Fraction(rng.getrandbits(bits) - 2 ** (bits - 1) or 1, rng.randint(1, denominators)) for _ in range(length)
        ]
        return values if denominators > 1 else list(map(int, values))

    def series(values):
        return flint.fmpq_series(over_q(values).coeffs(), prec=n)

    flint.ctx.cap = n
    a, b, unit, c = draw(2 * n, 70), draw(n), [1, *draw(n - 1, 4)], draw(1)[0]
    assert polymul.multiply(a, b).tolist() == terms(over_q(a) * over_q(b))
    assert polymul.sub(b, a).tolist() == terms(over_q(b) - over_q(a))
    assert polymul.pow(b, 3).tolist() == terms(over_q(b) ** 3)
    assert polymul.inverse_series(b, n).tolist() == terms(1 / series(b), n)
    assert polymul.exp_series([0, *unit], n).tolist() == terms(series([0, *unit]).exp(), n)
    assert polymul.log_series(unit, n).tolist() == terms(series(unit).log(), n)
    assert polymul.sqrt_series(unit, n).tolist() == terms(series(unit).sqrt(), n)
    assert polymul.pow_series(unit, 10**12, n).tolist() == terms((series(unit).log() * 10**12).exp(), n)
    assert polymul.shift(a, c).tolist() == terms(over_q(a)(over_q([c, 1])))
    assert tuple(over_q(part.tolist()) for part in polymul.div_rem(a, b)) == divmod(over_q(a), over_q(b))
    assert over_q(polymul.modulo(b).pow(unit, 3).tolist()) == over_q(unit) ** 3 % over_q(b)
    xs = [c * x for x in rng.sample(range(-n, n), n)]
    p = over_q(polymul.interpolate(xs, b).tolist())
    assert p.degree() < n
    assert over_q([polymul.evaluate(terms(p), x) for x in xs[:3]]) == over_q(b[:3])
    assert [p(flint.fmpq(x.numerator, x.denominator)) for x in xs] == over_q(b).coeffs()

    left, right = over_q(a) * over_q(unit) * 6, over_q(b) * over_q(unit) * 4
    if denominators == 1:
        left, right = left.numer(), right.numer()
    assert polymul.gcd(terms(left), terms(right)).tolist() == terms(left.gcd(right))
    if n < 100:
        g, s, t = (over_q(part.tolist()) for part in polymul.extended_gcd(terms(left), terms(right)))
        assert g == flint.fmpq_poly(left).gcd(right) == s * left + t * right


def test_results_have_the_narrowest_exact_type():
    half = Fraction(1, 2)
    for result, dtype, expected in [
        (polymul.inverse_series([1, -1, -1], 4), np.int64, [1, 1, 2, 3]),
        (polymul.inverse_series([1, -(2**40)], 3), object, [1, 2**40, 2**80]),
        (polymul.inverse_series([2, 2], 2), object, [half, -half]),
        (polymul.multiply([half], np.array([2, 4], np.uint8)), object, [Fraction(1), Fraction(2)]),
        (polymul.multiply([half], [1.0, 3]), np.float64, [0.5, 1.5]),
        (polymul.multiply([half], [1], modulus=7), np.uint64, [4]),
        (polymul.multiply([-1], [1], modulus=2**64 + 1), object, [2**64]),
        (polymul.prepare([half]).multiply([1, 3]), object, [half, 3 * half]),
        (polymul.add([2**63 - 1], [1]), object, [2**63]),
        (polymul.from_roots([half]), object, [-half, Fraction(1)]),
        (polymul.product_of([]), np.int64, [1]),
        (polymul.product_of([[1, 1], np.float32([2])]), np.float64, [2.0, 2.0]),
        (polymul.pow([-1], 10**30 + 1), np.int64, [-1]),
        (polymul.exp_series(np.float32([0, 1]), 3), np.float32, [1.0, 1.0, 0.5]),
        (polymul.gcd([], [0]), np.int64, []),
    ]:
        assert (result.dtype, result.tolist()) == (dtype, expected)
        assert list(map(type, result.tolist())) == list(map(type, expected))


def test_exact_products_round_each_coefficient(engine):
    bell = np.exp(-(np.linspace(-12, 12, 600) ** 2))
    expected = [float(term) for term in terms(over_q(map(Fraction, bell)) ** 2)]
    assert engine.multiply(bell, bell, exact=True).tolist() == expected
    with pytest.warns(RuntimeWarning, match="noise"):
        assert engine.multiply(bell, bell).tolist() != expected
    assert engine.correlate(bell, bell[::-1], method="direct").tolist() == expected


@pytest.mark.parametrize(
    ("name", "arguments", "modulus", "error", "message"),
    [
        ("div_rem", ([1], [0]), None, ZeroDivisionError, "zero polynomial"),
        ("modulo", ([7],), 7, ZeroDivisionError, "zero polynomial"),
        ("exp_series", ([1, 1], 3), None, ValueError, "constant term"),
        ("exp_series", ([0, 1], 8), 7, ValueError, "7"),
        ("log_series", ([0, 1], 3), 7, ValueError, "constant term"),
        ("sqrt_series", ([0, 1], 3), None, ValueError, "odd degree"),
        ("inverse_series", ([1], -1), None, ValueError, "length"),
        ("inverse_series", ([1], 2**70), None, MemoryError, "length"),
        ("inverse_series", ([1, -3], 10**7), None, MemoryError, "memory"),
        ("pow", ([1, 1], -1), None, ValueError, "exponent"),
        ("pow", ([1, 1], 2**70), 7, MemoryError, "longer"),
        ("gcd", ([1.0], [1]), None, ValueError, "floats"),
        ("shift", ([1], [1, 2]), None, ValueError, "one number"),
        ("interpolate", ([1, 1], [1, 2]), None, ValueError, "distinct"),
        ("product_of", ([[1], [2, np.nan]],), None, ValueError, r"factors\[1\]\[1\] is NaN"),
        ("upload", ([1.0],), None, TypeError, "float32"),
        ("upload", ([1],), 2**64 - 57, ValueError, "odd prime"),
        ("upload", ([1],), 2**521 - 1, ValueError, "odd prime"),
    ],
)
def test_what_has_no_result_raises(name, arguments, modulus, error, message):
    with pytest.raises(error, match=message):
        getattr(polymul, name)(*arguments, modulus=modulus)


def test_polynomials_stay_on_the_device(engine, rng):
    prime, (a, b) = PRIMES[0], rng.integers(-(2**40), 2**40, (2, 256)).tolist()
    x, y = (engine.upload(p, modulus=prime) for p in (a, b))
    result = (x * y - x + y)[:300].negacyclic(100)
    p, q = (flint.nmod_poly(p, prime) for p in (a, b))
    expected = (p * q - p + q).truncate(300) % flint.nmod_poly([1, *[0] * 99, 1], prime)
    assert (len(result), result.is_on_device) == (100, "'gpu'" in repr(engine))
    assert np.asarray(result).tolist() == terms(expected, 100)
    assert x.fft().pointwise(y.fft()).ifft().to_numpy().tolist() == (x * y).cyclic(256).to_numpy().tolist()
    floats = engine.upload(np.float32([1, 2]))
    assert np.allclose((floats * floats).to_numpy(), [1, 4, 4])
    with pytest.raises(ValueError, match="different"):
        x + floats


def test_terms_are_multiplied_and_inverted_one_by_one(sample):
    assert polymul.pointwise([2**62, -1], [4, 3]).tolist() == [2**64, -3]
    assert polymul.scale([1, -2], Fraction(1, 2)).tolist() == [Fraction(1, 2), -1]
    assert polymul.batch_inverse([2, -1]).tolist() == [Fraction(1, 2), -1]
    assert polymul.Engine("cpu").scale([1, -2], -1, modulus=2**255 - 19).tolist() == [2**255 - 20, 2]
    a, b = sample((2, 99), np.float32)
    assert np.array_equal(polymul.pointwise(a, b), a * b)
    assert np.array_equal(polymul.batch_inverse(a), 1 / a)


@pytest.mark.parametrize(
    ("prime", "lengths"), [(PRIMES[0], [*LENGTHS[:-6], 1025]), (PRIMES[3], LENGTHS[:-6]), (2, [5, 64, 200])]
)
def test_composition_and_its_kin(prime, lengths):
    rng = random.Random(prime)
    for n in lengths:
        p, q = [1, *(rng.randrange(prime) for _ in range(n))], [0, 1, *(rng.randrange(prime) for _ in range(n))]
        x, y = flint.nmod_poly(p, prime), flint.nmod_poly(q, prime)
        power = flint.nmod_poly([*[0] * n, 1], prime)
        assert polymul.compose(p, q, n, modulus=prime).tolist() == terms(x.compose_mod(y, power), n)
        reverted = flint.nmod_poly(polymul.revert_series(q, n, modulus=prime).tolist(), prime)
        assert y.compose_mod(reverted, power) == flint.nmod_poly([0, 1], prime) % power
        root = flint.nmod_poly(polymul.pow_series(p, Fraction(-2, 5), n, modulus=prime).tolist(), prime)
        assert root.pow_trunc(5, n).mul_low(x * x, n) == 1
        assert polymul.derivative(p, modulus=prime).tolist() == terms(x.derivative(), n)
        if n < 100:
            assert polymul.compose(p, p, modulus=prime).tolist() == terms(x.compose(x), n * n + 1)
        if prime > 2:
            assert polymul.integral(p, modulus=prime).tolist() == terms(x.integral(), n + 2)
            assert polymul.modulo(p, modulus=prime).inverse(q).tolist() == terms(y.xgcd(x)[1] % x, n)


def test_composition_over_the_rationals():
    rng = random.Random(1)
    for n in (2, 9, 40):
        p = [0, *(Fraction(rng.randint(1, 9), rng.randint(1, 4)) for _ in range(n))]
        assert polymul.compose(p, p[::-1]).tolist() == terms(over_q(p)(over_q(p[::-1])), n * n + 1)
        assert polymul.integral(p).tolist() == terms(over_q(p).integral())
        assert terms(over_q(p)(over_q(polymul.revert_series(p, n))), n) == [0, 1, *[0] * (n - 2)]
    assert polymul.product_of(range(1, 3001)).tolist() == [int(flint.fmpz.fac_ui(3000))]
