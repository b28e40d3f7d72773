"""A problem whose matrices stay sparse, for its lowest modes."""

from collections.abc import Sequence
from functools import cached_property
from types import EllipsisType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from qepwidgets.core.base.arrays import Array, MatrixLike, is_zero, sparse_form
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.matrices import as_sparse_square
from qepwidgets.core.geometry.geometry import Geometry
from qepwidgets.core.linalg.norms import norm
from qepwidgets.core.problem.decisions import Decisions
from qepwidgets.core.problem.material import as_ratios, modal_damping_note
from qepwidgets.core.problem.model import Model, clone, once_per_problem
from qepwidgets.core.problem.qep import QEP

# So many steps give a norm to a percent. It comes out low, which only makes a backward error look larger.
NORM_STEPS = 12
_DESCRIPTION = ("labels", "notes", "geometry")


class Damped(NamedTuple):
    """A problem as the one `beneath` its dampers, with W diag(v) W* added to that one's D."""

    beneath: "SparseQEP"
    W: Array
    v: Array


class SparseQEP(Model):
    """The problem (λ²M + λD + K)x = 0 of a large model, of which the lowest modes are wanted.

    It is immutable, and holds sparse copies of its matrices. Nothing that is computed from it forms an n×n
    array. The factorization and the undamped modes are kept with it, and shared by copies with other damping.

    Parameters
    ----------
    M : sparse matrix or array_like
        The n×n mass matrix.
    D : sparse matrix, array_like or None
        The damping matrix, or None for no damping.
    K : sparse matrix or array_like
        The stiffness matrix.
    labels, notes, geometry : optional
        As for `QEP`.
    rigid : int, optional
        The number of rigid-body modes, if you know it. It is checked when the modes are computed.

    Attributes
    ----------
    M, D, K : scipy.sparse.csr_array
        The coefficients, read-only.
    modal_damping : tuple of float
        The ratios from `with_modal_damping`. That damping would fill D, and so is kept beside it.
    labels, notes, rigid, geometry
        As given, with tuples for the texts.
    tol : None
        There is no tolerance to choose.

    Raises
    ------
    QEPError
        If a matrix is not square, not finite, or of another size than M.

    Examples
    --------
    A chain of 10,000 unit masses and springs between two walls has ω = 2 sin(jπ/20002).

    >>> import scipy.sparse as sp
    >>> import qepwidgets as qw
    >>> K = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(10000, 10000))
    >>> P = qw.SparseQEP(sp.eye_array(10000), None, K)
    >>> qw.solve(P, modes=2).frequencies.round(8)
    array([0.00031413, 0.00031413, 0.00062826, 0.00062826])
    """

    modal_damping: tuple[float, ...] = ()
    tol = None
    _kind = "SparseQEP"
    _damped: Damped | None = None

    def __init__(
        self,
        M: MatrixLike,
        D: MatrixLike | None,
        K: MatrixLike,
        *,
        labels: Sequence[str] | None = None,
        notes: Sequence[str] = (),
        rigid: int | None = None,
        geometry: Geometry | None = None,
    ) -> None:
        self._take_matrices(M=M, D=D, K=K)
        self._take_description(labels, notes, geometry)
        self._take_rigid(rigid)
        vars(self).update(_decisions=Decisions({}))

    def _take_matrices(self, **given: Any) -> None:
        if "M" in given:
            vars(self).update(M=as_sparse_square("M", given["M"]))
        if not self.n:
            raise QEPError("M is empty. Pass matrices with at least one coordinate.")
        if "D" in given and given["D"] is None:
            given["D"] = scipy.sparse.csr_array((self.n, self.n))
        for name in ("D", "K"):
            if name in given or getattr(self, name).shape != self.M.shape:
                value = given[name] if name in given else getattr(self, name)
                vars(self)[name] = as_sparse_square(name, value, self.n)

    @cached_property
    def D(self) -> scipy.sparse.csr_array:
        """The damping matrix."""
        # A family makes a problem for each viscosity, and the solver needs only its parts.
        beneath, W, v = parts_of(self)
        F = sparse_form(W * np.sqrt(v))
        return as_sparse_square("D", beneath.D + F @ F.conj().T)

    def replace(
        self,
        *,
        M: MatrixLike | EllipsisType = ...,
        D: MatrixLike | EllipsisType | None = ...,
        K: MatrixLike | EllipsisType = ...,
        labels: Sequence[str] | EllipsisType | None = ...,
        notes: Sequence[str] | EllipsisType = ...,
        rigid: int | EllipsisType | None = ...,
        geometry: Geometry | EllipsisType | None = ...,
    ) -> "SparseQEP":
        """A copy in which the given arguments are changed.

        Parameters
        ----------
        M, D, K, labels, notes, rigid, geometry : optional
            As for `SparseQEP`. What is left out stays as it is, but the geometry only while the size does.
            A new D replaces the `modal_damping` too.

        Returns
        -------
        SparseQEP
            The changed copy. While M and the real part of K stay, it shares the undamped modes.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.SparseQEP(1, None, 4).replace(D=3).D.toarray()
        array([[3.]])
        """
        matrices = {name: value for name, value in (("M", M), ("D", D), ("K", K)) if value is not ...}
        P = clone(self)
        if matrices or rigid is not ...:
            P = _with_other_damping(self, D=self.D, modal_damping=self.modal_damping * (D is ...))
            P._take_matrices(**matrices)
            P._take_rigid(self.rigid if rigid is ... else rigid)
            if M is not ... or (K is not ... and not is_zero(P.K.real - self.K.real)):
                vars(P).update(_decisions=Decisions({}))
        P._take_description(
            self.labels if labels is ... else labels,
            self.notes if notes is ... else notes,
            (self.geometry if P.n == self.n else None) if geometry is ... else geometry,
        )
        return P

    def with_modal_damping(self, ratio: ArrayLike) -> "SparseQEP":
        """A copy in which the material gives each vibrating mode a damping ratio, besides the present D.

        Parameters
        ----------
        ratio : float or array_like
            From 0 to 1, as 0.02 for 2 %. A list holds for the lowest modes, and its last value for the rest.
            The copies of a frequency get the mean of their values.

        Returns
        -------
        SparseQEP
            The problem with these ratios added to its `modal_damping`. Its D stays as it is.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> P = qw.SparseQEP([[1, 0], [0, 1]], None, [[4, 0], [0, 9]]).with_modal_damping([0.05, 0.02])
        >>> qw.modal_table(P).damping_ratios
        array([0.05, 0.02])
        """
        ratios = as_ratios("ratio", ratio)
        count = max(len(ratios), len(self.modal_damping))
        total = sum(np.pad(each, (0, count), "edge")[:count] for each in (ratios, self.modal_damping or [0]))
        P = with_modal_ratios(self, np.asarray(total).tolist())
        return clone(P, notes=(*self.notes, modal_damping_note(ratios)))

    def _with_damping_matrix(self, D: Any, note: str) -> "SparseQEP":
        return with_modal_ratios(self.replace(D=D, notes=[*self.notes, note]), self.modal_damping)

    def _restricted(self, kept: Array, **description: Any) -> "SparseQEP":
        M, D, K = (A[kept][:, kept] for A in (self.M, self.D, self.K))
        return with_modal_ratios(SparseQEP(M, D, K, **description), self.modal_damping)

    def _elastic_part(self) -> Any:
        return self.K if is_zero(self.K - self.K.conj().T) else self.K.real

    def __getstate__(self) -> dict[str, Any]:
        """The data without the results. A factorization cannot be pickled, and is made again on demand."""
        names = ("M", "D", "K", "rigid", "modal_damping", *_DESCRIPTION)
        return {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _decisions=Decisions({}))


