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
from qepwidgets.models import PAPER_EXAMPLES
from qepwidgets.models.paper.generators import Recipe
from qepwidgets.plots.eigenvalues import Overlay
from qepwidgets.plots.ladder import couplings
from qepwidgets.plots.scales import Window, fit_window
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.controls import Button
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.layout import box
from qepwidgets.widgets.pages.paper import (
    KEYS,
    PaperState,
    damping_factor,
    example_choice,
    method_choice,
    paper_preset,
)
from qepwidgets.widgets.parameters import Integer, Parameter, read_number
from qepwidgets.widgets.reactive import Store, derived
from qepwidgets.widgets.selection import Pick, nearest

# The rank test is drawn as the paper states it. These examples are well scaled, so one cut suits them all.
RANK_TEST_TOL = 1e-11
ALGORITHMS = {"qr": 37, "svd": 38}


def _recipe(name: str) -> Recipe:
    recipe = PAPER_EXAMPLES[KEYS[name]].recipe
    assert recipe is not None
    return recipe


EXAMPLES = {
    name: paper_preset(name, rank=_recipe(name).rank_D, damping=1.0) for name in ("40", "39", "appendix-5")
}


class Deflated(Parameter[tuple[float, ...]]):
    """The frequencies that have been split off, in order. One that the damping comes to reach drops out."""

    linked = True

    def check(self, state: Store, value: Any) -> tuple[float, ...]:
        omegas = tuple(float(state.modes.frequencies[state.modes.match(omega)]) for omega in value)
        if len(self.fit(state, omegas)) < len(omegas):
            raise QEPError("Only undamped frequencies can be deflated, each once.")
        return omegas

    def fit(self, state: Store, stored: tuple[float, ...]) -> tuple[float, ...]:
        modes = state.modes
        indices = dict.fromkeys(map(modes.match, stored))
        return tuple(float(modes.frequencies[j]) for j in indices if modes.staying[j])

    def parse(self, state: Store, text: str) -> list[float]:
        return [read_number("Each frequency", word) for word in text.split(",") if word]

    def format(self, value: tuple[float, ...]) -> str:
        return ",".join(f"{omega:.10g}" for omega in value)


