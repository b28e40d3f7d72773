"""Examples 39, 40 and the appendix: splitting off the modes that the damping misses."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number
from qepwidgets.core.deflation.imaginary import deflate_imaginary
from qepwidgets.core.deflation.result import ImaginaryDeflation
from qepwidgets.core.deflation.steps import Step, block, step
from qepwidgets.core.linalg.rank import RankDecision, decide
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.undamped import UndampedModes
from qepwidgets.core.solver import companion_qz
from qepwidgets.plots.eigenvalues import Overlay
from qepwidgets.plots.ladder import couplings
from qepwidgets.plots.scales import Window, fit_window
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.controls import Button
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.layout import box
from qepwidgets.widgets.pages.paper import (
    PaperAnalysis,
    PaperState,
    damping_factor,
    example_choice,
    method_choice,
    paper_preset,
    recipe_of,
)
from qepwidgets.widgets.parameters import Integer, Parameter, read_number
from qepwidgets.widgets.reactive import Reactive
from qepwidgets.widgets.selection import Pick, nearest
from qepwidgets.widgets.store import derived

# The rank test is drawn as the paper states it. These examples are well scaled, so one cut suits them all.
RANK_TEST_TOL = 1e-11
ALGORITHMS = {"qr": 37, "svd": 38}


EXAMPLES = {
    name: paper_preset(name, rank=recipe_of(name).rank_D, damping=1.0) for name in ("40", "39", "appendix-5")
}


class Deflated(Parameter[tuple[float, ...]]):
    """The frequencies that have been split off, in order. One that the damping comes to reach drops out."""

    linked = True

    def check(self, state: Reactive, value: Any) -> tuple[float, ...]:
        omegas = tuple(float(state.modes.frequencies[state.modes.match(omega)]) for omega in value)
        if len(self.fit(state, omegas)) < len(omegas):
            raise QEPError("Only undamped frequencies can be deflated, each once.")
        return omegas

    def fit(self, state: Reactive, stored: tuple[float, ...]) -> tuple[float, ...]:
        modes = state.modes
        indices = dict.fromkeys(map(modes.match, stored))
        return tuple(float(modes.frequencies[j]) for j in indices if modes.staying[j])

    def parse(self, state: Reactive, text: str) -> list[float]:
        return [read_number("Each frequency", word) for word in text.split(",") if word]

    def format(self, value: tuple[float, ...]) -> str:
        return ",".join(f"{omega:.10g}" for omega in value)


class ImaginaryDeflationAnalysis(PaperAnalysis):
    """The deflations so far, and the rank test at the selected ω."""

    state: "ImaginaryDeflationState"

    @derived
    def structure(self) -> QEP:
        return (
            recipe_of(self.state.example).varied(rank_D=self.state.rank, damping=self.state.damping).build()
        )

    @derived
    def chain(self) -> list[ImaginaryDeflation]:
        """The deflations so far, each applied to what the one before has left."""
        chain: list[ImaginaryDeflation] = []
        P = self.structure
        for omega in self.state.deflated:
            chain.append(deflate_imaginary(P, omega, self.state.method))
            P = chain[-1].reduced
        return chain

    @derived
    def remaining(self) -> list[float]:
        """The undamped frequencies that have not been deflated."""
        return [
            omega
            for omega in self.state.modes.frequencies[self.state.modes.staying > 0].tolist()
            if omega not in self.state.deflated
        ]

    @derived
    def next_omega(self) -> float | None:
        """The frequency to deflate next: the selected one if it remains, or else the lowest that does."""
        return self.state.omega if self.state.omega in self.remaining else next(iter(self.remaining), None)

    @derived
    def default_index(self) -> int:
        omega = (
            self.next_omega
            if self.next_omega and self.state.omega in self.state.deflated
            else self.required_omega
        )
        return nearest(self.state.spectrum.eigenvalues, Pick(1j * omega))

    @derived
    def shape(self) -> Array:
        x = np.asarray(self.state.spectrum.eigenvectors)[:, self.index]
        for deflation in reversed(self.chain):
            x = deflation.lift(x)
        return x

    @derived
    def tested(self) -> QEP:
        """The problem that the algorithm is applied to at the selected ω."""
        done = (
            self.state.deflated.index(self.state.omega)
            if self.state.omega in self.state.deflated
            else len(self.state.deflated)
        )
        return self.chain[done - 1].reduced if done else self.structure

    @derived
    def test_matrix(self) -> Array:
        """[K − ω²M  D], with each half on its own scale."""
        P = self.tested
        scale = np.linalg.norm(P.K, 2) + self.required_omega**2 * np.linalg.norm(P.M, 2)
        return np.hstack([(P.K - self.required_omega**2 * P.M) / scale, P.D / (np.linalg.norm(P.D, 2) or 1)])

    @derived
    def decisions(self) -> Sequence[RankDecision]:
        name = f"[K − ω²M  D] at ω = {number(self.required_omega)}"
        return [decide(name, np.linalg.svd(self.test_matrix, compute_uv=False), RANK_TEST_TOL)]

    @derived
    def split(self) -> ImaginaryDeflation | None:
        """The deflation at the selected ω, done or yet to be done, if the damping misses it."""
        undamped = self.state.omega in (*self.remaining, *self.state.deflated)
        return deflate_imaginary(self.tested, self.state.omega, self.state.method) if undamped else None

    @derived
    def steps(self) -> Sequence[Step]:
        if self.split:
            return self.split.steps
        n = self.tested.n
        text = (
            f"At ω = {number(self.required_omega)} this matrix has full rank {n}: "
            "no vector is both a mode at ω and free of "
            "damping. So ±iω is not an eigenvalue, and the algorithm stops."
        )
        return [step("The rank test", text, block("[K − ω²M  D]", self.test_matrix, (), (n,)))]

    @derived
    def qz_eigenvalues(self) -> Array:
        """The eigenvalues of the whole problem by plain QZ."""
        return companion_qz(self.structure)

    @derived
    def overlay(self) -> Overlay:
        ghosts = 1j * np.outer(self.state.deflated, [1, -1]).ravel()
        if self.state.deflated:
            return Overlay(
                ghosts=ghosts, ghost_name="deflated", caption="The eigenvalues of the reduced problem."
            )
        return Overlay(caption="Nothing is deflated yet.")

    @derived
    def window(self) -> Window:
        return fit_window(self.qz_eigenvalues, log=False)

    @derived
    def summary(self) -> str:
        omegas = ", ".join(map(number, self.remaining))
        left = f"Still on the axis: ω = {omegas}." if omegas else "No undamped mode is left."
        size = (
            f" The size is down from {self.structure.n} to {self.state.problem.n}."
            if self.state.deflated
            else ""
        )
        return f"{self.finding}{size} {left}"

    @derived
    def finding(self) -> str:
        """What the algorithm makes of the selected ω."""
        omega = number(self.required_omega)
        pair = f"±{omega}i"
        if self.split is None:
            return f"The damping reaches the mode with ω = {omega}, so {pair} is no eigenvalue."
        X, algorithm = self.split.X, ALGORITHMS[self.state.method]
        error = number(float(np.abs(X.T @ self.tested.M @ X - np.eye(len(X))).max()), 2)
        if self.state.omega in self.state.deflated:
            return (
                f"Algorithm {algorithm} has split off {pair}, in a basis X with X*MX = I to within {error}."
            )
        found = self.qz_eigenvalues[nearest(self.qz_eigenvalues, Pick(1j * self.required_omega))]
        return (
            f"The damping misses {pair}, though plain QZ gives it the real part {number(found.real, 2)}. "
            f"Algorithm {algorithm} can split it off."
        )


class ImaginaryDeflationState(PaperState):
    """A problem with undamped modes. `problem` is what is left after the frequencies in `deflated`.

    Attributes
    ----------
    example : str
        The paper's example: "40", "39" or "appendix-5".
    rank : int
        The rank of D.
    damping : float
        A factor on D.
    method : {"qr", "svd"}
        Algorithm 37 or 38.
    deflated : tuple of float
        The frequencies that have been split off, in order.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.ImaginaryDeflationState()
    >>> state.example = "appendix-5"
    >>> state.deflated = [4]
    >>> state.problem.n, state.spectrum.count("undamped")
    (4, 2)
    """

    _analysis_class = ImaginaryDeflationAnalysis
    _examples = EXAMPLES
    _restarted = ("deflated",)

    example = example_choice(EXAMPLES)
    rank = Integer(
        "Rank of D", 5, 0, lambda state: recipe_of(state.example).n, hint="The number of independent dampers"
    )
    damping = damping_factor()
    method = method_choice("QR (Alg. 37)", "SVD (Alg. 38)")
    deflated = Deflated("The deflated frequencies", ())

    @derived
    def problem(self) -> QEP:
        """The reduced problem."""
        analysis = ImaginaryDeflationAnalysis.of(self)
        return analysis.chain[-1].reduced if analysis.chain else analysis.structure

    @derived
    def modes(self) -> UndampedModes:
        """The modes of the whole problem, deflated or not."""
        return undamped_modes(ImaginaryDeflationAnalysis.of(self).structure)

    def deflate(self) -> None:
        """Split off the selected ω, or the lowest undamped one that is left.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.ImaginaryDeflationState()
        >>> state.example = "appendix-5"
        >>> state.deflate()
        >>> [round(omega, 6) for omega in state.deflated]
        [3.0]
        """
        analysis = ImaginaryDeflationAnalysis.of(self)
        if analysis.next_omega is not None:
            self.update(deflated=(*self.deflated, analysis.next_omega), omega=analysis.next_omega)

    def deflate_all(self) -> None:
        """Split off every undamped frequency.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.ImaginaryDeflationState()
        >>> state.deflate_all()
        >>> state.spectrum.count("undamped")
        0
        """
        self.update(deflated=(*self.deflated, *ImaginaryDeflationAnalysis.of(self).remaining))

    def undo(self) -> None:
        """Put the last frequency back.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.ImaginaryDeflationState()
        >>> state.deflate()
        >>> state.undo()
        >>> state.deflated, state.problem.n
        ((), 10)
        """
        if self.deflated:
            self.update(deflated=self.deflated[:-1], omega=self.deflated[-1])


class CouplingPlot(FigureView):
    """How strongly the dampers couple to the mode of each frequency. A click selects that ω.

    Parameters
    ----------
    state : ImaginaryDeflationState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.ImaginaryDeflationState()
    >>> state.example = "appendix-5"
    >>> undamped = pages.CouplingPlot(state).content["figure"]["data"][-1]
    >>> [round(omega, 6) for omega in undamped["x"]]
    [3.0, 4.0]
    """

    _caption = "The coupling is |W*x| for the mode x, with D = WW*. Near 10⁻¹⁶ it is rounding error."

    def __init__(self, state: ImaginaryDeflationState, **options: Any) -> None:
        super().__init__(state, **{"title": "Which modes does the damping miss?", **options})

    def _figure(self) -> Spec:
        modes = self.state.modes
        top = 1.08 * modes.frequencies.max()
        return couplings(modes.frequencies, modes.coupling, modes.staying > 0, self.state.omega, top)

    def _on_select(self, index: int) -> None:
        self.state.update(omega=self.state.modes.frequencies[index])

    def _selection(self) -> tuple[int | None, str]:
        omega = self.state.omega
        return (None, "") if omega is None else (int(self.state.modes.match(omega)), f"ω = {number(omega)}")


def deflation_buttons(state: ImaginaryDeflationState) -> list[Any]:
    """The buttons that deflate, deflate all, and undo.

    Parameters
    ----------
    state : ImaginaryDeflationState
        The state of the page.

    Returns
    -------
    list of widgets
        The first button, and a box with the other two, for the `controls` of a `Dashboard`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.ImaginaryDeflationState()
    >>> state.example = "appendix-5"
    >>> pages.deflation_buttons(state)[0].content["label"]
    'Deflate ±3i'
    """
    analysis = ImaginaryDeflationAnalysis.of(state)

    def label(state: ImaginaryDeflationState) -> str:
        omega = analysis.next_omega
        if omega is None:
            return "Nothing left to deflate"
        return f"Deflate {'' if omega == state.omega else 'the next, '}±{number(omega)}i"

    return [
        Button(state, label, state.deflate, enabled=lambda _: bool(analysis.remaining)),
        box(
            "qep-pair",
            Button(state, "Deflate all", state.deflate_all, enabled=lambda _: bool(analysis.remaining)),
            Button(state, "Undo", state.undo, enabled=lambda state: bool(state.deflated)),
        ),
    ]
