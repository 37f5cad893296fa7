"""`verify`, and the settings that say where the work must run."""

import os
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.signal

import polymul


@pytest.mark.parametrize("modulus", [None, 6, 2**64, "babybear", "bn254"])
def test_exact_products_and_their_parts(modulus, rng):
    a, b = rng.integers(-99, 99, 300), rng.integers(-99, 99, 200)
    whole = np.append(np.convolve(a, b), 0)
    for part, c in [
        ({}, whole[:-1]),
        ({"window": (40, 500)}, whole[40:]),
        ({"cyclic": 250}, whole[:250] + whole[250:]),
        ({"negacyclic": 250}, whole[:250] - whole[250:]),
    ]:
        verdict = polymul.verify(a, b, c, modulus=modulus, **part)
        assert verdict
        assert verdict.chance_of_error < 2**-30
        assert not polymul.verify(a, b, c + (np.arange(len(c)) == 7), modulus=modulus, **part)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_scipys_floats(dtype, sample):
    a, b = sample(5000, dtype), sample(3000, dtype)
    c = scipy.signal.fftconvolve(a, b)
    verdict = polymul.verify(a, b, c)
    assert verdict
    # A typical term is about 50. In double precision, most of this is the rounding of the evaluation itself.
    assert 0 < verdict.visible_error < (0.5 if np.finfo(dtype).bits == 32 else 1e-8)
    c[1234] += 1.01 * verdict.visible_error
    assert not polymul.verify(a, b, c)


def test_fractions_and_bad_options():
    assert polymul.Engine("cpu").verify([Fraction(1, 3)], [3, 2**70], [1, Fraction(2**70, 3)])
    for options in ({"cyclic": 0}, {"cyclic": 2, "window": (0, 2)}, {"window": (2, 1)}):
        with pytest.raises(ValueError, match=r"at least 1|only one|ends before"):
            polymul.verify([1], [1], [1], **options)


def test_hardware_can_be_demanded():
    if any(not device.software for device in polymul.devices()):
        assert polymul.Engine(require_hardware=True).multiply([1], [2]).tolist() == [2]
    else:
        with pytest.raises(RuntimeError, match="no GPU adapter"):
            polymul.Engine(require_hardware=True)


@pytest.mark.usefixtures("gpu")
def test_the_environment_sets_the_back_end_of_auto():
    script = "import polymul; e = polymul.Engine(); e.multiply([1, 2], [3, 4]); print(e.take_stats().backend)"
    for value, expected in [("gpu", "gpu\n"), ("cpu", "cpu\n"), ("tpu", 'POLYMUL_BACKEND is "tpu"')]:
        environment = {**os.environ, "POLYMUL_BACKEND": value}
        command = [sys.executable, "-c", script]
        done = subprocess.run(command, check=False, env=environment, capture_output=True, text=True)
        assert expected in done.stdout + done.stderr
