"""SciPy's own tests, from where it is installed, with our functions in the place of its own."""

import re
import subprocess
import sys

import numpy as np
import pytest
import scipy.signal

import polymul

RUNNER = """
import sys, pytest, polymul

class Substitute:
    calls = 0

    def pytest_collection_finish(self, session):
        def ours(*args, **kwargs):
            self.calls += 1
            return getattr(polymul, name)(*args, **kwargs)

        setattr(session.items[0].module, name, ours)

name, *classes = sys.argv[1:]
import scipy.signal.tests as tests
path, plugin = tests.__path__[0] + "/test_signaltools.py", Substitute()
# Left to itself, pytest finds SciPy's fixtures only where SciPy and the working folder share a parent.
root = sys.modules["scipy"].__path__[0]
options = ["-q", "-p", "no:cacheprovider", "--rootdir", root, "--confcutdir", root]
status = pytest.main([*options, *(f"{path}::{each}" for each in classes)], [plugin])
print(plugin.calls, "calls")
sys.exit(status)
"""


@pytest.mark.parametrize(
    ("name", "classes", "least"),
    [
        ("fftconvolve", ["TestFFTConvolve"], 700),
        ("convolve", ["TestConvolve"], 10),
        ("oaconvolve", ["TestOAConvolve"], 100),
        ("correlate", ["TestCorrelateReal", "TestCorrelateComplex", "TestCorrelate"], 80),
    ],
)
def test_scipys_tests_pass(name, classes, least, tmp_path):
    command = [sys.executable, "-c", RUNNER, name, *classes]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert all(int(re.search(rf"(\d+) {what}", run.stdout)[1]) >= least for what in ("passed", "calls"))


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize("shapes", [(7, 4), (4, 7), (6, 6), (1, 4), ((3, 4), (6, 7)), ((5, 4), (2, 1))])
@pytest.mark.parametrize("dtype", ["i4", "c16"])
def test_correlations_keep_the_part_that_scipy_keeps(sample, mode, shapes, dtype):
    a, b = (sample(shape, dtype) for shape in shapes)
    found, expected = polymul.correlate(a, b, mode), scipy.signal.correlate(a, b, mode)
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    assert np.allclose(found, expected, rtol=0, atol=1e-13)


def test_integers_never_wrap_in_silence():
    with pytest.warns(RuntimeWarning, match="uint8"):
        assert polymul.correlate(np.uint8([16, 1]), np.uint8([17])).tolist() == [16, 17]
    with pytest.warns(RuntimeWarning, match="int64"):
        assert polymul.correlate(np.int64([2**62]), np.int64([-5])).tolist() == [-(2**62)]
    assert polymul.correlate([True] * 256 + [False], [True] * 256, "valid").tolist() == [True, True]
    assert polymul.correlate([2**62], [-5]).tolist() == [-5 * 2**62]
