"""Section 4: dampers that move ±iω off the axis."""

import math
from typing import Any, NamedTuple

import numpy as np

from qepwidgets import models
from qepwidgets.core.base.arguments import as_whole
from qepwidgets.core.base.arrays import Array, first_largest
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import complex_number, number, plural
from qepwidgets.core.design.dampers import clearing_damper, design_damper
from qepwidgets.core.design.family import DampingFamily
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.undamped import UndampedModes
from qepwidgets.core.solver import solve
from qepwidgets.plots.eigenvalues import Overlay
from qepwidgets.plots.scales import Window, linear_window
from qepwidgets.widgets.analysis import Analysis, Release
from qepwidgets.widgets.controls import Button
from qepwidgets.widgets.layout import box
from qepwidgets.widgets.pages.paper import example_choice
from qepwidgets.widgets.parameters import Choice, Integer, Number, Parameter, read_number
from qepwidgets.widgets.reactive import Reactive
from qepwidgets.widgets.selection import UndampedOmega
from qepwidgets.widgets.settings import Example
from qepwidgets.widgets.state import PageState
from qepwidgets.widgets.store import derived
from qepwidgets.widgets.tables import TableView, table_row
from qepwidgets.widgets.view import Content

CONSTRUCTIONS = {
    "MQ": "MQ₂TQ₂*M (Theorem 30)",
    "MX": "MX₂TX₂*M (Remark 32)",
    "Q": "Q₂TQ₂* (Prop. 34)",
    "all": "vv*, every ω (Prop. 33)",
}
EXACT = ("MQ", "MX")
START = {"construction": "MQ", "rank": 2, "t": 0.3}
EXAMPLES = {
    "ring": Example("Ring: double frequencies", START),
    "chain": Example("Chain: simple frequencies", START),
}
# Eigenvalues that a damper leaves alone differ from their old values by rounding errors only.
STILL = 1e-9
STRONGEST = 100.0
MOST_KEPT = 12


class Design(NamedTuple):
    """A damper, as the controls describe it."""

    omega: float
    construction: Any
    rank: int
    t: float

    def factor(self, P: QEP) -> Array:
        """W, for which this damper adds tWW* to P's damping."""
        if self.construction == "all":
            undamped_modes(P).match(self.omega)
            W = clearing_damper(P, ratio=0.5).W
            return W[:, : as_whole("rank", self.rank, 1, W.shape[1], "the most copies of one frequency")]
        return design_damper(P, self.omega, construction=self.construction, rank=self.rank).W


def _with_dampers(P: QEP, designs: tuple[Design, ...]) -> QEP:
    for design in designs:
        P = DampingFamily(P, design.factor(P)).problem(design.t)
    return P


class Kept(Parameter[tuple[Design, ...]]):
    """The dampers that have been kept, in order."""

    linked = True

    def check(self, state: Reactive, value: Any) -> tuple[Design, ...]:
        designs = tuple(Design(*design) for design in value)
        if len(designs) > MOST_KEPT or not all(1e-6 <= d.t <= STRONGEST and d.rank > 0 for d in designs):
            raise QEPError(
                f"Keep at most {MOST_KEPT} dampers, each with a rank, and with t from 1e-6 to {STRONGEST:g}."
            )
        _with_dampers(DesignAnalysis.of(state).bare, designs)
        return designs

    def parse(self, state: Reactive, text: str) -> list[Design]:
        fields = [entry.split("_") for entry in text.split(",") if entry]
        if not all(len(f) == len(Design._fields) and f[2] in "123456789" and len(f[2]) == 1 for f in fields):
            raise QEPError("Each kept damper must read ω_construction_rank_t.")
        return [
            Design(read_number("ω", w), name, int(rank), read_number("t", t)) for w, name, rank, t in fields
        ]

    def format(self, value: tuple[Design, ...]) -> str:
        return ",".join(f"{d.omega:.10g}_{d.construction}_{d.rank}_{d.t!r}" for d in value)


