"""Recognises other libraries' polynomials and residues, whose meaning `numpy.asarray` would drop."""

import functools
from collections.abc import Sequence

import numpy as np

_AS_COEFFICIENTS = "give its coefficients as a list or an array, lowest degree first"
_AS_INTEGERS = "give plain integers, and pass `modulus`"
# NumPy's limit on the axes of an array.
_MAX_DEPTH = 64


@functools.lru_cache(maxsize=256)
def _advice(kind: type) -> str | None:
    """What to give in place of an object of this type, unless it is a plain number, sequence or array."""
    if issubclass(kind, np.ndarray):
        has_own_arithmetic = kind.__array_ufunc__ is not np.ndarray.__array_ufunc__
        return "give numpy.asarray of it, and pass `modulus` if it has one" if has_own_arithmetic else None
    is_array = hasattr(kind, "__array__") or hasattr(kind, "__dlpack__") or issubclass(kind, Sequence)
    if not is_array and (hasattr(kind, "modulus") or isinstance(getattr(kind, "mod", None), int)):
        return _AS_INTEGERS
    if hasattr(kind, "__index__") or not hasattr(kind, "__mul__"):
        return None
    # A polynomial can be multiplied, and either called or indexed.
    is_callable = any("__call__" in vars(base) for base in kind.__mro__)
    return _AS_COEFFICIENTS if is_callable or (hasattr(kind, "__getitem__") and not is_array) else None


def refuse_foreign(values: object, name: str, depth: int = 0) -> None:
    """Raises TypeError if `values` is such an object, or holds one."""
    kinds: set[type] = {type(values)}
    if isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.dtype.kind == "O"):
        items = list(values.flat) if isinstance(values, np.ndarray) else values
        kinds |= (inner := set(map(type, items)))
        if depth < _MAX_DEPTH and any(issubclass(kind, list | tuple) for kind in inner):
            for item in items:
                refuse_foreign(item, name, depth + 1)
    for kind in kinds:
        if advice := _advice(kind):
            raise TypeError(f"{name} must hold plain numbers, but {kind.__name__} has its own arithmetic; {advice}")