Problem: TypeAlias = QEP | SparseQEP


def _with_other_damping(P: SparseQEP, **changes: Any) -> SparseQEP:
    """A copy that shares only what follows from M and K."""
    decisions = Decisions({}, results_without_damping=P._decisions.results_without_damping)
    return clone(P, **{"_decisions": decisions, "_damped": None} | changes)


def with_modal_ratios(P: SparseQEP, ratios: Sequence[float]) -> SparseQEP:
    """A copy with this `modal_damping`, and no note of it."""
    return _with_other_damping(P, D=P.D, modal_damping=tuple(ratios))


def with_dampers(P: SparseQEP, W: Array, v: Array) -> SparseQEP:
    """P with W diag(v) W* added to D. It keeps its parts, so that all viscosities share one projection."""
    beneath, earlier, viscosities = parts_of(P)
    damped = Damped(beneath, np.hstack([earlier, W]) if earlier.size else W, np.append(viscosities, v))
    copy = _with_other_damping(P, _damped=damped)
    vars(copy).pop("D", None)
    return copy


def parts_of(P: SparseQEP) -> Damped:
    """The problem beneath the dampers of `with_dampers`, and these. Any other problem has none."""
    return P._damped or Damped(P, np.zeros((P.n, 0)), np.zeros(0))


@once_per_problem
def norms_of(P: SparseQEP) -> Array:
    """‖M‖, ‖D‖ and ‖K‖."""
    return np.array([norm(A, NORM_STEPS) for A in (P.M, P.D, P.K)])
