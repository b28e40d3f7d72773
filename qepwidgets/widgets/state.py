"""The one object that links controls and views."""

import inspect
import itertools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.qep import QEP
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.parameters import Integer, Number, Parameter
from qepwidgets.widgets.reactive import derived
from qepwidgets.widgets.selection import Omega, Selected

MOST_STEPS = 99


@dataclass(frozen=True)
class Example:
    """A preset: the parameter values that define it, and a caveat to show wherever it does."""

    label: str
    values: Mapping[str, Any]
    caveat: str = ""


class State(Analysis):
    """Parameters, and everything that follows from them. Controls write it, and views observe it.

    `State(P)` holds a problem, with the parameters `damping` (a factor on D) and `rank` (the number of D's
    strongest directions that are kept). `State(build, name=Number(...), ...)` holds `build(name=..., ...)`.

    Every parameter is an attribute that can be read and set. So are `selected`, the index of an eigenvalue,
    and `omega`, an undamped frequency. `problem`, `spectrum` and `modes` follow, each computed once.
    """

    _examples: ClassVar[Mapping[str, Example]] = {}
    # Choosing an example resets these too, though changing them does not leave it.
    _restarted: ClassVar[tuple[str, ...]] = ("omega", "selected")

    omega = Omega("Selected ω", None, hint="A natural frequency of the system without its damping")
    selected = Selected("The selected eigenvalue", None)
    step = Integer("The step of the algorithm", 1, 1, MOST_STEPS)
    notice = Parameter("Notice", "")

    def __init__(self, model: QEP | Callable[..., QEP], /, **parameters: Parameter[Any]) -> None:
        own = _declared(type(self))
        for name, parameter in parameters.items():
            if not isinstance(parameter, Parameter):
                raise QEPError(f"{name} is {parameter!r}. Declare it as a Number, an Integer or a Choice.")
            if (hasattr(type(self), name) and name != "omega") or name in _LINK_WORDS:
                raise QEPError(f"The name {name!r} has a meaning of its own in a state. Choose another.")
        if isinstance(model, QEP):
            if parameters:
                raise QEPError(
                    "A QEP is fixed. To vary it, pass a function of the parameters that builds it."
                )
            model, parameters = _with_damping_controls(model)
        _check_builder(model, parameters)
        super().__init__(parameters | own | parameters)
        self._build, self._arguments = model, tuple(parameters)
        self._options: list[str] = []
        self._stored |= self._baseline()

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={self._read(name)!r}" for name in self._own_controls())
        return f"{type(self).__name__}({shown})"

    @derived
    def problem(self) -> QEP:
        """The problem at the present parameter values."""
        P = self._build(**{name: self._read(name) for name in self._arguments})
        if not isinstance(P, QEP):
            raise QEPError(f"The model returned a {type(P).__name__}. Return qepwidgets.QEP(M, D, K).")
        return P

    @derived
    def modified(self) -> bool:
        """Whether a control has left the example, or the starting values where there is none."""
        baseline = self._baseline()
        names = self._example.values if self._examples else self._own_controls()
        return any(
            self._read(name) != self.parameters[name].fit(self, baseline[name])
            for name in names
            if self._raw(name) != baseline[name]
        )

    def reset(self) -> None:
        """Return to the example, or to the starting values where there is none."""
        if self._examples:
            self.update(example=self.example)
        else:
            self._stored = self._baseline() | {name: self._stored[name] for name in self._options}
            self._notify()

    @property
    def _example(self) -> Example:
        return self._examples[self.example]

    @derived
    def _scene(self) -> Hashable:
        """Axes are fitted afresh when this changes, and hold still otherwise."""
        return self.example if self._examples else None

    def _baseline(self) -> dict[str, Any]:
        """What is stored when the present example has just been chosen."""
        defaults = {name: parameter.default for name, parameter in self.parameters.items()}
        if not self._examples:
            return defaults
        return {**defaults, **self._example.values, "example": self.example}

    def _own_controls(self) -> list[str]:
        """The parameters of this state that have a control, without those that every state has."""
        return [
            name
            for name, parameter in self.parameters.items()
            if parameter.has_control and parameter is not vars(State).get(name) and name not in self._options
        ]

    def _add_option(self, stem: str, parameter: Parameter[Any]) -> str:
        """Add a parameter of the page's layout, under the first free name."""
        names = (f"{stem}{number if number > 1 else ''}" for number in itertools.count(1))
        name = next(name for name in names if name not in self.parameters)
        self.parameters[name], self._stored[name] = parameter, parameter.default
        self._options.append(name)
        return name

    def _apply(self, changes: Mapping[str, Any]) -> None:
        self._follow_selection()
        self._stored["notice"] = ""
        if self._examples and "example" in changes:
            names = list(self.parameters)
            super()._apply(
                {name: changes[name] for name in names[: names.index("example") + 1] if name in changes}
            )
            baseline = self._baseline()
            self._stored |= {name: baseline[name] for name in (*self._example.values, *self._restarted)}
        super()._apply(changes)
        self._couple_selection(changes)

    def _follow_selection(self) -> None:
        """Remember where the selected eigenvalue is now, so that small steps never lose it."""
        memo = self._memos.get("selected")
        if self._stored["selected"] and memo and self._is_current(memo) and memo.value is not None:
            self._stored["selected"] = self.parameters["selected"].check(self, memo.value)

    def _couple_selection(self, changes: Mapping[str, Any]) -> None:
        """Choosing ω selects iω, and selecting an undamped eigenvalue chooses its ω where one is in use."""
        if not self._selects_omega:
            return
        if changes.get("selected") is not None and "omega" not in changes:
            eigenvalue = self._stored["selected"].eigenvalue
            if eigenvalue.real == 0 and eigenvalue.imag != 0 and "omega" in self._memos:
                self._stored["omega"] = abs(eigenvalue)
        elif changes.get("omega") is not None and "selected" not in changes:
            self._stored["selected"] = None


