"""Where the workbench's model comes from: a preset, the chain builder, or the user's files."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, cast

from qepwidgets import models
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.problem.conventions import plain_notes, supports_of, with_conventions
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.problem.supports import ALL_SUPPORTS, named_coordinates
from qepwidgets.core.solver.eigenpairs import spectrum_for
from qepwidgets.io.assembly.contents import is_skew
from qepwidgets.io.assembly.inventory import Inventory
from qepwidgets.io.assembly.proposal import Unassigned
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.options import Ambiguity
from qepwidgets.io.base.quoting import printable
from qepwidgets.io.loading import read_files, read_text, with_uploaded_mesh
from qepwidgets.models.lumped import row_links
from qepwidgets.models.structure import amounts, parse_ends
from qepwidgets.widgets.analysis import Analysis, labels_of
from qepwidgets.widgets.parameters import Choice, Parameter, Words, read_number
from qepwidgets.widgets.remedies import in_workbench_words
from qepwidgets.widgets.settings import Example
from qepwidgets.widgets.state import PageState
from qepwidgets.widgets.store import Store, derived

BUILT, LOADED = "chain", "own"
MOST_MASSES = 50
# A page answers each control at once. So from more coordinates than this, it keeps to the lowest modes.
MOST_COORDINATES = 2000
READING: dict[str, Any] = {"max_size": MOST_COORDINATES, "sparse": "auto"}
ENDS = ("fixed-fixed", "fixed-free", "free-fixed", "free-free")
NO_DAMPING = 0
NO_DAMPERS = {"added": 0}
PRESETS = {name.replace(" ", "-"): name for name in models.PRESETS}
EXAMPLES = {
    **{key: Example(name.capitalize(), NO_DAMPERS) for key, name in PRESETS.items()},
    BUILT: Example("Build a chain…", NO_DAMPERS),
    LOADED: Example("Your model", NO_DAMPERS),
}
PICK_THEM = "Pick the matrices below, or add the missing file."
ANSWERS: dict[str, dict[Any, str]] = {
    "decimal": {".": "1.5: a decimal point", ",": "1,5: a decimal comma"},
    "layout": {"table": "A table of entries", "triplets": "Row, column and value"},
    "first_index": {0: "Indices count from 0", 1: "Indices count from 1"},
    "symmetric": {True: "Mirror the triangle", False: "Keep it triangular"},
}


@dataclass(frozen=True, eq=False)
class Loaded:
    problem: Problem
    name: str


@dataclass(frozen=True, eq=False)
class Reading:
    """Files or text on their way to a model, with the `question` that the user has yet to answer, if any."""

    content: Mapping[str, bytes] | str
    options: Mapping[str, Any] = field(default_factory=dict)
    inventory: Inventory | None = None
    ambiguity: Ambiguity | None = None
    question: str = ""
    unsolvable: Problem | None = None  # the model, if it waits for its empty rows to be removed
    without_supports: bool = False  # Once removed, they stay so for other picks and speeds.

    @property
    def name(self) -> str:
        return "pasted text" if isinstance(self.content, str) else printable(", ".join(self.content), 60)

    @property
    def matrices(self) -> list[Found]:
        """What was read, without the logs and other files of a job."""
        return [found for found in self.inventory.matrices if not found.is_stray] if self.inventory else []

    @property
    def lacks_matrices(self) -> bool:
        """Whether these are files, and too few for a model."""
        if isinstance(self.content, str) or self.inventory is None or not self.question:
            return False
        return self.inventory.proposal is None and len(self.matrices) < 3

    def read(self) -> Inventory:
        options = READING | dict(self.options)
        if isinstance(self.content, str):
            return read_text(self.content, **options)
        return read_files(self.content, **options)


def numbers_in(name: str, text: str) -> list[float]:
    """The values of a field of the builder."""
    if re.search(r"\d,\d", text):
        raise QEPError("Write decimals with a point, as in 0.5, and put spaces between the numbers.")
    words = [word for word in re.split(r"[\s,;]+", text) if word]
    most = MOST_MASSES + (name.lower() != "masses")  # A chain between walls has one more link.
    if not 1 <= len(words) <= most:
        raise QEPError(f"Type 1 to {most} numbers, with spaces between them.")
    return amounts(name, [read_number("Each entry", word) for word in words]).tolist()


def _field(label: str, default: str) -> Words:
    return Words(label, default, partial(numbers_in, label), visible=lambda state: state.example == BUILT)


def _without_supports(P: Problem) -> Any:
    """The other coordinates keep the names that they had on the page."""
    return P.replace(labels=P.labels or labels_of(P)).without(ALL_SUPPORTS)


def _speed(text: str) -> float | None:
    return read_number("The speed", text) if text.strip() else None


def _pick(role: str, meaning: str) -> Choice[Any]:
    def options(state: "Sources") -> dict[Any, str]:
        found = state.reading.matrices if SourceAnalysis.of(state).picking else ()
        return {NO_DAMPING: "none" if role == "D" else "choose…"} | {
            f.name: f"{f.name} ({f.size})" for f in found
        }

    choice = Choice(
        f"{meaning} {role}", NO_DAMPING, options, visible=lambda state: SourceAnalysis.of(state).picking
    )
    choice.linked = False
    return choice


class SourceAnalysis(Analysis):
    """The model that the controls describe, and what they have on offer."""

    state: "Sources"

    @derived
    def models(self) -> dict[str, str]:
        """The label of each model on offer."""
        names = {key: example.label for key, example in EXAMPLES.items() if key != LOADED}
        return names | ({LOADED: self.state.loaded.name} if self.state.loaded else {})

    @derived
    def picking(self) -> bool:
        """Whether the user may pick M, D and K among the matrices that were read."""
        return bool(self.state.reading and self.state.reading.inventory and not self.state.reading.ambiguity)

    @derived
    def rotor(self) -> bool:
        """Whether a gyroscopic matrix is among those that were read."""
        return self.picking and any(map(is_skew, self.state.reading.matrices))

    @derived
    def supported(self) -> Problem | None:
        """The user's model, or the one that waits to be loaded, if it seems to hold supports."""
        P = self.state.reading and self.state.reading.unsolvable
        P = P or (self.model if self.state.example == LOADED else None)
        return P if P and supports_of(P).indices else None

    @derived
    def warnings(self) -> Sequence[str]:
        return with_conventions(self.model, self.state.spectrum.warnings)

    def reworded(self, text: str) -> str:
        return super().reworded(in_workbench_words(text))

    @derived
    def answers(self) -> dict[Any, str]:
        """The label of each answer to the open question about a file, if there is one."""
        ambiguity = self.state.reading and self.state.reading.ambiguity
        return (
            {choice: ANSWERS[ambiguity.option][choice] for choice in ambiguity.choices} if ambiguity else {}
        )

    @derived
    def chain(self) -> tuple[list[float], list[float], list[float]]:
        """The builder's masses, springs and dampers. A list that is too short repeats its last value."""
        masses = numbers_in("Masses", self.state.masses)
        links = len(row_links(len(masses), parse_ends(self.state.ends, ("fixed", "free"))))
        springs, dampers = (numbers_in(name, self.settings.read(name)) for name in ("springs", "dampers"))
        return masses, (springs + springs[-1:] * links)[:links], (dampers + dampers[-1:] * links)[:links]

    @derived
    def chain_words(self) -> str:
        """The chain that the builder has understood, in words."""
        if self.state.example != BUILT:
            return ""
        masses, springs, dampers = self.chain
        lists = [" ".join(map(number, values)) or "none" for values in (springs, dampers)]
        return (
            f"{plural(len(masses), 'mass', 'masses')} and {plural(len(springs), 'link')}, "
            f"with the springs {lists[0]} and the "
            f"dampers {lists[1]}. A short list repeats its last value."
        )

    @derived
    def model(self) -> Any:
        """The chosen model, without added dampers."""
        if self.state.example == LOADED and self.state.loaded:
            return self.state.loaded.problem
        if self.state.example == BUILT:
            return models.chain(*self.chain, ends=self.state.ends)
        return models.preset(PRESETS[self.state.example])

    @derived
    def is_sparse(self) -> bool:
        """Whether only the lowest modes of the model are computed."""
        return isinstance(self.model, SparseQEP)

    @derived
    def scene(self) -> Hashable:
        return self.model

    @derived
    def link_caveat(self) -> str:
        return "It holds the controls, but not your model." if self.state.example == LOADED else ""


