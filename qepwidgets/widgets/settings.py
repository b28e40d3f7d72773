"""The rules by which a state's parameters change: its examples, its layout options and its selection."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qepwidgets.widgets.parameters import Parameter
from qepwidgets.widgets.reactive import Reactive
from qepwidgets.widgets.selection import Omega
from qepwidgets.widgets.store import Store


@dataclass(frozen=True)
class Example:
    """A preset: the parameter values that define it, and a caveat to show wherever it does."""

    label: str
    values: Mapping[str, Any]
    caveat: str = ""


class Settings(Store):
    """The store of a `State`. It applies the examples, and keeps ω and the selection in step.

    Parameters
    ----------
    state : State
        The state whose parameters are held.
    controls : sequence of str
        The parameters that have a control, without those that every state has.
    examples : mapping of str to Example
        The presets, by the value of the parameter `example`. There may be none.
    restarted : sequence of str
        Parameters that choosing an example resets, though changing them does not leave it. `omega`,
        `selected` and `node` always are.
    """

    def __init__(
        self,
        state: Reactive,
        controls: Sequence[str],
        examples: Mapping[str, Example],
        restarted: Sequence[str],
    ) -> None:
        super().__init__(state)
        self.controls, self.examples = controls, examples
        self._restarted = ("omega", "selected", "node", *restarted)
        self._options: dict[str, bool] = {}  # the parameters of the layout, and whether each is in use

    @property
    def example(self) -> Example:
        """The example that is chosen."""
        return self.examples[self.read("example")]

    @property
    def selects_omega(self) -> bool:
        """False where a model has taken the name `omega` for a parameter of its own."""
        return isinstance(self.parameters["omega"], Omega)

    def baseline(self) -> dict[str, Any]:
        """What is stored when the present example has just been chosen."""
        defaults = {name: parameter.default for name, parameter in self.parameters.items()}
        if not self.examples:
            return defaults
        return {**defaults, **self.example.values, "example": self.read("example")}

    def is_modified(self) -> bool:
        """Whether a control has left the example, or the starting values where there is none."""
        baseline = self.baseline()
        names = self.example.values if self.examples else self.controls
        return any(
            self.read(name) != self.parameters[name].fit(self.state, baseline[name])
            for name in names
            if self.raw(name) != baseline[name]
        )

    def reset(self) -> None:
        """Return to the example or the starting values, keep the layout, and tell the observers."""
        if self.examples:
            self.state.update(example=self.read("example"))
        else:
            self.stored = self.baseline() | {name: self.stored[name] for name in self._options}
            self.notify()

    def add_option(self, stem: str, parameter: Parameter[Any]) -> str:
        """Add a parameter of the page's layout under the first free name, and return that name."""
        names = (f"{stem}{number if number > 1 else ''}" for number in itertools.count(1))
        name = next(name for name in names if name not in self.parameters or self._options.get(name) is False)
        self.add(name, parameter)
        self._options[name] = True
        return name

    def release_option(self, name: str) -> None:
        """Return an option to its default, and let the next widget that needs one have its name."""
        self.stored[name], self._options[name] = self.parameters[name].default, False

    def apply(self, changes: Mapping[str, Any]) -> None:
        """Clear the notice, and set a newly chosen example's values before the other changes."""
        self._follow_selection()
        self.stored["notice"] = ""
        if self.examples and "example" in changes:
            names = list(self.parameters)
            super().apply(
                {name: changes[name] for name in names[: names.index("example") + 1] if name in changes}
            )
            baseline = self.baseline()
            self.stored |= {name: baseline[name] for name in (*self.example.values, *self._restarted)}
        super().apply(changes)
        self._couple_selection(changes)

    def _follow_selection(self) -> None:
        """Remember where the selected eigenvalue is now, so that small steps never lose it."""
        memo = self.memos.get("selected")
        if self.stored["selected"] and memo and self.is_current(memo) and memo.value is not None:
            self.stored["selected"] = self.parameters["selected"].check(self.state, memo.value)

    def _couple_selection(self, changes: Mapping[str, Any]) -> None:
        """Choosing ω selects iω, and selecting an undamped eigenvalue chooses its ω where one is in use."""
        if not self.selects_omega:
            return
        if changes.get("selected") is not None and "omega" not in changes:
            eigenvalue = self.stored["selected"].eigenvalue
            if eigenvalue.real == 0 and eigenvalue.imag != 0 and "omega" in self.memos:
                self.stored["omega"] = abs(eigenvalue)
        elif changes.get("omega") is not None and "selected" not in changes:
            self.stored["selected"] = None
