"""Engines, whose methods are the package's functions."""

import functools
import inspect
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from . import _algebra, _convolve, _division, _products, _resident, _residues, _series, _transforms, _verify
from ._base import BaseEngine

P = ParamSpec("P")
R = TypeVar("R")


def _method(function: Callable[P, R]) -> Callable[Concatenate[BaseEngine, P], R]:
    """The function, with the engine as its `backend`."""

    @functools.wraps(function)
    def method(self: BaseEngine, /, *args: P.args, **kwargs: P.kwargs) -> R:
        if kwargs.setdefault("backend", self) is not self:
            raise TypeError("an engine's methods take no backend")
        return function(*args, **kwargs)

    signature = inspect.signature(function)
    kept = [parameter for name, parameter in signature.parameters.items() if name != "backend"]
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    method.__dict__["__signature__"] = signature.replace(parameters=[own, *kept])
    return method


class Engine(BaseEngine):
    """Runs the package's functions with chosen options, and keeps the device, tables and buffers that they share.

    Any number of threads may use one engine. In a forked child process, the engine is recreated and uses the CPU.
    An engine is pickled by its options.

    Args:
        backend: "auto" uses a hardware GPU where it is faster, and the CPU otherwise. "gpu" raises an error rather
            than fall back to the CPU. The variable POLYMUL_BACKEND can turn "auto" into cpu, gpu or hardware.
        schedule: How the GPU runs a transform: "fused" does several radix-2 stages in each pass, "per-stage" does one.
        verify: How the CPU checks a GPU's result: "quick" tests it at random points, "full" recomputes it, and "off"
            trusts it.
        adapter: Part of the name of the adapter to use, as `devices()` gives it. With a list of names, the work is
            divided among all GPUs that match one of them. An empty list selects all GPUs.
        require_hardware: Raises RuntimeError unless there is a hardware GPU, and makes "auto" act as "gpu".
        threads: CPU threads; by default, one for each core.
        memory_budget: The limit in bytes on each product's working memory, not counting its operands and result.
        device_memory: The limit in bytes on GPU memory; by default 2 GiB.
        scratch_dir: The folder for the scratch files of products that exceed `memory_budget`.
    """

    multiply = _method(_products.multiply)
    verify = _method(_verify.verify)
    prepare = _method(_products.prepare)
    fftconvolve = _method(_convolve.fftconvolve)
    correlate = _method(_convolve.correlate)
    fft = _method(_transforms.fft)
    ifft = _method(_transforms.ifft)
    extend = _method(_transforms.extend)
    add = _method(_algebra.add)
    sub = _method(_algebra.sub)
    pointwise = _method(_algebra.pointwise)
    scale = _method(_algebra.scale)
    batch_inverse = _method(_algebra.batch_inverse)
    pow = _method(_algebra.power)
    product_of = _method(_algebra.product_of)
    from_roots = _method(_algebra.from_roots)
    evaluate = _method(_algebra.evaluate)
    interpolate = _method(_algebra.interpolate)
    shift = _method(_algebra.shift)
    div_rem = _method(_division.div_rem)
    gcd = _method(_division.gcd)
    extended_gcd = _method(_division.extended_gcd)
    modulo = _method(_division.modulo)
    inverse_series = _method(_series.inverse_series)
    exp_series = _method(_series.exp_series)
    log_series = _method(_series.log_series)
    sqrt_series = _method(_series.sqrt_series)
    pow_series = _method(_series.pow_series)
    upload = _method(_resident.upload)
    upload_packed = _method(_resident.upload_packed)
    dot = _method(_products.dot)
    matmul = _method(_products.matmul)
    multiply_packed = _method(_products.multiply_packed)
    convolve = _method(_convolve.convolve)
    oaconvolve = _method(_convolve.oaconvolve)
    compose = _method(_algebra.compose)
    derivative = _method(_algebra.derivative)
    integral = _method(_algebra.integral)
    revert_series = _method(_series.revert_series)
    to_residues = _method(_residues.to_residues)
    from_residues = _method(_residues.from_residues)


# A bound method is pickled by its name.
Engine.pow.__name__ = "pow"