class DesignAnalysis(Analysis):
    """The structure before and after the present damper, and the paths on which t takes its eigenvalues."""

    state: "DampingDesignState"

    @derived
    def bare(self) -> QEP:
        """The structure without dampers. Unequal masses make the three constructions differ."""
        if self.state.example == "ring":
            return models.ring([1, 2] * 3, anchors=1)
        return models.chain([1, 2, 1, 3], 2)

    @derived
    def base(self) -> QEP:
        """The structure with the dampers that have been kept."""
        return _with_dampers(self.bare, self.state.kept)

    @derived
    def before(self) -> Array:
        """The eigenvalues before the present damper is added."""
        return solve(self.base, vectors=False).eigenvalues

    @derived
    def copies(self) -> int:
        """The least rank that clears what the construction aims at."""
        state = self.state
        if state.omega is None:
            return 0
        staying = state.modes.staying
        return int(staying.max() if state.construction == "all" else staying[state.modes.match(state.omega)])

    @derived
    def can_keep(self) -> bool:
        """Whether there is a present damper, and it is strong enough to keep."""
        return self.state.omega is not None and self.state.t >= 1e-6

    @derived
    def family(self) -> DampingFamily:
        """`base` under the present damper, at any t."""
        state = self.state
        if state.omega is None:
            return DampingFamily(self.base, None)
        return DampingFamily(
            self.base, Design(state.omega, state.construction, state.rank, 1).factor(self.base)
        )

    @derived
    def aimed(self) -> Array:
        """The undamped modes of the selected ω."""
        return self.state.modes.staying_basis(self.state.modes.match(self.required_omega))

    @derived
    def collision(self) -> float:
        """The t at which the pair meets the real axis, if the damper moves nothing else."""
        if self.state.omega is None:
            return 0.0
        return float(2 * self.state.omega / np.linalg.norm(self.aimed.T @ self.family.W, 2) ** 2)

    @derived
    def locus(self) -> tuple[Array, Array]:
        """Values of t over the whole slider, and the branches that move."""
        # Even steps along the semicircle, and then along the real axis.
        beyond = np.arccosh(math.ceil(1.5 * self.collision) / self.collision)
        fractions = [*np.sin(np.linspace(0, np.pi / 2, 19)), *np.cosh(np.linspace(0, beyond, 9)[1:])]
        values = self.collision * np.array(fractions)
        paths = self.family.locus(values).eigenvalues
        if self.state.construction not in EXACT:
            # The collisions lie elsewhere, so the steps in which a pair lands are cut finer.
            landings = np.flatnonzero(np.diff(np.sum(paths.imag == 0, axis=1)))
            values = np.union1d(values, np.linspace(values[landings], values[landings + 1], 16))
            paths = self.family.locus(values).eigenvalues
        return values, paths[:, np.abs(paths - paths[0]).max(axis=0) > STILL]

    @derived
    def shifts(self) -> Array:
        """How far each eigenvalue is from the nearest one before the damper."""
        return np.abs(self.state.spectrum.eigenvalues[:, None] - self.before).min(axis=1)

    @derived
    def default_index(self) -> int:
        """The eigenvalue that comes from iω."""
        state = self.state
        values = state.spectrum.eigenvalues
        if state.omega is None:
            return int(np.argmax(values.imag >= 0))
        ts, paths = self.locus
        branches = paths[:, np.isclose(np.abs(paths[0]), state.omega)].T
        places = [np.interp(state.t, ts, branch) for branch in branches]
        target = max(places, key=lambda place: (place.imag, place.real), default=1j * state.omega)
        moved = (self.shifts > STILL) | (self.shifts.max() <= STILL)
        return int(np.argmin(np.where(moved & (values.imag >= 0), np.abs(values - target), np.inf)))

    @derived
    def overlay(self) -> Overlay:
        if self.state.omega is None:
            return Overlay()
        return Overlay(
            paths=self.locus[1],
            caption="The grey paths are where t takes the eigenvalues, from 0 to its end.",
        )

    @derived
    def window(self) -> Window:
        top = undamped_modes(self.bare).frequencies.max()
        return linear_window(2.2 * top, 1.15 * top, round=True)

    @derived
    def release(self) -> Release:
        if self.state.omega is None:
            return Release(
                np.eye(self.bare.n)[0], np.zeros(self.bare.n), 40.0, "Mass 1 is pulled out and let go."
            )
        x = self.aimed.sum(axis=1)
        caption = (
            f"The system is let go in the {plural(self.aimed.shape[1], 'mode').removeprefix('1 ')} of "
            "the selected ω."
        )
        return Release(x / x[first_largest(x)], 0 * x, 40.0, caption)

    @derived
    def summary(self) -> str:
        state = self.state
        if state.omega is None:
            return f"The axis is clear, with {plural(len(state.kept), 'damper')} kept. {self.outlook}"
        pair, copies = f"±{number(state.omega)}i", self.aimed.shape[1]
        if state.t == 0:
            return (
                f"At t = 0, {pair} is still on the axis{f', with {copies} copies' * (copies > 1)}. "
                "Raise t to move it."
            )
        on_axis = state.spectrum.count("undamped") // 2
        left = f"{plural(on_axis, 'pair')} still on the axis." if on_axis else "The axis is clear."
        if state.construction == "all":
            return (
                f"A damper of rank {state.rank} moves {plural(state.rank, 'copy', 'copies')} of every "
                f"frequency at most. {left}"
            )
        value = state.spectrum.eigenvalues[self.default_index]
        if value.imag:
            place = (
                f"moved to {complex_number(value, pair=True)}, "
                f"with the damping ratio {number(-value.real / abs(value), 3)}"
            )
        else:
            place = f"collided and split on the real axis, where the slower one is at {number(value.real)}"
        stays = f" Its other copy stays put, as the rank is below {copies}." * (state.rank < copies)
        others = int(np.sum(self.shifts > STILL)) - 2 * state.rank
        rest = (
            f"{plural(others, 'other eigenvalue')} moved too."
            if others > 0
            else "No other eigenvalue has moved."
        )
        return f"{pair} has {place}.{stays} {rest} {left}"


