"""An operand that is kept for use in many calls."""

from collections.abc import Callable
from typing import Generic, TypeVar

from . import _native
from ._operands import Array, DType, Rules, as_residues, converted, require_finite, working_type
from ._rings import Ring

Form = TypeVar("Form")


class Kept(Generic[Form]):
    """A validated copy of an operand, and a cache of the native objects that `make` has built from it."""

    def __init__(
        self, name: str, terms: Array, ring: Ring, make: Callable[[_native.Engine, Array, Rules], Form]
    ) -> None:
        self.ring = ring
        self.terms = as_residues(terms, ring.modulus).copy()
        if ring.is_plain:
            # This refuses floats with a modulus.
            working_type(ring.modulus, self.terms)
        require_finite(**{name: self.terms})
        self._make = make
        # The other operands decide the type to compute in, and a fork changes the engine.
        self._forms: dict[tuple[_native.Engine, DType, Rules], Form] = {}

    def form(self, engine: _native.Engine, dtype: DType, rules: Rules) -> Form:
        if (key := (engine, dtype, rules)) not in self._forms:
            self._forms[key] = self._make(engine, converted(self.terms, dtype), rules)
        return self._forms[key]
