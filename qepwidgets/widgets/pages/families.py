"""Damping families for a page on which the dampers move."""

from collections.abc import Sequence

from qepwidgets.core.design.family import DampingFamily
from qepwidgets.core.geometry.places import Place
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.models import damper_matrix


class Families:
    """Makes each family from the last one, so that its search starts from the eigenvalues last found."""

    def __init__(self) -> None:
        self._last: DampingFamily | None = None

    def on(self, P: Problem, places: Sequence[Place], modes: int | None = None) -> DampingFamily:
        """The family of P with a damper at each place. Another P than the last starts afresh."""
        W, last = damper_matrix(P.n, places), self._last
        if modes or not last or last.P is not P:  # The lowest modes are kept with P.
            self._last = DampingFamily(P, W, modes=modes)
        else:
            self._last = last.with_dampers(W)
        return self._last