class DampingDesignState(PageState):
    """An undamped structure, the dampers `kept` so far, and t times one more for the selected ω.

    Attributes
    ----------
    example : {"ring", "chain"}
        The structure, with double or with simple frequencies.
    kept : tuple
        The ω, construction, rank and t of each damper that has been kept, in order.
    omega : float or None
        A frequency that is still undamped, or None if none is.
    construction : {"MQ", "MX", "Q", "all"}
        That of Theorem 30, Remark 32, Proposition 34 or Proposition 33.
    rank : int
        The rank of the present damper.
    t : float
        Its strength.
    ratio : float
        The damping ratio that `aim` gives the pair.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.DampingDesignState()
    >>> state.spectrum.count("underdamped")
    4
    >>> state.rank = 1
    >>> state.spectrum.count("underdamped")
    2
    """

    _analysis_class = DesignAnalysis
    _examples = EXAMPLES
    _restarted = ("kept",)

    example = example_choice(EXAMPLES)
    kept = Kept("The kept dampers", ())
    omega = UndampedOmega("Selected ω", 1.13, hint="A frequency that is still on the axis")
    construction = Choice(
        "Construction", "MQ", CONSTRUCTIONS, hint="Q₂ and X₂ hold the modes of ω, and T = I"
    )
    rank = Integer("Rank of the damper", 2, 1, lambda state: max(DesignAnalysis.of(state).copies, 1))
    t = Number(
        "Damping t", 0.3, 0, lambda state: math.ceil(1.5 * DesignAnalysis.of(state).collision), step=0.01
    )
    ratio = Number("Target ratio ζ", 0.7, 0.01, 1.5, step=0.01, hint="1 is critical damping")

    @derived
    def problem(self) -> QEP:
        """The structure with all its dampers."""
        return DesignAnalysis.of(self).family.problem(self.t)

    @derived
    def modes(self) -> UndampedModes:
        """The modes before the present damper is added."""
        return undamped_modes(DesignAnalysis.of(self).base)

    def aim(self) -> None:
        """Set t so that the pair gets the target ratio.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.DampingDesignState()
        >>> state.update(example="chain", ratio=0.5)
        >>> state.aim()
        >>> print(state.spectrum.damping_ratios.max().round(6))
        0.5
        """
        self.update(t=float(f"{self.ratio * DesignAnalysis.of(self).collision:.12g}"))

    def keep(self) -> None:
        """Make the present damper part of the structure, and go on to an ω that is still on the axis.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.DampingDesignState()
        >>> state.keep()
        >>> len(state.kept), state.t, state.spectrum.count("underdamped")
        (1, 0.0, 4)
        """
        analysis = DesignAnalysis.of(self)
        if analysis.can_keep:
            self.update(
                kept=(*self.kept, Design(analysis.required_omega, self.construction, self.rank, self.t)),
                t=0.0,
                selected=None,
            )

    def undo(self) -> None:
        """Return to the last damper that was kept.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.DampingDesignState()
        >>> state.keep()
        >>> state.undo()
        >>> state.kept, state.t
        ((), 0.3)
        """
        if self.kept:
            self.update(kept=self.kept[:-1], **self.kept[-1]._asdict())


