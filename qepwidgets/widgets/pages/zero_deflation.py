"""Examples 9, 15, 20, 21 and the appendix: where the zeros go from P to S to H."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.deflation.counts import ZeroStructure, zero_structure
from qepwidgets.core.deflation.linearizations import pencil
from qepwidgets.core.deflation.result import TrimmedDeflation
from qepwidgets.core.deflation.steps import Step, block, step
from qepwidgets.core.deflation.zero import deflate_zero
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver import companion_qz
from qepwidgets.models import PAPER_EXAMPLES, paper_example
from qepwidgets.plots.eigenvalues import Overlay
from qepwidgets.plots.ladder import Rung, zero_ladder
from qepwidgets.plots.scales import Window, fit_window
from qepwidgets.plots.style import Spec
from qepwidgets.widgets.figure import FigureView
from qepwidgets.widgets.pages.paper import (
    KEYS,
    PaperAnalysis,
    PaperState,
    damping_factor,
    example_choice,
    method_choice,
    paper_preset,
)
from qepwidgets.widgets.parameters import Integer, Number
from qepwidgets.widgets.settings import Example, Settings
from qepwidgets.widgets.store import Store, derived
from qepwidgets.widgets.tables import Table


def _preset(name: str) -> Example:
    P = paper_example(KEYS[name])
    ranks = {"rank_k": P.factorization("K").rank, "rank": zero_structure(P).rank_D}
    return paper_preset(name, n=P.n, **ranks, damping=1.0)


EXAMPLES = {name: _preset(name) for name in ("21", "20", "9-1", "9-2", "15", "appendix-7", "appendix-10")}


class ZeroDeflationAnalysis(PaperAnalysis):
    """The counts of Theorem 11, and how near to zero each method gets."""

    state: "ZeroDeflationState"

    @derived
    def counts(self) -> ZeroStructure:
        """The ranks r and m of Theorem 11, and the criteria that go with them."""
        return zero_structure(self.state.problem)

    @derived
    def deflation(self) -> TrimmedDeflation:
        """The deflation of the zeros by the chosen method."""
        return deflate_zero(self.state.problem, self.state.method)

    @derived
    def steps(self) -> Sequence[Step]:
        if self.counts.semidefinite:
            return self.deflation.steps
        text = (
            "D is indefinite, so Algorithms 16 and 17 do not apply. "
            "The pencil S = A + λE can still be built. "
            "Its A is singular, so 0 is one of its eigenvalues."
        )
        A, E = self.quietly(pencil, self.state.problem, "S")
        return [step("No deflation", text, block("A", A, (self.state.n,)), block("E", E, (self.state.n,)))]

    @derived
    def decisions(self) -> Sequence[RankDecision]:
        return self.counts.decisions

    @derived
    def qz_eigenvalues(self) -> Array:
        """The eigenvalues by plain QZ."""
        return companion_qz(self.state.problem)

    @derived
    def zeros(self) -> tuple[int, int]:
        """The multiplicities of 0 in P and in S, whose determinants differ by the factor λⁿ⁻ʳ."""
        zeros = self.state.spectrum.count("zero")
        return zeros, zeros - (self.counts.n - self.counts.r)

    @derived
    def shifted(self) -> Array:
        """The eigenvalues by plain QZ, with K + εI for K."""
        P = self.state.problem
        return companion_qz(P.replace(K=P.K + self.state.epsilon * np.eye(P.n)))

    @derived
    def rungs(self) -> list[Rung]:
        """The eigenvalues by each method, as the rows of `ZeroLadder`."""
        in_P, in_S = self.zeros
        rungs = [
            Rung("QZ, <i>K</i> + <i>εI</i>", self.shifted, in_P),
            Rung("QZ on <i>P</i>", self.qz_eigenvalues, in_P),
            Rung("QZ on <i>S</i>", self.quietly(pencil, self.state.problem, "S").eigenvalues(), in_S),
        ]
        if self.counts.semidefinite:
            rungs.append(Rung("QZ on <i>H</i>", self.deflation.pencil.eigenvalues(), 0))
        return [*rungs, Rung("<b>solve</b>", self.state.spectrum.eigenvalues, in_P)]

    @derived
    def overlay(self) -> Overlay:
        return Overlay(baseline=self.qz_eigenvalues, caption="At this scale plain QZ looks right.")

    @derived
    def window(self) -> Window:
        return fit_window(self.state.spectrum.eigenvalues, log=False)

    @derived
    def summary(self) -> str:
        in_P, in_S = self.zeros
        if not in_P:
            return "K has full rank, so no eigenvalue is zero and there is nothing to deflate."
        if not self.counts.semidefinite:
            where = (
                f"S keeps {in_S}, although [D G] has full rank: D is indefinite, so Theorem 11 does not apply"
            )
        elif in_S:
            where = (
                f"S keeps {in_S}, "
                f"as {plural(in_S, 'rigid motion')} also escape{'s' * (in_S == 1)} the dampers, and H none"
            )
        else:
            where = "The dampers feel every rigid motion, so S has none left and H is not needed"
        qz_error, shift = (
            np.sort(np.abs(values))[in_P - 1] for values in (self.qz_eigenvalues, self.shifted)
        )
        plain = (
            f"Plain QZ misses 0 by up to {number(qz_error, 2)}"
            if qz_error
            else "Plain QZ happens to be exact here"
        )
        return (
            f"P has {plural(in_P, 'zero eigenvalue')}. {where}. {plain}; "
            f"with K + εI the error is {number(shift, 2)}."
        )


class ZeroDeflationState(PaperState):
    """A problem with singular K, its pencils S and H, and the same problem with εI added to K.

    Attributes
    ----------
    example : str
        The paper's example: "21", "20", "9-1", "9-2", "15", "appendix-7" or "appendix-10".
    n, rank_k, rank : int
        The number of coordinates, and the ranks of K and of D.
    damping : float
        A factor on D.
    epsilon : float
        The ε in K + εI.
    method : {"qr", "svd"}
        Algorithm 16 or 17.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.ZeroDeflationState()
    >>> state.spectrum.count("zero")
    4
    >>> state.rank_k = state.n
    >>> state.spectrum.count("zero")
    0
    """

    _analysis_class = ZeroDeflationAnalysis
    _examples = EXAMPLES

    example = example_choice(EXAMPLES)
    n = Integer("Size n", 5, 2, 12, hint="The number of coordinates")
    rank_k = Integer("Rank of K", 2, 0, lambda state: state.n, hint="The number of independent springs")
    rank = Integer("Rank of D", 2, 0, lambda state: state.n, hint="The number of independent dampers")
    damping = damping_factor()
    epsilon = Number(
        "ε in K + εI", 1e-8, 1e-16, 1e-2, log=True, zero=True, step=0.25, hint="The usual workaround"
    )
    method = method_choice("QR (Alg. 16)", "SVD (Alg. 17)")

    @derived
    def problem(self) -> QEP:
        """Other sizes and ranks of an example that is written out come from Example 21's generator."""
        key, preset = KEYS[self.example], Settings.of(self).example.values
        recipe = PAPER_EXAMPLES[key].recipe
        if recipe is None and all(
            Store.of(self).read(name) == preset[name] for name in ("n", "rank_k", "rank")
        ):
            P = paper_example(key)
            return P if self.damping == 1 else P.replace(D=self.damping * P.D)
        generator = recipe or PAPER_EXAMPLES[21].recipe
        assert generator is not None
        return generator.varied(n=self.n, rank_K=self.rank_k, rank_D=self.rank, damping=self.damping).build()


