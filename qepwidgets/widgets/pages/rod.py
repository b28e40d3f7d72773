"""Example 19's stand-in: a rod with massless nodes, live at full size."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets
import numpy as np

from qepwidgets import models
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.deflation.linearizations import j_hermitian
from qepwidgets.core.deflation.zero import deflate_infinite
from qepwidgets.core.design.family import DampingFamily
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.core.solver.lowrank.description import family_warnings
from qepwidgets.core.solver.lowrank.modal_damping import modal_problem
from qepwidgets.models.continuous import ROD_DAMPERS, ROD_SIZE, rescaled_nodes
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.apart import run_apart
from qepwidgets.widgets.component import Group
from qepwidgets.widgets.controls import Button
from qepwidgets.widgets.layout import box, row
from qepwidgets.widgets.pages.families import Families
from qepwidgets.widgets.pages.paper import example_choice, paper_preset
from qepwidgets.widgets.parameters import Integer, Number, Parameter
from qepwidgets.widgets.reactive import Reactive
from qepwidgets.widgets.state import PageState
from qepwidgets.widgets.store import Store, derived
from qepwidgets.widgets.tables import Table
from qepwidgets.widgets.text import Text

# The stand-in's five dampers, and where further ones go.
PLACES = (*ROD_DAMPERS, 530, 1060, 1480)
ALGORITHMS = {"qr": "Algorithm 16 (QR)", "svd": "Algorithm 17 (SVD)"}
# Dense eigenvalues up to this order take a second at most, and need no Stop.
QUICK_ORDER = 1000
NODES = tuple(f"node{i + 1}" for i in range(len(PLACES)))
EXAMPLES = {
    "19": paper_preset("19", n=ROD_SIZE, rank=len(ROD_DAMPERS), viscosity=10.0, **dict.fromkeys(NODES, 0))
}
# Rods that are diagonalised already, by their size. The first state that needs one takes it.
READY: dict[int, QEP] = {}


def prepare_rod() -> None:
    """Diagonalise the rod that the page opens on. A server does so once, and its kernels inherit that."""
    READY[ROD_SIZE] = rod = models.rod(ROD_SIZE, [])
    modal_problem(rod)
    family_warnings(rod)


class Node(Integer):
    """The node of one damper, counted from 1. A stored 0 keeps its default place along the rod, at any n."""

    def __init__(self, damper: int) -> None:
        super().__init__(
            f"Damper {damper + 1} at node",
            0,
            1,
            lambda state: state.n,
            visible=lambda state: state.rank > damper,
        )
        self._damper = damper

    def fit(self, state: Reactive, stored: Any) -> int:
        return super().fit(state, stored or rescaled_nodes(PLACES, state.n)[self._damper] + 1)


class RodAnalysis(Analysis):
    """The rod and its dampers, with nothing that needs the dense damped problem."""

    state: "RodState"

    def __init__(self, state: "RodState") -> None:
        super().__init__(state)
        self._families = Families()

    @derived
    def structure(self) -> QEP:
        self.settings.report(f"Diagonalising the rod with {self.state.n} nodes…")
        return READY.pop(self.state.n, None) or models.rod(self.state.n, [])

    @derived
    def nodes(self) -> list[int]:
        """The node of each damper, counted from 0."""
        return [self.settings.read(name) - 1 for name in NODES[: self.state.rank]]

    @derived
    def family(self) -> DampingFamily:
        """The rod under these dampers, at any viscosity."""
        return self._families.on(self.structure, self.nodes)

    def vector(self, index: int) -> Array:
        return self.quietly(
            self.family.eigenvector, self.state.viscosity, self.state.spectrum.eigenvalues[index]
        )

    @derived
    def sketch(self) -> Spec:
        return super().sketch | {"dampers": [(node, None) for node in self.nodes if self.state.viscosity]}

    @derived
    def ranks(self) -> tuple[int, int, int]:
        """r, m and k of the reversed polynomial."""
        r = self.structure.factorization("M").rank
        k = self.state.spectrum.count("infinite") - (self.state.n - r)
        return r, self.state.n - k, k

    @derived
    def summary(self) -> str:
        r, m, k = self.ranks
        s = self.state.spectrum
        return (
            f"Of {self.state.n - r} massless nodes, "
            f"{self.state.n - r - k} {'is' if self.state.n - r - k == 1 else 'are'} damped: "
            f"{plural(s.count('infinite'), 'infinite eigenvalue')} and {m + r} finite, "
            f"{s.count('overdamped')} of them real. "
            f"The smallest |λ| is {number(abs(s.eigenvalues[0]), 6)}. {self.outlook}"
        )

    @derived
    def setting(self) -> str:
        """The positions of the sliders, in words."""
        state = self.state
        return (
            f"n = {state.n}, viscosity {number(state.viscosity)} at nodes {[node + 1 for node in self.nodes]}"
        )


class RodState(PageState):
    """The rod with up to eight dampers. A step costs O(n²), after one modal decomposition for each n.

    Attributes
    ----------
    example : str
        Always "19": the rod is a stand-in for that example.
    n : int
        The number of nodes, from 20 to 1602.
    viscosity : float
        That of each damper.
    rank : int
        The number of dampers.
    node1, node2, node3, node4, node5, node6, node7, node8 : int
        The node of each damper, counted from 1.
    checks : tuple
        A row for each `cross_check` so far.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.RodState()
    >>> state.update(n=40, rank=0)
    >>> state.spectrum.count("infinite")
    6
    """

    _analysis_class = RodAnalysis
    _examples = EXAMPLES

    example = example_choice(EXAMPLES)
    n = Integer("Nodes n", ROD_SIZE, 20, ROD_SIZE)
    viscosity = Number("Viscosity", 10.0, 1e-3, 1e3, log=True, zero=True, step=0.02, hint="Of each damper")
    rank = Integer(
        "Number of dampers", len(ROD_DAMPERS), 0, len(PLACES), hint="The rank of D, if their nodes differ"
    )
    node1, node2, node3, node4, node5, node6, node7, node8 = map(Node, range(len(PLACES)))
    checks = Parameter[tuple[Any, ...]]("Cross-checks", ())

    @derived
    def problem(self) -> QEP:
        """The dense matrices, which the sliders do not need."""
        return RodAnalysis.of(self).family.problem(self.viscosity)

    @derived
    def spectrum(self) -> Spectrum:
        """All eigenvalues, from those at the last position of the sliders."""
        return RodAnalysis.of(self).family.spectrum(self.viscosity)

    def cross_check(self, method: str) -> None:
        """Deflate by a dense algorithm, compare with the fast eigenvalues, and add a row to `checks`.

        Parameters
        ----------
        method : {"qr", "svd"}
            Algorithm 16 or 17.

        Examples
        --------
        >>> from qepwidgets.widgets import pages
        >>> state = pages.RodState()
        >>> state.n = 40
        >>> state.cross_check("svd")
        >>> state.checks[-1][:2]
        ('Algorithm 17 (SVD)', 37)
        """
        start = time.perf_counter()
        Store.of(self).report("Deflating the infinite eigenvalues…", 0.05)
        deflation = deflate_infinite(self.problem, method)
        size = deflation.m + deflation.r
        Store.of(self).report(f"Dense eigenvalues of order {size}…", 0.3)
        form = RodAnalysis.of(self).quietly(j_hermitian, deflation.reduced.reverse())
        dense = 1 / (
            run_apart(np.linalg.eigvals, form.A) if size > QUICK_ORDER else np.linalg.eigvals(form.A)
        )
        fast = self.spectrum.eigenvalues[np.isfinite(self.spectrum.eigenvalues)]
        distance = max(_farthest(dense, fast), _farthest(fast, dense))
        counts = deflation.r, deflation.m, deflation.k, size, deflation.removed
        seconds = number(time.perf_counter() - start, 2)
        self.update(
            checks=(
                *self.checks,
                (ALGORITHMS[method], *counts, number(distance, 2), seconds, RodAnalysis.of(self).setting),
            )
        )


def _farthest(values: Array, others: Array) -> float:
    """The largest relative distance from one of the values to the nearest of the others."""
    return max(float(np.abs(others - value).min() / abs(value)) for value in values)


class RodCounts(Table):
    """The counts of Theorem 11 for the reversed polynomial.

    Parameters
    ----------
    state : RodState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.RodState()
    >>> state.n = 40
    >>> pages.RodCounts(state).content["rows"][0]["cells"]
    ['r = rank M', '37']
    """

    def __init__(self, state: RodState, **options: Any) -> None:
        super().__init__(
            state, ["quantity", "value"], _count_rows, **{"title": "Theorem 11, with M = GG*", **options}
        )


def _count_rows(state: RodState) -> Sequence[tuple[str, object]]:
    r, m, k = RodAnalysis.of(state).ranks
    return [
        ("r = rank M", r),
        ("m = rank [D G]", m),
        ("k = n − m", k),
        ("infinite eigenvalues, n − r + k", state.spectrum.count("infinite")),
        ("size of H, m + r", m + r),
        ("solved by", state.spectrum.method),
    ]


class RodCrossCheck(Group, ipywidgets.VBox):
    """Runs the paper's dense algorithms on request, and lists how far they are from the fast method.

    Parameters
    ----------
    state : RodState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.RodState()
    >>> state.n = 40
    >>> words, buttons, table = pages.RodCrossCheck(state).children[0].children
    >>> state.cross_check("qr")
    >>> table.content["rows"][0]["cells"][0]
    'Algorithm 16 (QR)'
    """

    def __init__(self, state: RodState, **options: Any) -> None:
        header = ["method", "r", "m", "k", "size", "infinite", "largest relative difference", "seconds", "at"]
        words = (
            "The sliders use a method that costs O(n²). The paper's dense algorithms cost O(n³): "
            "up to a minute at full size, and a moment with fewer nodes."
        )
        buttons = [
            Button(state, f"Run {name}", partial(state.cross_check, method))
            for method, name in ALGORITHMS.items()
        ]
        table = Table(state, header, lambda state: state.checks, title="Dense against fast")
        super().__init__(
            [box("qep-stack", Text(state, lambda _: words), row(buttons), table)], "qep-stack", **options
        )