class PageState(State):
    """A state whose parameters, examples and `problem` are declared in its class."""

    def __init__(self) -> None:
        super().__init__(lambda: self.problem)


Source = State | QEP

# The server and the page read these from a link.
_LINK_WORDS = ("token", "theme", "template", "example")


def as_state(source: Source) -> State:
    """A widget that is given a problem makes a state of its own."""
    if not isinstance(source, State | QEP):
        raise QEPError(
            f"A widget needs a QEP or a State, but got a {type(source).__name__}. Pass one of these."
        )
    return source if isinstance(source, State) else State(source)


def _declared(cls: type) -> dict[str, Parameter[Any]]:
    """The parameters of a class in the order of declaration: bases first, but those of every state last."""
    classes = [base for base in reversed(cls.__mro__) if base is not State]
    own = {
        name: value for base in classes for name, value in vars(base).items() if isinstance(value, Parameter)
    }
    common = {name: value for name, value in vars(State).items() if isinstance(value, Parameter)}
    return own | common | own


def _check_builder(build: Any, parameters: Mapping[str, Any]) -> None:
    try:
        inspect.signature(build).bind(**parameters)
    except TypeError as error:
        raise QEPError(
            f"The model cannot be built from these parameters: {error}. "
            "Pass a QEP, or a function with one argument for each parameter."
        ) from None


def _with_damping_controls(P: QEP) -> tuple[Callable[..., QEP], dict[str, Parameter[Any]]]:
    """Vary a fixed problem by a factor on D, and by keeping only its strongest directions."""
    D = P.factorization("D")
    full = P.n if D.defect else D.rank

    def build(rank: int, damping: float) -> QEP:
        if rank == full and damping == 1:
            return P
        if rank == full:
            return P.replace(D=damping * P.D)
        directions, strengths, _ = np.linalg.svd(D.F, full_matrices=False)
        W: Array = directions[:, :rank] * strengths[:rank]
        return P.replace(D=damping * W @ W.conj().T)

    return build, {
        "rank": Integer(
            "Rank of D", full, full if D.defect else 0, full, hint="Keeps D's strongest directions"
        ),
        "damping": Number("Damping factor", 1.0, 1e-3, 1e3, log=True, zero=True, hint="Multiplies D"),
    }
