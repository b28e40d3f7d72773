"""The one object that links controls and views."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.geometry.geometry import Geometry
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP, with_modal_ratios
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.core.problem.undamped import UndampedModes
from qepwidgets.core.solver import solve
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.parameters import Integer, Number, Parameter
from qepwidgets.widgets.reactive import Reactive
from qepwidgets.widgets.selection import Omega, Selected, SelectedNode
from qepwidgets.widgets.settings import Example, Settings
from qepwidgets.widgets.store import derived

MOST_STEPS = 99


def _default_index(state: Any) -> int:
    return Analysis.of(state).default_index


def _geometry(state: Any) -> Geometry | None:
    return Analysis.of(state).geometry


class State(Reactive):
    """Parameters, and everything that follows from them. Controls write it, and views observe it.

    Every parameter is a trait: it can be read, set, observed, and linked to any widget. So are `selected`,
    `omega`, `node`, `step` and `notice`. `problem`, `spectrum` and `modes` follow, each computed once.

    Parameters
    ----------
    model : QEP, SparseQEP or callable
        A problem gets the parameters `damping`, a factor on D, and `rank`, the number of D's strongest
        directions that are kept. A function builds the problem from the values of `parameters`, by name.
        A sparse problem has no `rank`, and its spectrum covers the lowest 10 modes.
    **parameters : Number, Integer or Choice
        One for each argument of the function.

    Attributes
    ----------
    problem : QEP
        The problem at the present values.
    spectrum : Spectrum
        Its eigenvalues and eigenvectors.
    modes : UndampedModes
        The frequencies of λ²M + K, and which of their modes are undamped.
    selected : int or None
        The index of the selected eigenvalue. It follows that eigenvalue while a slider moves.
    omega : float or None
        The selected frequency of λ²M + K.
    node : int or None
        The number of the node that is selected in `ModeDrawing`, if the problem has a geometry.
    step : int
        The step that `AlgorithmSteps` shows, counted from 1.
    notice : str
        A remark for `Summary`, which the next change clears.
    modified : bool
        Whether a control has left the example, or the starting values where there is none.
    parameters : dict
        The declaration of each parameter, by name.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> from qepwidgets import widgets as w
    >>> state = w.State(lambda d: qw.QEP(1, d, 4), d=w.Number("Damping", 1, 0, 10))
    >>> state.spectrum.count("overdamped")
    0
    >>> state.d = 5
    >>> state.spectrum.eigenvalues.real
    array([-1., -4.])

    Any slider can drive it:

    >>> import ipywidgets
    >>> slider = ipywidgets.FloatSlider(max=10)
    >>> _ = ipywidgets.link((state, "d"), (slider, "value"))
    >>> slider.value = 4
    >>> state.d
    4.0
    """

    _examples: ClassVar[Mapping[str, Example]] = {}
    _restarted: ClassVar[tuple[str, ...]] = ()
    _analysis_class: ClassVar[type[Analysis]] = Analysis

    omega = Omega("Selected ω", None, hint="A natural frequency of the system without its damping")
    selected = Selected("The selected eigenvalue", _default_index)
    node = SelectedNode("Node", _geometry)
    step = Integer("The step of the algorithm", 1, 1, MOST_STEPS)
    notice = Parameter("Notice", "")

    def __init__(self, model: Problem | Callable[..., Problem], /, **parameters: Parameter[Any]) -> None:
        own = _declared(type(self))
        for name, parameter in parameters.items():
            if not isinstance(parameter, Parameter):
                raise QEPError(f"{name} is {parameter!r}. Declare it as a Number, an Integer or a Choice.")
            if (hasattr(type(self), name) and name not in ("omega", "node")) or name in _LINK_WORDS:
                raise QEPError(f"The name {name!r} has a meaning of its own in a state. Choose another.")
        if isinstance(model, QEP | SparseQEP):
            if parameters:
                raise QEPError(
                    "A QEP is fixed. To vary it, pass a function of the parameters that builds it."
                )
            model, parameters = _with_damping_controls(model)
        _check_builder(model, parameters)
        super().__init__(parameters | own | parameters)
        self._build, self._arguments = model, tuple(parameters)
        settings = Settings(self, _own_controls(self.parameters), self._examples, self._restarted)
        self._analysis_class(self)
        # The examples on offer may come from the analysis, so the default one is applied last.
        settings.stored |= settings.baseline()
        self._start_observing()

    def __repr__(self) -> str:
        settings = Settings.of(self)
        shown = ", ".join(f"{name}={settings.read(name)!r}" for name in settings.controls)
        return f"{type(self).__name__}({shown})"

    @derived
    def problem(self) -> Any:
        """The problem at the present parameter values."""
        P = self._build(**{name: Settings.of(self).read(name) for name in self._arguments})
        if not isinstance(P, QEP | SparseQEP):
            raise QEPError(f"The model returned a {type(P).__name__}. Return qepwidgets.QEP(M, D, K).")
        return P

    @derived
    def spectrum(self) -> Spectrum:
        """The eigenvalues of `problem`."""
        return solve(self.problem)

    @derived
    def modes(self) -> UndampedModes:
        """The frequencies of λ²M + K, and which of their modes are undamped."""
        return undamped_modes(self.problem)

    @derived
    def modified(self) -> bool:
        """Whether a control has left the example, or the starting values where there is none."""
        return Settings.of(self).is_modified()

    def reset(self) -> None:
        """Return to the example, or to the starting values where there is none.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> from qepwidgets import widgets as w
        >>> state = w.State(qw.QEP(1, 2, 5))
        >>> state.damping = 2
        >>> state.reset()
        >>> state.damping, state.modified
        (1.0, False)
        """
        Settings.of(self).reset()


class PageState(State):
    """A state whose parameters, examples and `problem` are declared in its class.

    A subclass may set three hooks:

    `_examples`
        Its presets, by the value of its parameter `example`.
    `_restarted`
        Parameters that choosing an example resets, besides `omega` and `selected`, though changing them
        does not leave it.
    `_analysis_class`
        The subclass of `Analysis` that derives what its views show.
    """

    def __init__(self) -> None:
        super().__init__(lambda: self.problem)


Source = State | Problem

# The server and the page read these from a link.
_LINK_WORDS = ("token", "theme", "template", "example")


def as_state(source: Source) -> State:
    """A widget that is given a problem makes a state of its own."""
    if not isinstance(source, State | QEP | SparseQEP):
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


def _own_controls(parameters: Mapping[str, Parameter[Any]]) -> list[str]:
    """The parameters that have a control, without those that every state has."""
    return [
        name
        for name, parameter in parameters.items()
        if parameter.has_control and parameter is not vars(State).get(name)
    ]


def _check_builder(build: Any, parameters: Mapping[str, Any]) -> None:
    try:
        inspect.signature(build).bind(**parameters)
    except TypeError as error:
        raise QEPError(
            f"The model cannot be built from these parameters: {error}. "
            "Pass a QEP, or a function with one argument for each parameter."
        ) from None


def _with_damping_controls(P: Problem) -> tuple[Callable[..., Problem], dict[str, Parameter[Any]]]:
    """Vary a fixed problem by a factor on D, and a dense one by keeping only its strongest directions."""
    factor = Number("Damping factor", 1.0, 1e-3, 1e3, log=True, zero=True, hint="Multiplies D")
    if isinstance(P, SparseQEP):

        def scaled(damping: float) -> SparseQEP:
            return P if damping == 1 else with_modal_ratios(P.replace(D=damping * P.D), P.modal_damping)

        return scaled, {"damping": factor}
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
        "damping": factor,
    }
