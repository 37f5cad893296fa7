"""Matrices on the device, against Python's integers, NumPy and the functions on host memory."""

import numpy as np
import pytest

import polymul

BN254 = 21888242871839275222246405745257275088548364400416034343698204186575808495617


@pytest.mark.parametrize("prime", [3329, 2**64 - 2**32 + 1, BN254])
def test_a_matrix_stays_on_the_device(engine, rng, prime):
    terms = rng.integers(1, 3329, (16, 6)).astype(object) - 5 * prime
    x, weights = engine.upload(terms, modulus=prime), [-1, 2**300, 3, 4, 5, 6]
    inverses = np.array([[pow(term, -1, prime) for term in row] for row in terms], dtype=object)
    points = {"axis": 0, "coset": 3, "order": "bit-reversed"}
    cases = [
        (x.scale(-7), terms * -7),
        (x.batch_inverse(), inverses),
        (x.pointwise(x[:, 2:3]) - x[5], terms * terms[:, 2:3] - terms[5]),
        (x.combine(weights), terms @ np.array(weights, dtype=object)),
        (x.evaluate([0, -2], axis=0), np.array([[z**i for i in range(16)] for z in (0, -2)], dtype=object) @ terms),
        (x.extend(2, **points), polymul.extend(terms, 2, modulus=prime, backend="cpu", **points)),
        (x.fft(**points).ifft(**points), terms),
        (x[:, :2].multiply(x[0, :2], cyclic=2), terms[:, :2] * terms[0, 0] + terms[:, 1::-1] * terms[0, 1]),
    ]
    for found, expected in cases:
        assert (found.shape, found.to_numpy().tolist()) == (expected.shape, (expected.astype(object) % prime).tolist())
        assert found.to_numpy().dtype == (np.uint64 if prime < 2**64 else object)


def test_indices_mean_what_numpys_do(engine):
    terms = np.arange(35).reshape(7, 5)
    x, s = engine.upload(terms, modulus=97), np.s_
    for key in [s[::-1], s[1:6:2], s[5:0:-3], s[4:2], s[-9:99], s[:: 10**30], s[-1], s[:, 3], s[2, ::-2], s[1:, 1:-1]]:
        assert np.array_equal(x[key].to_numpy(), terms[key]), key
    assert (len(x), x.reshape(-1).shape, x.reshape((5, -1)).shape) == (7, (35,), (5, 7))


def test_a_chain_crosses_the_bus_once(gpu, sample):
    terms = sample((64, 8), np.complex64)
    gpu.take_stats()
    found = gpu.upload(terms).fft(axis=0).scale(2j)[::2].to_numpy()
    assert np.allclose(found, np.fft.fft(terms, axis=0)[::2] * 2j, atol=1e-4)
    stats = gpu.take_stats()
    assert (stats.uploaded_bytes, stats.waits, stats.host_steps) == (terms.nbytes, 1, 0)
    gpu.upload(terms[:7]).fft(axis=0)
    assert "no shader" in gpu.take_stats().host_reason
    assert isinstance(polymul.fft(gpu.upload(terms)), np.ndarray)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda x: x[0, 0], TypeError, "to_numpy"),
        (lambda x: x[9], IndexError, "out of range"),
        (lambda x: x[:, :, :], IndexError, "no more than 2"),
        (lambda x: x[::0], ValueError, "zero"),
        (lambda x: x.fft(axis=2), ValueError, "no axis 2"),
        (lambda x: x.reshape(3), ValueError, "reshape"),
        (lambda x: x.scale(0.5), TypeError, "integers"),
        (lambda x: x.scale([1, 2]), ValueError, "one number"),
        (lambda x: x.combine([1]), ValueError, "1 weights"),
        (lambda x: x.extend(0), ValueError, "at least 1"),
        (lambda x: x.multiply(x, cyclic=2, negacyclic=2), ValueError, "not both"),
        (lambda x: x.batch_inverse().to_numpy(), ValueError, "inverse"),
        (lambda _: polymul.upload(np.float32([1])).scale(1j), TypeError, "real"),
        (lambda _: polymul.upload(np.float32([1])).scale(np.nan), ValueError, "NaN"),
        (lambda _: polymul.upload(np.zeros((1, 1, 1), np.float32)), ValueError, "one dimension or two"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call(polymul.upload([[0, 1], [2, 3]], modulus=17))