class ImaginaryDeflationState(PaperState):
    """A problem with undamped modes. `problem` is what is left after the frequencies in `deflated`."""

    _examples = EXAMPLES
    _restarted = (*PaperState._restarted, "deflated")

    example = example_choice(EXAMPLES)
    rank = Integer(
        "Rank of D", 5, 0, lambda state: _recipe(state.example).n, hint="The number of independent dampers"
    )
    damping = damping_factor()
    method = method_choice("QR (Alg. 37)", "SVD (Alg. 38)")
    deflated = Deflated("The deflated frequencies", ())

    @derived
    def problem(self) -> QEP:
        """The reduced problem."""
        return self._chain[-1].reduced if self._chain else self._structure

    @derived
    def modes(self) -> UndampedModes:
        """The modes of the whole problem, deflated or not."""
        return undamped_modes(self._structure)

    def deflate(self) -> None:
        """Split off the selected ω, or the lowest undamped one that is left."""
        if self._next is not None:
            self.update(deflated=(*self.deflated, self._next), omega=self._next)

    def deflate_all(self) -> None:
        """Split off every undamped frequency."""
        self.update(deflated=(*self.deflated, *self._left))

    def undo(self) -> None:
        """Put the last frequency back."""
        if self.deflated:
            self.update(deflated=self.deflated[:-1], omega=self.deflated[-1])

    @derived
    def _structure(self) -> QEP:
        return _recipe(self.example).varied(rank_D=self.rank, damping=self.damping).build()

    @derived
    def _chain(self) -> list[ImaginaryDeflation]:
        chain: list[ImaginaryDeflation] = []
        P = self._structure
        for omega in self.deflated:
            chain.append(deflate_imaginary(P, omega, self.method))
            P = chain[-1].reduced
        return chain

    @derived
    def _left(self) -> list[float]:
        return [
            omega
            for omega in self.modes.frequencies[self.modes.staying > 0].tolist()
            if omega not in self.deflated
        ]

    @derived
    def _next(self) -> float | None:
        return self.omega if self.omega in self._left else next(iter(self._left), None)

    @derived
    def _telling(self) -> int:
        omega = self._next if self._next and self.omega in self.deflated else self._omega
        return nearest(self.spectrum.eigenvalues, Pick(1j * omega))

    @derived
    def _shape(self) -> Array:
        x = np.asarray(self.spectrum.eigenvectors)[:, self._index]
        for deflation in reversed(self._chain):
            x = deflation.lift(x)
        return x

    @derived
    def _tested(self) -> QEP:
        """The problem that the algorithm is applied to at the selected ω."""
        done = self.deflated.index(self.omega) if self.omega in self.deflated else len(self.deflated)
        return self._chain[done - 1].reduced if done else self._structure

    @derived
    def _test_matrix(self) -> Array:
        """[K − ω²M  D], with each half on its own scale."""
        P = self._tested
        scale = np.linalg.norm(P.K, 2) + self._omega**2 * np.linalg.norm(P.M, 2)
        return np.hstack([(P.K - self._omega**2 * P.M) / scale, P.D / (np.linalg.norm(P.D, 2) or 1)])

    @derived
    def _decisions(self) -> Sequence[RankDecision]:
        name = f"[K − ω²M  D] at ω = {number(self._omega)}"
        return [decide(name, np.linalg.svd(self._test_matrix, compute_uv=False), RANK_TEST_TOL)]

    @derived
    def _split(self) -> ImaginaryDeflation | None:
        """The deflation at the selected ω, done or yet to be done, if the damping misses it."""
        undamped = self.omega in (*self._left, *self.deflated)
        return deflate_imaginary(self._tested, self.omega, self.method) if undamped else None

    @derived
    def _steps(self) -> Sequence[Step]:
        if self._split:
            return self._split.steps
        n = self._tested.n
        text = (
            f"At ω = {number(self._omega)} this matrix has full rank {n}: "
            "no vector is both a mode at ω and free of "
            "damping. So ±iω is not an eigenvalue, and the algorithm stops."
        )
        return [step("The rank test", text, block("[K − ω²M  D]", self._test_matrix, (), (n,)))]

    @derived
    def _plain(self) -> Array:
        return companion_qz(self._structure)

    @derived
    def _overlay(self) -> Overlay:
        ghosts = 1j * np.outer(self.deflated, [1, -1]).ravel()
        if self.deflated:
            return Overlay(
                ghosts=ghosts, ghost_name="deflated", caption="The eigenvalues of the reduced problem."
            )
        return Overlay(caption="Nothing is deflated yet.")

    @derived
    def _window(self) -> Window:
        return fit_window(self._plain, log=False)

    @derived
    def _summary(self) -> str:
        omegas = ", ".join(map(number, self._left))
        left = f"Still on the axis: ω = {omegas}." if omegas else "No undamped mode is left."
        size = f" The size is down from {self._structure.n} to {self.problem.n}." if self.deflated else ""
        return f"{self._finding}{size} {left}"

    @derived
    def _finding(self) -> str:
        """What the algorithm makes of the selected ω."""
        pair = f"±{number(self._omega)}i"
        if self._split is None:
            return f"The damping reaches the mode with ω = {number(self._omega)}, so {pair} is no eigenvalue."
        X, algorithm = self._split.X, ALGORITHMS[self.method]
        error = number(float(np.abs(X.T @ self._tested.M @ X - np.eye(len(X))).max()), 2)
        if self.omega in self.deflated:
            return (
                f"Algorithm {algorithm} has split off {pair}, in a basis X with X*MX = I to within {error}."
            )
        found = self._plain[nearest(self._plain, Pick(1j * self._omega))]
        return (
            f"The damping misses {pair}, though plain QZ gives it the real part {number(found.real, 2)}. "
            f"Algorithm {algorithm} can split it off."
        )


class CouplingPlot(FigureView):
    """How strongly the dampers feel the mode of each frequency. A click selects that ω."""

    _caption = "The coupling is |W*x| for the mode x, with D = WW*. Near 10⁻¹⁶ it is rounding error."

    def __init__(self, state: ImaginaryDeflationState) -> None:
        super().__init__(state, title="Which modes does the damping miss?")

    def _figure(self) -> Spec:
        modes = self.state.modes
        top = 1.08 * modes.frequencies.max()
        return couplings(modes.frequencies, modes.coupling, modes.staying > 0, self.state.omega, top)

    def _on_select(self, index: int) -> None:
        self.state.update(omega=self.state.modes.frequencies[index])


def deflation_buttons(state: ImaginaryDeflationState) -> list[Any]:
    """Deflate, deflate all, and undo."""

    def label(state: ImaginaryDeflationState) -> str:
        if state._next is None:
            return "Nothing left to deflate"
        return f"Deflate {'' if state._next == state.omega else 'the next, '}±{number(state._next)}i"

    return [
        Button(state, label, state.deflate, enabled=lambda state: bool(state._left)),
        box(
            "qep-pair",
            Button(state, "Deflate all", state.deflate_all, enabled=lambda state: bool(state._left)),
            Button(state, "Undo", state.undo, enabled=lambda state: bool(state.deflated)),
        ),
    ]
