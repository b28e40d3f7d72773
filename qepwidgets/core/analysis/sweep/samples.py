"""The problem at one value of the parameter: its eigenvalues and shapes, and whether a motion grows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qepwidgets.core.analysis.branches.following import Sample
from qepwidgets.core.base.arrays import EPS, Array, as_units, lengths
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.conventions import export_warnings
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.core.problem.spectrum import ordering, radius_above
from qepwidgets.core.solver import solve
from qepwidgets.core.solver.interface import USUAL_MODES

# A plain eigensolver is tried up to this size, where `solve` spends most of its time on checks.
MOST_FOR_PLAIN = 40
# Its real parts must exceed their first-order errors by this factor.
MARGIN = 100


class Finding(NamedTuple):
    """What is known at one `value`. `fastest` is the motion with the largest real part, zeros apart."""

    value: float
    fastest: complex
    doubts: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    radius: float = np.inf
    structural_damping: bool = False
    of_the_export: tuple[str, ...] = ()

    @property
    def grows(self) -> bool:
        return self.fastest.real > 0


def with_spares(modes: int) -> int:
    """How many modes are computed, so that the lowest ones can be followed when others pass them."""
    return modes + max(modes // 2, 3)


class Family:
    """The sampler for `build`, which is fitted to the problem at the `first` value.

    If it is `quick`, a plain eigensolver serves wherever it leaves no doubt about the sign of a real part.
    That is for drawing: it does not ask whether the entries are rounded.
    """

    def __init__(
        self, build: Callable[[float], Any], first: float, modes: int | None, *, quick: bool
    ) -> None:
        self.build, self.quick = build, quick
        P = self._problem(first)
        self.n, self.modes = P.n, modes or (USUAL_MODES if isinstance(P, SparseQEP) else None)
        masses = np.sqrt(np.abs(P.M.diagonal()))
        # Weighted by these, translations and rotations count alike in a shape.
        self._weights = np.where(masses > 0, masses, masses[masses > 0].min(initial=1))[:, None]
        self._first = self._solved(P, first)
        # The number of the lowest eigenvalues varies. Places that are not in use hold NaN.
        self.places = min(2 * P.n, 2 * len(self._first.values) + 8)

    def __call__(self, point: Array) -> Sample:
        value = float(point[0])
        is_first = value == self._first.finding.value
        values, _, shapes, finding = self._first if is_first else self._solved(self._problem(value), value)
        spare = max(self.places - len(values), 0)
        if spare or len(values) > self.places:
            finding = finding._replace(radius=min([finding.radius, *np.abs(values[self.places :])]))
            values = np.append(values[: self.places], np.full(spare, np.nan))
            shapes = np.pad(np.asarray(shapes)[:, : self.places], ((0, 0), (0, spare)))
        return Sample(values, (), shapes, finding)

    def finding(self, value: float) -> Finding:
        return self(np.array([value])).finding

    def _problem(self, value: float) -> Problem:
        try:
            P = self.build(value)
        except QEPError as error:
            raise QEPError(f"At the value {number(value, 6)}: {error}") from error
        if not isinstance(P, QEP | SparseQEP):
            raise QEPError(f"build({value:g}) returned a {type(P).__name__}. Return qw.QEP(M, D, K).")
        if P.n != (n := vars(self).get("n", P.n)) or not n:
            raise QEPError(
                f"The problem has {P.n} coordinates at the value {number(value, 6)}, and {n} at the first. "
                "Branches need one size throughout, of at least 1."
            )
        return P

    def _solved(self, P: Problem, value: float) -> Sample:
        wanted = self.modes and with_spares(self.modes)
        if self.quick and (found := _plainly(P, self._weights)):
            (values, vectors), finding = found, Finding(value, _fastest(found[0]))
            if wanted:
                finding = finding._replace(radius=radius_above(values, wanted, np.inf, False))
                values, vectors = (A[..., np.abs(found[0]) < finding.radius] for A in found)
        else:
            try:
                s = solve(P, modes=wanted)
            except QEPError as error:
                raise QEPError(f"At the value {number(value, 6)}: {error}") from error
            values, vectors = s.eigenvalues, np.asarray(s.eigenvectors)
            exported, fastest = export_warnings(P), _fastest(values[s.physical])
            others = tuple(text for text in s.warnings if text not in (*s.doubts, *exported))
            finding = Finding(value, fastest, s.doubts, others, s.radius, s.structural_damping, exported)
        shapes = self._weights * vectors
        return Sample(values, (), shapes / as_units(lengths(shapes)), finding)


def _fastest(values: Array) -> complex:
    motions = values[np.isfinite(values) & (values != 0)]
    return complex(motions[np.lexsort((motions.imag, motions.real))[-1]]) if len(motions) else 0j


def _plainly(P: Problem, weights: Array) -> tuple[Array, Array] | None:
    """The eigenpairs of a small real problem by its companion matrix, or None unless all signs are sure."""
    if not isinstance(P, QEP) or P.n > MOST_FOR_PLAIN or not P.is_real or P.tol or P.rigid:
        return None
    n, (M, D, K) = P.n, (A / weights / weights.T for A in (P.M, P.D, P.K))
    try:
        with np.errstate(all="ignore"):
            inverse = np.linalg.inv(M)
            damping, stiffness = inverse @ D, inverse @ K
            unit = np.sqrt(np.linalg.norm(stiffness)) or 1.0
            A = np.eye(2 * n, k=n) * unit
            A[n:, :n], A[n:, n:] = -stiffness / unit, -damping
            values, V = np.linalg.eig(A)
            noise = EPS * np.linalg.norm(A) * np.linalg.norm(M) * np.linalg.norm(inverse) / n
            errors = MARGIN * noise * np.linalg.norm(np.linalg.inv(V), axis=1)
    except np.linalg.LinAlgError:
        return None
    if not ((values.real < -errors).all() or (values.real > errors).any()):
        return None
    order = ordering(values := np.where(np.abs(values.real) > errors, values, 1j * values.imag))
    return values[order], V[:n, order] / weights
