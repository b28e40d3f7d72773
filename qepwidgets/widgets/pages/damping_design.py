"""Section 4: dampers that move ±iω off the axis."""

import math
from typing import Any, NamedTuple

import numpy as np

from qepwidgets import models
from qepwidgets.core.base.arguments import as_whole
from qepwidgets.core.base.arrays import Array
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
from qepwidgets.widgets.analysis import Release
from qepwidgets.widgets.controls import Button
from qepwidgets.widgets.layout import box
from qepwidgets.widgets.pages.paper import example_choice
from qepwidgets.widgets.parameters import Choice, Integer, Number, Parameter, read_number
from qepwidgets.widgets.reactive import Store, derived
from qepwidgets.widgets.selection import UndampedOmega
from qepwidgets.widgets.state import Example, PageState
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

    def check(self, state: Store, value: Any) -> tuple[Design, ...]:
        designs = tuple(Design(*design) for design in value)
        if len(designs) > MOST_KEPT or not all(1e-6 <= d.t <= STRONGEST and d.rank > 0 for d in designs):
            raise QEPError(
                f"Keep at most {MOST_KEPT} dampers, each with a rank, and with t from 1e-6 to {STRONGEST:g}."
            )
        _with_dampers(state._bare, designs)
        return designs

    def parse(self, state: Store, text: str) -> list[Design]:
        fields = [entry.split("_") for entry in text.split(",") if entry]
        if not all(len(f) == len(Design._fields) and f[2] in "123456789" and len(f[2]) == 1 for f in fields):
            raise QEPError("Each kept damper must read ω_construction_rank_t.")
        return [
            Design(read_number("ω", w), name, int(rank), read_number("t", t)) for w, name, rank, t in fields
        ]

    def format(self, value: tuple[Design, ...]) -> str:
        return ",".join(f"{d.omega:.10g}_{d.construction}_{d.rank}_{d.t!r}" for d in value)


