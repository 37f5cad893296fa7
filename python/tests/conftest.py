import os

import numpy as np
import pytest

import polymul


@pytest.fixture(scope="session")
def gpu():
    if not polymul.devices():
        assert os.environ.get("POLYMUL_REQUIRE_GPU") != "1", "POLYMUL_REQUIRE_GPU is set, but there is no adapter"
        pytest.skip("no GPU adapter")
    return polymul.Engine("gpu")


@pytest.fixture(params=["cpu", "gpu"])
def engine(request):
    """Each back end in turn. A test fails unless it dispatched shaders on the GPU, and none on the CPU."""
    engine = request.getfixturevalue("gpu") if request.param == "gpu" else polymul.Engine("cpu")
    engine.take_stats()
    yield engine
    assert (engine.take_stats().dispatches > 0) == (request.param == "gpu")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def sample(rng):
    """Random values of a shape and type."""

    def make(shape, dtype=np.float64):
        kind = np.dtype(dtype).kind
        if kind in "biu":
            return rng.integers(-9 if kind == "i" else 0, 2 if kind == "b" else 10, shape).astype(dtype)
        values = rng.standard_normal(shape)
        return np.asarray(values + 1j * rng.standard_normal(shape) if kind == "c" else values).astype(dtype)

    return make
