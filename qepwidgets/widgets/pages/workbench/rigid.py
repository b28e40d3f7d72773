"""The workbench's control for the number of rigid-body modes."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from qepwidgets.core.base.arrays import is_zero
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.sparse_qep import SparseQEP
from qepwidgets.core.solver import solve
from qepwidgets.widgets.pages.workbench.sources import SourceAnalysis
from qepwidgets.widgets.parameters import Parameter
from qepwidgets.widgets.reactive import Reactive

AUTOMATIC = "auto"


@dataclass(frozen=True, eq=False)
class Stated:
    """What the user has set, and the stiffness matrix that it was meant for."""

    value: int | str
    K: Any


def _are_equal(A: Any, B: Any) -> bool:
    return A is B or (type(A) is type(B) and A.shape == B.shape and is_zero(A != B))


class RigidModes(Parameter[Any]):
    """A whole number, or "auto". It is the model's own `rigid` until it is set, and again once K changes."""

    linked = has_control = True

    def check(self, state: Reactive, value: Any) -> Stated | None:
        model = SourceAnalysis.of(state).model
        if isinstance(value, Integral) and 0 <= int(value) <= model.n:
            # A number that K contradicts is refused: in a dense model at once, and in a sparse one by its
            # modes.
            stated, value = model.replace(rigid=int(value)), int(value)
            if isinstance(stated, SparseQEP):
                solve(stated, vectors=False)
        elif not (isinstance(value, str) and value == AUTOMATIC):
            raise QEPError(f"{self.label} must be a whole number from 0 to {model.n}, or {AUTOMATIC}.")
        return None if value == self.fit(state, None) else Stated(value, model.K)

    def fit(self, state: Reactive, stored: Stated | None) -> int | str:
        model = SourceAnalysis.of(state).model
        if stored and _are_equal(stored.K, model.K):
            return stored.value
        return AUTOMATIC if model.rigid is None else model.rigid

    def parse(self, state: Reactive, text: str) -> int | str:
        return int(text) if text.isdecimal() and len(text) < 10 else text.lower() or AUTOMATIC

    def control(self, state: Reactive, value: int | str) -> dict[str, Any]:
        return {"kind": "value", "text": str(value)}
