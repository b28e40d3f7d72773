"""The matrix polynomial P(λ) = λ²M + λD + K."""

from collections.abc import Callable, Mapping, Sequence
from types import EllipsisType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arguments import as_tolerance
from qepwidgets.core.base.arrays import Array, MatrixLike, frozen, gram
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import MAX_SIZE, as_factor, as_square
from qepwidgets.core.geometry.geometry import Geometry
from qepwidgets.core.linalg.rank import Factorization
from qepwidgets.core.problem.decisions import COEFFICIENTS, Coefficient, Decisions, Inherited
from qepwidgets.core.problem.material import (
    as_ratios,
    modal_damping_note,
)
from qepwidgets.core.problem.model import Model, clone

# What a method of QEP needs from a later layer, which this module may not import. That layer enters it here.
LATER: dict[str, Callable[..., Any]] = {}


class QEP(Model):
    """The quadratic eigenvalue problem P(λ)x = (λ²M + λD + K)x = 0.

    A problem is immutable, and holds dense real or complex copies of its matrices.

    Parameters
    ----------
    M : array_like or sparse matrix
        The n×n mass matrix. A scalar stands for a 1×1 matrix.
    D : array_like, sparse matrix or None
        The damping matrix, or None for no damping.
    K : array_like or sparse matrix
        The stiffness matrix.
    tol : float, optional
        Eigenvalues of M, D and K up to this fraction of the largest count as zero, after each matrix is
        scaled to a unit diagonal. By default the cut follows from the rounding errors of the data.
    labels : sequence of str, optional
        A name for each coordinate, which messages and tables then use.
    notes : sequence of str, optional
        What was assumed in making the model. Diagnoses and saved files carry the notes along.
    max_size : int, optional
        A problem with more coordinates is refused before it is made dense.
    rigid : int, optional
        The number of rigid-body modes, if you know it. That many of the lowest eigenvalues of K then count as
        zero and all others as real, whatever `tol` says. It settles what rounded data leaves in doubt.
    geometry : Geometry, optional
        The mesh, and the node and direction of each coordinate.

    Attributes
    ----------
    M, D, K : ndarray
        The coefficients, read-only.
    tol, labels, notes, rigid, geometry
        As given, with tuples for the texts.

    Raises
    ------
    QEPError
        If a matrix is not square, not finite, too large, or of another size than M, or if K
        contradicts `rigid`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.QEP([[2, 0], [0, 1]], None, [[3, -1], [-1, 1]])
    >>> P
    QEP with 2 coordinates, real: M diagonal, D zero, K full
    """

    M: Array
    D: Array
    K: Array

    def __init__(
        self,
        M: MatrixLike,
        D: MatrixLike | None,
        K: MatrixLike,
        tol: float | None = None,
        *,
        labels: Sequence[str] | None = None,
        notes: Sequence[str] = (),
        max_size: int = MAX_SIZE,
        rigid: int | None = None,
        geometry: Geometry | None = None,
    ) -> None:
        M = as_square("M", M, max_size=max_size)
        n = len(M)
        vars(self).update(
            M=M,
            D=frozen(np.zeros((n, n))) if D is None else as_square("D", D, n, max_size),
            K=as_square("K", K, n, max_size),
            tol=as_tolerance(tol),
        )
        self._take_description(labels, notes, geometry)
        self._attach_decisions({}, self._take_rigid(rigid))

    def _attach_decisions(
        self,
        factors: Mapping[Coefficient, Array],
        stated: Mapping[Coefficient, int],
        inherited: Inherited | None = None,
        related: Decisions | None = None,
    ) -> None:
        """The last step in making a problem, before anyone else holds it."""
        matrices = {name: getattr(self, name) for name in COEFFICIENTS}
        vars(self).update(_decisions=Decisions.on(matrices, self.tol, factors, stated, inherited, related))
        for name in stated:  # A number that the data contradicts is refused here, and not at some later use.
            self.factorization(name)

    @classmethod
    def from_factors(
        cls,
        M: MatrixLike,
        W: MatrixLike | None,
        G: MatrixLike | None,
        tol: float | None = None,
        *,
        labels: Sequence[str] | None = None,
        notes: Sequence[str] = (),
        max_size: int = MAX_SIZE,
        rigid: int | None = None,
        geometry: Geometry | None = None,
    ) -> Self:
        """The problem P(λ) = λ²M + λWW* + GG*, from the factors of its damping and stiffness.

        The algorithms use the factors as they are given. That resolves a soft spring beside a stiff one to
        twice as many digits as the assembled matrix can.

        Parameters
        ----------
        M : array_like or sparse matrix
            The n×n mass matrix.
        W, G : array_like, sparse matrix or None
            One column for each damper and for each spring, with n rows. A vector is one column.
        tol, labels, notes, max_size, rigid, geometry
            As for `QEP`.

        Returns
        -------
        QEP
            The problem with D = WW* and K = GG*.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.QEP.from_factors([[1, 0], [0, 1]], None, [2, -2]).K
        array([[ 4., -4.],
               [-4.,  4.]])
        """
        M = as_square("M", M, max_size=max_size)
        W, G = as_factor("W", W, len(M), max_size), as_factor("G", G, len(M), max_size)
        with np.errstate(over="ignore", invalid="ignore"):
            D, K = gram(W), gram(G)
        P = cls(M, D, K, tol, labels=labels, notes=notes, max_size=max_size, geometry=geometry)
        P._attach_decisions({"D": W, "K": G}, P._take_rigid(rigid))
        return P

    def reverse(self) -> "QEP":
        """The reversed polynomial rev P(λ) = λ²K + λD + M.

        Returns
        -------
        QEP
            The problem whose eigenvalues are the reciprocals, with zero and infinity exchanged.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.QEP(1, 2, 5).reverse().M
        array([[5.]])
        """
        inherited = self._decisions.inherited
        return self._copy({"M": "K", "D": "D", "K": "M"}, {}, inherited.reverse() if inherited else None)

    def replace(
        self,
        *,
        M: MatrixLike | EllipsisType = ...,
        D: MatrixLike | EllipsisType | None = ...,
        K: MatrixLike | EllipsisType = ...,
        tol: float | EllipsisType | None = ...,
        labels: Sequence[str] | EllipsisType | None = ...,
        notes: Sequence[str] | EllipsisType = ...,
        rigid: int | EllipsisType | None = ...,
        geometry: Geometry | EllipsisType | None = ...,
    ) -> "QEP":
        """A copy in which the given arguments are changed.

        Parameters
        ----------
        M, D, K, tol, labels, notes, rigid, geometry : optional
            As for `QEP`. What is left out stays as it is, but the geometry only while the size does.

        Returns
        -------
        QEP
            The changed copy. If only D is new, it shares the modal decomposition of M and K.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.QEP(1, None, 4).replace(D=3).D
        array([[3.]])
        """
        given = {"M": M, "D": D, "K": K, "tol": tol, "labels": labels, "notes": notes, "rigid": rigid}
        new = {name: value for name, value in (given | {"geometry": geometry}).items() if value is not ...}
        P = self._copy({name: name for name in COEFFICIENTS if name not in new}, new)
        if new.keys() - {"labels", "notes", "geometry"}:
            return P
        # The mathematics is unchanged, so all that was decided about this problem still holds.
        return clone(self, labels=P.labels, notes=P.notes, geometry=P.geometry)

    def with_modal_damping(self, ratio: ArrayLike) -> "QEP":
        """A copy in which the material gives each vibrating mode a damping ratio, besides the present D.

        Rigid-body modes and massless motions get none. M and K must be semidefinite.

        Parameters
        ----------
        ratio : float or array_like
            From 0 to 1, as 0.02 for 2 %. A list holds for the lowest modes, and its last value for the rest.
            The copies of a frequency get the mean of their values.

        Returns
        -------
        QEP
            The problem with D + MX·diag(2ζω)·X*M, where X holds the modes of λ²M + K.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.modal_table(qw.models.chain([1, 2, 3]).with_modal_damping([0.05, 0.02])).damping_ratios
        array([0.05, 0.02, 0.02])
        """
        ratios = as_ratios("ratio", ratio)
        F = LATER["modal_damping_factor"](self, ratios)
        P = self.replace(D=self.D + gram(F), notes=[*self.notes, modal_damping_note(ratios)])
        # The factor keeps the modes apart from the dampers, for the rank decisions and for the fast path.
        own = self.factorization("D")
        return (
            P
            if own.defect
            else with_factors(P, {"D": np.hstack([self._decisions.factors.get("D", own.F), F])})
        )

    def _restricted(self, kept: Array, **description: Any) -> "QEP":
        M, D, K = (A[np.ix_(kept, kept)] for A in (self.M, self.D, self.K))
        P = QEP(M, D, K, self.tol, max_size=self.n, **description)
        return with_factors(P, {name: F[kept] for name, F in self._decisions.factors.items()})

    def _elastic_part(self) -> Array:
        return self.K if np.isrealobj(self.K) or self.factorization("K").hermitian else self.K.real

    def _copy(
        self, kept: Mapping[Coefficient, Coefficient], new: dict[str, Any], inherited: Inherited | None = None
    ) -> "QEP":
        """A problem with the `new` arguments. `kept` maps its other matrices to those of this problem."""
        matrices: dict[str, Any] = {target: getattr(self, source) for target, source in kept.items()}
        options = {"tol": self.tol, "labels": self.labels, "notes": self.notes}
        # The number of rigid-body modes is checked below, once the factors are known.
        P = QEP(**(matrices | options | new | {"rigid": None}), max_size=max(self.n, MAX_SIZE))
        vars(P).update(matrices)
        if "geometry" not in new and P.n == self.n:
            vars(P).update(geometry=self.geometry)
        old = self._decisions.factors
        factors = {target: old[source] for target, source in kept.items() if source in old}
        was = self._decisions.stated
        stated = P._take_rigid(new.get("rigid", was.get(kept.get("K", "K"))))
        if "M" in kept and kept["M"] in was:
            stated["M"] = was[kept["M"]]
        P._attach_decisions(factors, stated, inherited, self._decisions)
        return P

    def factorization(self, name: Coefficient) -> Factorization:
        """The rank decision on one coefficient A, which is made once and used by every algorithm.

        Parameters
        ----------
        name : {"M", "D", "K"}
            The coefficient.

        Returns
        -------
        Factorization
            The rank, a factor F with A = FF*, and a basis of the null space.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.QEP([[1, 0], [0, 1]], None, [[1, -1], [-1, 1]]).factorization("K").rank
        1
        """
        if not isinstance(name, str) or name not in COEFFICIENTS:
            raise QEPError(f'There is no coefficient {name!r}. Pass "M", "D" or "K".')
        return self._decisions.factorization(name)

    def __getstate__(self) -> dict[str, Any]:
        """The data without the results, which can be large and are computed again on demand."""
        state = {name: value for name, value in vars(self).items() if name != "_decisions"}
        decisions = self._decisions
        return state | {
            "_given": decisions.factors,
            "_stated": decisions.stated,
            "_inherited": decisions.inherited,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {"rigid": None, "geometry": None} | state
        factors, stated, inherited = (
            state.pop("_given"),
            state.pop("_stated", {}),
            state.pop("_inherited", None),
        )
        super().__setstate__(state)
        self._attach_decisions(factors, stated, inherited)


def with_factors(P: QEP, factors: Mapping[Coefficient, Array], inherited: Inherited | None = None) -> QEP:
    """A copy of P whose ranks are decided on these `factors`, each with FF* equal to its coefficient."""
    copy = clone(P)
    copy._attach_decisions({**P._decisions.factors, **factors}, P._decisions.stated, inherited, P._decisions)
    return copy