class CopiesTable(TableView):
    """The copies of each frequency that have left the axis, and that stay. Choosing a row selects its ω.

    Parameters
    ----------
    state : DampingDesignState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.DampingDesignState()
    >>> state.rank = 1
    >>> table = pages.CopiesTable(state).content
    >>> table["header"][1:], [row["cells"][1:] for row in table["rows"] if row["chosen"]]
    (['copies', 'have left', 'stay'], [['2', '1', '1']])
    """

    def __init__(self, state: DampingDesignState, **options: Any) -> None:
        super().__init__(state, **{"title": "Which copies leave the axis?", **options})

    def _describe(self) -> Content:
        state = self.state
        now = undamped_modes(state.problem)
        columns = zip(
            state.modes.frequencies, now.multiplicities, now.staying, state.modes.staying, strict=True
        )
        rows = [
            table_row(
                [number(omega, 5), *map(str, (copies, copies - staying, staying))],
                j if open_ else None,
                omega == state.omega,
            )
            for j, (omega, copies, staying, open_) in enumerate(columns)
        ]
        least = int(now.staying.max())
        kept = "; ".join(f"rank {d.rank} at ω = {number(d.omega)} with t = {number(d.t)}" for d in state.kept)
        caption = f"Clearing all that stay takes a damper of rank {least}. " if least else ""
        return {
            "header": ["ω", "copies", "have left", "stay"],
            "rows": rows,
            "caption": caption + (kept and f"Kept: {kept}."),
        }

    def _on_choose(self, j: int) -> None:
        self.state.update(omega=self.state.modes.frequencies[j])


def design_buttons(state: DampingDesignState) -> list[Any]:
    """The buttons that hit the target ratio, keep the damper, and undo.

    Parameters
    ----------
    state : DampingDesignState
        The state of the page.

    Returns
    -------
    list of widgets
        The first button, and a box with the other two, for the `controls` of a `Dashboard`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.DampingDesignState()
    >>> aim, pair = pages.design_buttons(state)
    >>> [(button.content["label"], button.content["enabled"]) for button in pair.children]
    [('Keep damper', True), ('Undo', False)]
    """
    return [
        Button(
            state,
            "Set t for this ratio",
            state.aim,
            enabled=lambda s: s.omega is not None and s.construction in EXACT,
        ),
        box(
            "qep-pair",
            Button(state, "Keep damper", state.keep, enabled=lambda s: DesignAnalysis.of(s).can_keep),
            Button(state, "Undo", state.undo, enabled=lambda s: bool(s.kept)),
        ),
    ]