class Sources(PageState):
    """The model beneath the added dampers. A failed load leaves the previous one in place."""

    _analysis_class: ClassVar[type[Analysis]] = SourceAnalysis
    _examples = EXAMPLES

    loaded = Parameter[Loaded | None]("The user's model", None)
    reading = Parameter[Any]("The files being read", None)
    example = Choice("Start from", next(iter(EXAMPLES)), lambda state: SourceAnalysis.of(state).models)
    masses = _field("Masses", "1 2 1")
    springs = _field("Springs, left to right", "1")
    dampers = _field("Dampers, left to right", "0.2 0")
    ends = Choice("Ends", "fixed-free", ENDS, visible=lambda state: state.example == BUILT)
    pick_m, pick_d, pick_k = _pick("M", "Mass"), _pick("D", "Damping"), _pick("K", "Stiffness")
    answer = Choice[Any](
        "The file means",
        None,
        lambda state: SourceAnalysis.of(state).answers,
        visible=lambda state: bool(SourceAnalysis.of(state).answers),
    )
    answer.linked = False
    speed = Words(
        "Speed of rotation in rad/s",
        "",
        _speed,
        hint="It multiplies the gyroscopic matrix",
        visible=lambda state: SourceAnalysis.of(state).rotor,
    )
    speed.linked = False

    def receive_files(self, files: Mapping[str, bytes]) -> None:
        """Take a model from files. A part of one joins the parts that are waiting.

        A mesh alone gives the user's model its geometry.

        If the files leave a question open, `reading.question` puts it, and the model stays as it was.

        Parameters
        ----------
        files : mapping of str to bytes
            The contents of each file, by its name.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.WorkbenchState()
        >>> state.receive_files({"M.csv": b"2"})
        >>> state.reading.question
        'M.csv holds one matrix. Now add M or K.'
        >>> state.receive_files({"K.csv": b"8"})
        >>> state.problem.K
        array([[8.]])
        """
        waiting = self.reading
        if self.example == LOADED and self.loaded and not (waiting and waiting.question):
            meshed = with_uploaded_mesh(self.loaded.problem, files, **READING)
            if meshed is not None:
                # Read again, as for other picks, the model finds this mesh by itself.
                both = waiting and not isinstance(waiting.content, str) and {**waiting.content, **files}
                self._adopt(meshed, self.loaded.name, replace(waiting, content=both) if both else waiting)
                return
        self._continue(Reading(dict(files)))
        if waiting and waiting.lacks_matrices and self.reading.lacks_matrices:
            self._continue(Reading({**waiting.content, **files}))

    def receive_text(self, text: str) -> None:
        """Take a model from matrices that are written out.

        Parameters
        ----------
        text : str
            The matrices, as they would be pasted.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.WorkbenchState()
        >>> state.receive_text("M = [1 0; 0 2]; K = [2 -1; -1 1]")
        >>> state.problem.M.diagonal()
        array([1., 2.])
        """
        self._continue(Reading(text))

    def confirm(self) -> None:
        """Go on reading with the user's `answer`, or with the matrices in `pick_m`, `pick_d` and `pick_k`.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.WorkbenchState()
        >>> state.receive_text("first = [2 -1; -1 1]; second = [1 0; 0 2]")
        >>> state.update(pick_m="second", pick_k="first")
        >>> state.confirm()
        >>> state.problem.M.diagonal()
        array([1., 2.])
        """
        reading = self.reading
        if reading.ambiguity:
            self._continue(
                replace(reading, options={**reading.options, reading.ambiguity.option: self.answer})
            )
        elif NO_DAMPING in (self.pick_m, self.pick_k):
            raise QEPError("Choose a matrix for M and one for K.")
        else:
            # D=0 would drop structural damping too, so it is passed only to decline a matrix.
            D = self.pick_d or (0 if reading.inventory.finds_damping(self.pick_m, self.pick_k) else None)
            speed = _speed(self.speed) if SourceAnalysis.of(self).rotor else None
            self._continue(reading, (self.pick_m, D, self.pick_k), speed)

    def remove_supports(self) -> None:
        """Remove the coordinates that look like supports from the user's model, as `QEP.without` does.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.WorkbenchState()
        >>> state.receive_text("M = [0 0; 0 2]; K = [0 0; 0 8]")
        >>> state.remove_supports()
        >>> state.problem.labels
        ('DOF 2',)
        """
        if not (P := SourceAnalysis.of(self).supported):
            raise QEPError("No coordinate of the model looks like a support.")
        reading = self.reading
        name = reading.name if reading and reading.unsolvable else cast(Loaded, self.loaded).name
        self._adopt(
            _without_supports(P),
            name,
            reading and replace(reading, question="", unsolvable=None, without_supports=True),
        )

    def _continue(self, reading: Reading, picks: tuple[Any, ...] = (), speed: float | None = None) -> None:
        """Load the model, or put the question that stands in the way."""
        Store.of(self).report("Reading…")
        try:
            inventory = reading.read()
            reading = replace(reading, inventory=inventory, ambiguity=None, question="", unsolvable=None)
            usable = sum(found.is_square and not found.error for found in inventory.matrices)
            obstacle = None if picks else inventory.obstacle
            if obstacle and usable and not isinstance(obstacle, Ambiguity):
                cause = str(obstacle).partition(" Found: ")[0]  # The controls list what was found.
                question = f"{cause} {PICK_THEM}"
                if usable == 1 and isinstance(obstacle, Unassigned):
                    question = f"{reading.name} holds one matrix. Now add M or K."
                self.update(reading=replace(reading, question=question), **self._picked([NO_DAMPING] * 3))
                return
            P = inventory.assemble(*picks, speed=speed)
        except Ambiguity as ambiguity:
            self.update(reading=replace(reading, ambiguity=ambiguity, question=str(ambiguity)))
            return
        if reading.without_supports:
            P = _without_supports(P)
        names = [name or NO_DAMPING for name in picks or (inventory.proposal or {}).values()]
        changes = self._picked(names) | ({"speed": ""} if speed is None else {})
        if len(empty := supports_of(P).empty) not in (0, P.n):
            question = (
                f"There is neither mass, damping nor stiffness at {named_coordinates(empty, P.labels)}, as "
                "at supports. The model can be solved once they are removed."
            )
            self.update(reading=replace(reading, question=question, unsolvable=P), **changes)
        else:
            self._adopt(P, reading.name, reading, **changes)

    def _adopt(self, P: Problem, name: str, reading: Reading | None, **changes: Any) -> None:
        """Solving comes first, so that a problem that is not regular never replaces a good one."""
        Store.of(self).report(f"Solving for {plural(P.n, 'coordinate')}…")
        P = P.replace(labels=P.labels or labels_of(P))
        spectrum_for(P, None, None, vectors=isinstance(P, QEP))
        notice = " ".join([f"Loaded {name}, with {plural(P.n, 'coordinate')}.", *plain_notes(P)])
        self.update(loaded=Loaded(P, name), reading=reading, example=LOADED, **changes, notice=notice)

    @staticmethod
    def _picked(names: Any) -> dict[str, Any]:
        return dict(zip(("pick_m", "pick_d", "pick_k"), names, strict=True))
