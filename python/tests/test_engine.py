import doctest
import importlib.metadata
import importlib.resources
import inspect
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import assert_close, triangle

import polymul


def test_a_prepared_operand_serves_any_type_and_length(engine, sample):
    b = sample(100, "i4")
    prepared, original = engine.prepare(b), b.copy()
    b[:] = 0
    for length, dtype in [(300, "i8"), (300, "f8"), (2000, "c16"), (20, "i1"), (300, "i8")]:
        a = sample(length, dtype)
        assert_close(prepared.multiply(a), np.convolve(a, original.astype(np.int64)))
    for large in (2**62, 2**100):
        assert prepared.multiply([large]).tolist() == [large * value for value in original.tolist()]
    assert engine.prepare([9, 8], modulus=7).multiply([20, -1]).tolist() == [5, 4, 6]


def test_a_prepared_operand_is_transformed_once(gpu, sample):
    a, prepared = sample(4000, "f4"), gpu.prepare(sample(4000, "f4"))
    moved = []
    for _ in range(2):
        gpu.take_stats()
        prepared.multiply(a)
        moved.append(gpu.take_stats().device_bytes)
    assert moved[0] > moved[1] > 0


def test_an_operand_is_judged_when_it_is_prepared():
    with pytest.raises(ValueError, match=r"b\[1\]"):
        polymul.Engine().prepare([1, np.nan])
    with pytest.raises(TypeError, match="integers"):
        polymul.Engine().prepare([1.5], modulus=7)


def test_the_schedule_and_adapter_are_chosen(gpu):
    device, ones = polymul.devices()[0], np.ones(5000, int)
    per_stage = polymul.Engine("gpu", schedule="per-stage", verify="full", adapter=device.name)
    gpu.take_stats()
    for engine in (gpu, per_stage):
        assert np.array_equal(engine.multiply(ones, ones), triangle(5000))
    stats = per_stage.take_stats()
    assert (stats.backend, stats.adapter) == ("gpu", device.name)
    assert stats.dispatches > gpu.take_stats().dispatches > 0


def test_a_missing_adapter_fails_gpu_and_warns_auto():
    with pytest.raises(RuntimeError, match="no GPU adapter"):
        polymul.Engine("gpu", adapter="nonesuch")
    with pytest.raises(RuntimeError, match="nonesuch"):
        polymul.Engine("gpu", adapter=["nonesuch", ""])
    engine, ones = polymul.Engine(adapter="nonesuch"), np.ones(2**21 + 1, np.int64)
    with pytest.warns(RuntimeWarning, match="nonesuch.*continuing on the CPU"):
        assert np.array_equal(engine.multiply(ones, ones), triangle(len(ones)))


def test_a_memory_budget_uses_scratch_files(tmp_path):
    ones = np.ones(2**19, np.int64)
    engine = polymul.Engine("cpu", threads=1, memory_budget=2**21, scratch_dir=tmp_path)
    assert np.array_equal(engine.multiply(ones, ones), triangle(len(ones)))
    tmp_path.rmdir()
    with pytest.raises(FileNotFoundError):
        engine.multiply(ones, ones)
    with pytest.raises(MemoryError, match="budget"):
        polymul.Engine("cpu", memory_budget=100).multiply(ones, ones)


@pytest.mark.parametrize(
    "options", [{"schedule": "x"}, {"verify": "x"}, {"threads": 0}, {"memory_budget": -1}, {"device_memory": 0}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        polymul.Engine(**options)


def test_threads_share_an_engine(engine):
    def is_right(n):
        return np.array_equal(engine.multiply(np.ones(n, int), np.ones(n, int)), triangle(n))

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(is_right, range(1, 80_000, 5000)))


def test_the_package_is_typed_and_versioned():
    files = importlib.resources.files("polymul")
    assert files.joinpath("py.typed").is_file()
    assert files.joinpath("_native.pyi").is_file()
    assert polymul.__version__ == importlib.metadata.version("polymul")


def test_the_examples_in_the_docs():
    manual = Path(__file__).parents[2] / "docs" / "python.md"
    functions = {sys.modules[getattr(polymul, name).__module__] for name in polymul.__all__}
    in_docstrings = [doctest.testmod(module) for module in functions]
    for results in (in_docstrings, [doctest.testfile(str(manual), module_relative=False)]):
        assert sum(result.attempted for result in results) > 10
        assert sum(result.failed for result in results) == 0


def test_every_function_is_documented_and_is_a_method_of_engines():
    for name in polymul.__all__:
        member = getattr(polymul, name)
        assert member.__doc__
        if inspect.isfunction(member) and name != "devices":
            expected = [parameter for parameter in inspect.signature(member).parameters if parameter != "backend"]
            assert list(inspect.signature(getattr(polymul.Engine("cpu"), name)).parameters) == expected