class DampingDesignState(PageState):
    """An undamped structure, the dampers `kept` so far, and t times one more for the selected ω."""

    _examples = EXAMPLES
    _restarted = (*PageState._restarted, "kept")

    example = example_choice(EXAMPLES)
    kept = Kept("The kept dampers", ())
    omega = UndampedOmega("Selected ω", 1.13, hint="A frequency that is still on the axis")
    construction = Choice(
        "Construction", "MQ", CONSTRUCTIONS, hint="Q₂ and X₂ hold the modes of ω, and T = I"
    )
    rank = Integer("Rank of the damper", 2, 1, lambda state: max(state._copies, 1))
    t = Number("Damping t", 0.3, 0, lambda state: math.ceil(1.5 * state._collision), step=0.01)
    ratio = Number("Target ratio ζ", 0.7, 0.01, 1.5, step=0.01, hint="1 is critical damping")

    @derived
    def problem(self) -> QEP:
        """The structure with all its dampers."""
        return self._family.problem(self.t)

    @derived
    def modes(self) -> UndampedModes:
        """The modes before the present damper is added."""
        return undamped_modes(self._base)

    def aim(self) -> None:
        """Set t so that the pair gets the target ratio."""
        self.update(t=float(f"{self.ratio * self._collision:.12g}"))

    def keep(self) -> None:
        """Make the present damper part of the structure, and go on to an ω that is still on the axis."""
        if self._can_keep:
            self.update(
                kept=(*self.kept, Design(self._omega, self.construction, self.rank, self.t)),
                t=0.0,
                selected=None,
            )

    def undo(self) -> None:
        """Return to the last damper that was kept."""
        if self.kept:
            self.update(kept=self.kept[:-1], **self.kept[-1]._asdict())

    @derived
    def _bare(self) -> QEP:
        """Unequal masses make the three constructions differ."""
        if self.example == "ring":
            return models.ring([1, 2] * 3, anchors=1)
        return models.chain([1, 2, 1, 3], 2)

    @derived
    def _base(self) -> QEP:
        return _with_dampers(self._bare, self.kept)

    @derived
    def _before(self) -> Array:
        return solve(self._base, vectors=False).eigenvalues

    @derived
    def _copies(self) -> int:
        """The least rank that clears what the construction aims at."""
        if self.omega is None:
            return 0
        staying = self.modes.staying
        return int(staying.max() if self.construction == "all" else staying[self.modes.match(self.omega)])

    @derived
    def _can_keep(self) -> bool:
        return self.omega is not None and self.t >= 1e-6

    @derived
    def _family(self) -> DampingFamily:
        if self.omega is None:
            return DampingFamily(self._base, None)
        return DampingFamily(
            self._base, Design(self.omega, self.construction, self.rank, 1).factor(self._base)
        )

    @derived
    def _aimed(self) -> Array:
        """The undamped modes of the selected ω."""
        return self.modes.staying_basis(self.modes.match(self._omega))

    @derived
    def _collision(self) -> float:
        """The t at which the pair meets the real axis, if the damper moves nothing else."""
        if self.omega is None:
            return 0.0
        return float(2 * self.omega / np.linalg.norm(self._aimed.T @ self._family.W, 2) ** 2)

    @derived
    def _locus(self) -> tuple[Array, Array]:
        """Values of t over the whole slider, and the branches that move."""
        # Even steps along the semicircle, and then along the real axis.
        beyond = np.arccosh(math.ceil(1.5 * self._collision) / self._collision)
        fractions = [*np.sin(np.linspace(0, np.pi / 2, 19)), *np.cosh(np.linspace(0, beyond, 9)[1:])]
        values = self._collision * np.array(fractions)
        paths = self._family.locus(values).eigenvalues
        if self.construction not in EXACT:
            # The collisions lie elsewhere, so the steps in which a pair lands are cut finer.
            landings = np.flatnonzero(np.diff(np.sum(paths.imag == 0, axis=1)))
            values = np.union1d(values, np.linspace(values[landings], values[landings + 1], 16))
            paths = self._family.locus(values).eigenvalues
        return values, paths[:, np.abs(paths - paths[0]).max(axis=0) > STILL]

    @derived
    def _shifts(self) -> Array:
        """How far each eigenvalue is from the nearest one before the damper."""
        return np.abs(self.spectrum.eigenvalues[:, None] - self._before).min(axis=1)

    @derived
    def _telling(self) -> int:
        """The eigenvalue that comes from iω."""
        values = self.spectrum.eigenvalues
        if self.omega is None:
            return int(np.argmax(values.imag >= 0))
        ts, paths = self._locus
        branches = paths[:, np.isclose(np.abs(paths[0]), self.omega)].T
        places = [np.interp(self.t, ts, branch) for branch in branches]
        target = max(places, key=lambda place: (place.imag, place.real), default=1j * self.omega)
        moved = (self._shifts > STILL) | (self._shifts.max() <= STILL)
        return int(np.argmin(np.where(moved & (values.imag >= 0), np.abs(values - target), np.inf)))

    @derived
    def _overlay(self) -> Overlay:
        if self.omega is None:
            return Overlay()
        return Overlay(
            paths=self._locus[1],
            caption="The grey paths are where t takes the eigenvalues, from 0 to its end.",
        )

    @derived
    def _window(self) -> Window:
        top = undamped_modes(self._bare).frequencies.max()
        return linear_window(2.2 * top, 1.15 * top, round=True)

    @derived
    def _release(self) -> Release:
        if self.omega is None:
            return Release(
                np.eye(self._bare.n)[0], np.zeros(self._bare.n), 40.0, "Mass 1 is pulled out and let go."
            )
        x = self._aimed.sum(axis=1)
        caption = (
            f"The system is let go in the {plural(self._aimed.shape[1], 'mode').removeprefix('1 ')} of "
            "the selected ω."
        )
        return Release(x / x[np.argmax(np.abs(x))], 0 * x, 40.0, caption)

    @derived
    def _summary(self) -> str:
        if self.omega is None:
            return f"The axis is clear, with {plural(len(self.kept), 'damper')} kept. {self._outlook}"
        pair, copies = f"±{number(self.omega)}i", self._aimed.shape[1]
        if self.t == 0:
            return (
                f"At t = 0, {pair} is still on the axis{f', with {copies} copies' * (copies > 1)}. "
                "Raise t to move it."
            )
        on_axis = self.spectrum.count("undamped") // 2
        left = f"{plural(on_axis, 'pair')} still on the axis." if on_axis else "The axis is clear."
        if self.construction == "all":
            return (
                f"A damper of rank {self.rank} moves {plural(self.rank, 'copy', 'copies')} of every "
                f"frequency at most. {left}"
            )
        value = self.spectrum.eigenvalues[self._telling]
        if value.imag:
            place = (
                f"moved to {complex_number(value, pair=True)}, "
                f"with the damping ratio {number(-value.real / abs(value), 3)}"
            )
        else:
            place = f"collided and split on the real axis, where the slower one is at {number(value.real)}"
        stays = f" Its other copy stays put, as the rank is below {copies}." * (self.rank < copies)
        others = int(np.sum(self._shifts > STILL)) - 2 * self.rank
        rest = (
            f"{plural(others, 'other eigenvalue')} moved too."
            if others > 0
            else "No other eigenvalue has moved."
        )
        return f"{pair} has {place}.{stays} {rest} {left}"


class CopiesTable(TableView):
    """The copies of each frequency that have left the axis, and that stay. Choosing a row selects its ω."""

    def __init__(self, state: DampingDesignState) -> None:
        super().__init__(state, title="Which copies leave the axis?")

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
    """Hit the target ratio, keep the damper, and undo."""
    return [
        Button(
            state,
            "Set t for this ratio",
            state.aim,
            enabled=lambda s: s.omega is not None and s.construction in EXACT,
        ),
        box(
            "qep-pair",
            Button(state, "Keep damper", state.keep, enabled=lambda s: s._can_keep),
            Button(state, "Undo", state.undo, enabled=lambda s: bool(s.kept)),
        ),
    ]
