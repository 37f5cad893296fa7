"""Exact and floating-point products of very large polynomials, on any GPU or on the CPU.

Coefficients are ordered with the lowest degree first. Each function takes a `backend`, which is "auto", "gpu", "cpu",
"reference" or an `Engine`. A `modulus` is any positive integer, or the name of a field: "babybear", "koalabear",
"goldilocks", "mersenne31", "bn254" or "bls12-381".

Three more keywords describe other rings. With `field=F`, a coefficient lies in GF(modulus)[y]/F, and is a last axis of
residues, or for the modulus 2 one integer of bits. With `limbs=True`, a residue is a last axis of uint64, lowest first.
`axis` does not count those last axes. With `moduli`, the axis before the last runs over the primes of a residue number
system.

>>> import polymul
>>> polymul.multiply([1, 2], [3, 4])
array([ 3, 10,  8])
"""

import dataclasses

from . import _native
from ._algebra import add, evaluate, from_roots, interpolate, pow, product_of, shift, sub
from ._algebra import batch_inverse as batch_inverse
from ._algebra import compose as compose
from ._algebra import derivative as derivative
from ._algebra import integral as integral
from ._algebra import pointwise as pointwise
from ._algebra import scale as scale
from ._base import Backend as Backend
from ._base import Stats
from ._convolve import Axes as Axes
from ._convolve import Mode as Mode
from ._convolve import convolve as convolve
from ._convolve import correlate, fftconvolve
from ._convolve import oaconvolve as oaconvolve
from ._division import Modulo, div_rem, extended_gcd, gcd, modulo
from ._engine import Engine
from ._operands import Array as Array
from ._products import Prepared, multiply, prepare
from ._products import dot as dot
from ._products import matmul as matmul
from ._products import multiply_packed as multiply_packed
from ._resident import Resident, upload
from ._resident import upload_packed as upload_packed
from ._residues import from_residues as from_residues
from ._residues import to_residues as to_residues
from ._series import exp_series, inverse_series, log_series, pow_series, sqrt_series
from ._series import revert_series as revert_series
from ._transforms import extend, fft, ifft
from ._verify import Verdict as Verdict
from ._verify import verify as verify

__all__ = [
    "Device",
    "Engine",
    "Modulo",
    "Prepared",
    "Resident",
    "Stats",
    "add",
    "correlate",
    "devices",
    "div_rem",
    "evaluate",
    "exp_series",
    "extend",
    "extended_gcd",
    "fft",
    "fftconvolve",
    "from_roots",
    "gcd",
    "ifft",
    "interpolate",
    "inverse_series",
    "log_series",
    "modulo",
    "multiply",
    "pow",
    "pow_series",
    "prepare",
    "product_of",
    "shift",
    "sqrt_series",
    "sub",
    "upload",
]
__version__ = _native.__version__


@dataclasses.dataclass(frozen=True)
class Device:
    """An adapter that can run the shaders. A software adapter runs them on the CPU, and "auto" never picks one."""

    name: str
    api: str
    kind: str
    driver: str
    software: bool
    max_binding_bytes: int


def devices() -> list[Device]:
    """The GPU adapters, best first. The list is empty without a GPU driver, and in a forked child process."""
    return [Device(**fields) for fields in _native.devices()]


# The native half sets itself up on first use, behind locks that a fork must not find held by another thread.
Engine("cpu").multiply([1], [1], modulus=2)
