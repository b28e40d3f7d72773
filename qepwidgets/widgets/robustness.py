"""The pseudospectrum of a state's problem."""

from typing import Any

import numpy as np

from qepwidgets.core.analysis.robustness import Pseudospectrum, pseudospectrum
from qepwidgets.core.analysis.robustness.clouds import perturbed
from qepwidgets.core.analysis.robustness.interface import checked_polynomial, grid_lines
from qepwidgets.core.analysis.robustness.levels import Polynomial
from qepwidgets.core.base.arguments import as_choice, as_real
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.requirements import require_definite, require_semidefinite
from qepwidgets.plots import robustness
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.parameters import Dynamic, resolve
from qepwidgets.widgets.plots import FIT
from qepwidgets.widgets.settings import Settings
from qepwidgets.widgets.state import Source
from qepwidgets.widgets.view import Content

LINES = 35
# A cloud has about so many points, from no more than so many changes.
POINTS, MOST_CHANGES = 300, 30
# A cloud comes from a plain eigensolver, whose errors reach this share of the largest eigenvalue. They are
# larger if the changes keep the structure, as a double zero then stays one.
ROUNDING = {"arbitrary": 1e-13, "semidefinite": 1e-6}
TITLES = {
    None: "Pseudospectrum",
    "arbitrary": "Arbitrary changes",
    "semidefinite": "Changes that keep M, D, K semidefinite",
}


class PseudospectrumPlot(FigureView):
    """The eigenvalues, in a shade that shows where changes of M, D and K of a relative size ε can take them.

    Parameters
    ----------
    source : QEP or State
        A problem, or a state that links this widget to all others that have it.
    epsilon : float or callable, optional
        That size, or a function of the state that gives it.
    cloud : {"arbitrary", "semidefinite"}, optional
        Also draw the eigenvalues under random changes of that size: any, or those that keep M, D and K
        semidefinite. This needs a real problem with a definite M.
    deflate : bool or callable, optional
        As for `pseudospectrum`.
    **options
        `title`, and the keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> w.PseudospectrumPlot(qw.models.paper_example(21), cloud="semidefinite").content["caption"]
    'None of 30 random changes of size 0.01 makes a motion grow.'
    """

    def __init__(
        self,
        source: Source,
        *,
        epsilon: Dynamic[float] = 0.01,
        cloud: str | None = None,
        deflate: Dynamic[bool] = False,
        **options: Any,
    ) -> None:
        self._epsilon, self._deflate = epsilon, deflate
        self._cloud = None if cloud is None else as_choice("cloud", cloud, ("arbitrary", "semidefinite"))
        super().__init__(source, **{"title": TITLES[self._cloud], **options})

    def _size(self) -> float:
        if not 0 < (epsilon := as_real("epsilon", resolve(self._epsilon, self.state))) < 1:
            raise QEPError(f"epsilon is {epsilon:g}. Pass a relative size between 0 and 1.")
        return epsilon

    def _polynomial(self) -> Polynomial:
        return checked_polynomial(
            self.state.problem, resolve(self._deflate, self.state), "PseudospectrumPlot"
        )

    def _ends(self) -> tuple[float, float, float]:
        """The left, the right and the upper end of the plot."""

        def fit() -> tuple[float, float, float]:
            values = self.state.spectrum.eigenvalues
            values = values[np.isfinite(values)]
            size = np.abs(values).max(initial=0) or 1.0
            left, right, top = (
                np.max(part, initial=0) for part in (-values.real, values.real, np.abs(values.imag))
            )
            return -left - 0.2 * size, right + 0.25 * size, top + 0.2 * size

        return self._held(fit)

    def _levels(self) -> Pseudospectrum:
        """These do not depend on ε, and two plots with the same ends share them."""
        polynomial, (left, right, top) = self._polynomial(), self._ends()
        kept = Settings.of(self.state).memoized(
            "pseudospectra", lambda: (self.state.problem, dict[Any, Pseudospectrum]())
        )[1]
        if (key := (polynomial, left, right, top)) not in kept:
            values = polynomial.eigenvalues
            lines = grid_lines(left, right, LINES, values.real), grid_lines(-top, top, LINES, values.imag)
            kept[key] = pseudospectrum(self.state.problem, *lines, deflate=resolve(self._deflate, self.state))
        return kept[key]

    def _points(self) -> tuple[Array, Array]:
        """A row of perturbed eigenvalues for each change, and which of them grow."""

        def compute() -> tuple[Array, Array]:
            P, polynomial = self.state.problem, self._polynomial()
            require_definite(P, "M", "A cloud")
            require_semidefinite(P, "DK" * (self._cloud == "semidefinite"), "That cloud")
            if not P.is_real:
                raise QEPError("A cloud needs real M, D and K. Pass cloud=None.")
            count = int(np.clip(POINTS // len(polynomial.eigenvalues), 2, MOST_CHANGES))
            values = perturbed(
                polynomial, np.full(count, self._size()), semidefinite=self._cloud == "semidefinite"
            )
            return values, values.real > ROUNDING[str(self._cloud)] * np.abs(polynomial.eigenvalues).max()

        return Settings.of(self.state).memoized(("cloud", self._key), compute)

    def _figure(self) -> Spec:
        return robustness.pseudospectra(
            self._levels(), np.array([self._size()]), self._points() if self._cloud else None
        )

    def _frame(self) -> Content:
        size = number(self._size())
        if self._cloud is None:
            return {
                "tools": [FIT],
                "caption": f"Changes of up to {size} of each norm reach the shade, and no further.",
            }
        grows = self._points()[1]
        count = int(np.sum(np.any(grows, axis=1)))
        some = f"{count or 'None'} of {len(grows)} random changes of size {size}"
        return {"tools": [FIT], "caption": f"{some} {'make' if count > 1 else 'makes'} a motion grow."}