class ZeroLadder(FigureView):
    """The moduli of the eigenvalues by each method, on an axis that tells 1e-9 from 0.

    Parameters
    ----------
    state : ZeroDeflationState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.ZeroDeflationState()
    >>> pages.ZeroLadder(state).content["figure"]["layout"]["yaxis"]["ticktext"][1:]
    ['QZ on <i>P</i>', 'QZ on <i>S</i>', 'QZ on <i>H</i>', '<b>solve</b>']
    """

    _caption = "solve counts the zeros by ranks and deflates them, so they are exact."

    def __init__(self, state: ZeroDeflationState, **options: Any) -> None:
        super().__init__(state, **{"title": "How near to zero does each method get?", **options})

    def _figure(self) -> Spec:
        return zero_ladder(ZeroDeflationAnalysis.of(self.state).rungs)


class ZeroCounts(Table):
    """The counts of Theorem 11, and the criteria of Lemmas 5, 8 and 10.

    Parameters
    ----------
    state : ZeroDeflationState
        The state of the page.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    >>> from qepwidgets.widgets import pages
    >>> state = pages.ZeroDeflationState()
    >>> [row["cells"] for row in pages.ZeroCounts(state).content["rows"][:3]]
    [['r = rank K', '2'], ['m = rank [D G]', '4'], ['k = n − m', '1']]
    """

    def __init__(self, state: ZeroDeflationState, **options: Any) -> None:
        super().__init__(
            state, ["quantity", "value"], _count_rows, **{"title": "Counts and criteria", **options}
        )


def _count_rows(state: ZeroDeflationState) -> list[tuple[str, object]]:
    analysis = ZeroDeflationAnalysis.of(state)
    counts = analysis.counts
    theorem = counts.semidefinite
    return [
        ("r = rank K", counts.r),
        ("m = rank [D G]", counts.m),
        ("k = n − m", counts.k),
        ("zeros of P" + ", n − r + k" * theorem, analysis.zeros[0]),
        ("zeros of S" + ", k" * theorem, analysis.zeros[1]),
        ("size of H, m + r", counts.m + counts.r if theorem else None),
        *((criterion.name, criterion.conclusion) for criterion in counts.criteria),
    ]
