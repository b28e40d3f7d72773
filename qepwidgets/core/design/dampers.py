"""Extra damping that moves undamped eigenvalues ±iω off the imaginary axis (Section 4)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arguments import as_choice, as_real, as_values, as_vector, as_whole
from qepwidgets.core.base.arrays import Array, MatrixLike, adjoint, frozen, gram
from qepwidgets.core.base.errors import QEPError, warn
from qepwidgets.core.base.matrices import as_matrix
from qepwidgets.core.base.results import Result, with_warnings
from qepwidgets.core.base.text import complex_number, number, plural
from qepwidgets.core.linalg.rank import factorize
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_semidefinite
from qepwidgets.core.problem.undamped import UndampedModes, nearest_undamped

# Rounding to five digits changes a number by at most this fraction. So a target that is typed with five
# digits counts as on the semicircle.
ON_SEMICIRCLE = 5e-5

_FORMULAS = {"MQ": "MQ₂TQ₂*M", "MX": "MX₂TX₂*M", "Q": "Q₂TQ₂*"}


@dataclass(frozen=True, eq=False, repr=False)
class Damper(Result):
    """Extra damping WW* that takes undamped eigenvalues ±iω off the imaginary axis (Section 4).

    `P.replace(D=P.D + t * damper.matrix)` applies it at the strength t, and `DampingFamily(P, damper.W)`
    follows the eigenvalues as t varies.

    Attributes
    ----------
    W : ndarray
        The factor of `matrix` = WW*, with n rows and `rank` columns.
    effect : str
        What the damper does, in words.
    basis : ndarray or None
        For a damper of one frequency, the Q₂ or X₂ that T refers to (Theorem 30, Remark 32).
    collisions : ndarray or None
        Where the damper moves nothing else, the t at which each moving pair meets the real axis, ascending
        (Remark 31).
    warnings : tuple of str
        What is in doubt about the problem, and about which of its modes are undamped.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> damper = qw.design_damper(qw.QEP(1, None, 4), 2)
    >>> damper.matrix, damper.collisions  # λ² + tλ + 4 is critically damped at t = 4
    (array([[1.]]), array([4.]))
    """

    W: Array
    effect: str
    basis: Array | None = None
    collisions: Array | None = None
    warnings: tuple[str, ...] = ()

    @property
    def matrix(self) -> Array:
        """WW*."""
        return frozen(gram(self.W))

    @property
    def rank(self) -> int:
        """The number of columns of W."""
        return self.W.shape[1]

    def __repr__(self) -> str:
        return with_warnings(f"Damper of rank {self.rank}. {self.effect}", self.warnings)


def design_damper(
    P: QEP,
    omega: float,
    *,
    construction: Literal["MQ", "MX", "Q"] = "MQ",
    T: MatrixLike | None = None,
    rank: int | None = None,
) -> Damper:
    """MQ₂TQ₂*M (Theorem 30), MX₂TX₂*M (Remark 32) or Q₂TQ₂* (Proposition 34), for the eigenvalues ±iω of P.

    The p columns of Q₂ are an orthonormal basis of N(P(iω)), and X₂ = Q₂(Q₂*MQ₂)^(−1/2) is an M-orthonormal
    one.

    Parameters
    ----------
    P : QEP
        A problem with semidefinite M, D and K.
    omega : float
        An undamped frequency of P. It may be rounded, as long as it is clear which one is meant.
    construction : {"MQ", "MX", "Q"}, optional
        The formula, in the order above. "MQ" and "MX" move no other eigenvalue; "Q" may.
    T : array_like or sparse matrix, optional
        Positive definite: a matrix, a list for its diagonal, or a number for that multiple of I. The
        default is I.
    rank : int, optional
        A rank below p, or a smaller T, uses that many columns only, and the other copies of ±iω stay on the
        axis.

    Returns
    -------
    Damper
        The extra damping, and its effect in words.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.models.ring([1, 1, 1])  # ω = √3 is double
    >>> qw.design_damper(P, 1.73205, rank=1)
    Damper of rank 1. MQ₂TQ₂*M takes 1 of the 2 copies of ±1.73205i off the imaginary axis, and moves no other
    eigenvalue.
    """
    construction_name = as_choice("construction", construction, tuple(_FORMULAS))
    omega, X = _undamped_basis(P, omega, "design_damper")
    p = X.shape[1]
    if rank is not None:
        rank = as_whole("rank", rank, 1, p, f"the number of undamped copies of ω = {number(omega, 6)}")
    root = _root(T, rank, p)
    rank = len(root)
    basis = X if construction == "MX" else _nearest_orthonormal(X)
    W = basis[:, :rank] @ root
    collisions = None
    if construction != "Q":
        W = P.M @ W
        collisions = frozen(2 * omega / np.linalg.svd(adjoint(X) @ W, compute_uv=False) ** 2)
    pair = f"±{number(omega, 6)}i"
    moved = (
        pair
        if p == 1
        else f"all {p} copies of {pair}"
        if rank == p
        else f"{rank} of the {p} copies of {pair}"
    )
    others = "may move other eigenvalues" if construction == "Q" else "moves no other eigenvalue"
    effect = f"{_FORMULAS[construction_name]} takes {moved} off the imaginary axis, and {others}."
    return Damper(frozen(W), effect, frozen(basis), collisions, undamped_modes(P).warnings)


def mode_damper(P: QEP, omega: float, ratio: float) -> Array:
    """2ζω·MX₂X₂*M, the extra damping that gives ±iω the damping ratio ζ and moves nothing else (Remark 32).

    X₂ is an M-orthonormal basis of N(P(iω)). Every undamped copy of ±iω moves to the roots of
    λ² + 2ζωλ + ω², which are real for ζ ≥ 1.

    Parameters
    ----------
    P : QEP
        A problem with semidefinite M, D and K.
    omega : float
        An undamped frequency of P. It may be rounded, as long as it is clear which one is meant.
    ratio : float
        The damping ratio ζ ≥ 0, such as 0.05 for 5 %.

    Returns
    -------
    ndarray
        The n×n matrix to add to P.D.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.models.chain([1, 1])  # with ω = 1 and √3
    >>> qw.solve(P.replace(D=P.D + qw.mode_damper(P, 1, 0.05))).damping_ratios
    array([0.05, 0.05, 0.  , 0.  ])
    """
    ratio = _as_ratio(ratio)
    omega, X = _undamped_basis(P, omega, "mode_damper")
    return _modal_damping(P, X, np.array([2 * ratio * omega]), "ratio")


def place_pair(P: QEP, omega: float, target: ArrayLike) -> Array:
    """MX₂diag(d)X₂*M, the extra damping that moves ±iω to `target` and ω²/`target` (Remark 32).

    X₂ is an M-orthonormal basis of N(P(iω)), and copy j moves to the roots of λ² + dⱼλ + ω². So damping
    keeps the product of the pair at ω².

    Parameters
    ----------
    P : QEP
        A problem with semidefinite M, D and K.
    omega : float
        An undamped frequency of P. It may be rounded, as long as it is clear which one is meant.
    target : complex or array_like
        One target for all copies of ±iω, or one for each. It must lie on the left half of the circle
        |λ| = ω, to five digits, or on the negative real axis.

    Returns
    -------
    ndarray
        The n×n matrix to add to P.D.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.QEP(1, None, 25)
    >>> qw.solve(P.replace(D=P.D + qw.place_pair(P, 5, -3 + 4j))).eigenvalues
    array([-3.-4.j, -3.+4.j])
    """
    omega, X = _undamped_basis(P, omega, "place_pair")
    targets = as_values("target", target)
    if len(targets) not in (1, X.shape[1]):
        raise QEPError(
            f"target has {len(targets)} entries, but ±{number(omega, 6)}i has "
            f"{plural(X.shape[1], 'undamped copy', 'undamped copies')}. Pass one, or one for each."
        )
    return _modal_damping(P, X, np.array([_viscosity(omega, complex(z)) for z in targets]), "target")


def rank_one_damper(P: QEP, *, u: ArrayLike | None = None) -> Damper:
    """vv* with v = MXu, which takes every ±iω off the axis if all frequencies are simple (Proposition 33).

    X holds the M-orthonormal modes of λ²M + K by ascending positive frequency. To first order, t·vv* gives
    mode j the decay rate t|uⱼ|²/2.

    Parameters
    ----------
    P : QEP
        A problem with semidefinite M, D and K.
    u : array_like, optional
        One nonzero weight for each mode, by default 1.

    Returns
    -------
    Damper
        The damper, with W = v.

    Raises
    ------
    QEPError
        If a frequency is multiple. `clearing_damper` serves then.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.models.chain([1, 2, 3])
    >>> qw.solve(P.replace(D=0.1 * qw.rank_one_damper(P).matrix)).count("underdamped")
    6
    """
    modes = _modes(P, "rank_one_damper")
    count = len(modes.frequencies)
    if count == 0:
        raise QEPError("λ²M + K has no positive frequency, so there is no ±iω to damp. Check M and K.")
    if (most := modes.multiplicities.max()) > 1:
        raise QEPError(
            f"ω = {number(modes.frequencies[modes.multiplicities.argmax()], 6)} has {most} modes, and a "
            "damper of rank one reaches only one of them (Theorem 30). qw.clearing_damper(P) has the least "
            "rank that reaches all."
        )
    weights = np.ones(count) if u is None else as_vector("u", u, count, "positive frequency")
    if len(zeros := np.flatnonzero(weights == 0)):
        raise QEPError(
            f"u[{zeros[0]}] is 0, so the damper would miss the mode with ω = "
            f"{number(modes.frequencies[zeros[0]], 6)}. Pass a nonzero weight for every mode."
        )
    X = np.hstack([modes.basis(j) for j in range(count)])
    effect = "vv* with v = MXu leaves no ±iω on the imaginary axis, however weak it is."
    return Damper(frozen(P.M @ (X @ weights[:, None])), effect, warnings=modes.warnings)


def clearing_damper(P: QEP, *, ratio: float = 0.01) -> Damper:
    """A damper of the least rank that takes every ±iω of P off the imaginary axis.

    That rank is the largest number of undamped copies of one frequency: Theorem 30 shows that less will not
    do, and Proposition 33, applied to the first copies, the second copies and so on, that it is enough.
    Column k of W is the sum of √(2ζω)·Mx over the k-th undamped mode x of each frequency ω, with x*Mx = 1.

    Parameters
    ----------
    P : QEP
        A problem with semidefinite M, D and K.
    ratio : float, optional
        The damping ratio ζ > 0 that each undamped mode gets, to first order.

    Returns
    -------
    Damper
        The damper. Its rank is 0 if nothing is undamped.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.models.ring([1] * 5, anchors=1)  # two of its three frequencies are double
    >>> damper = qw.clearing_damper(P)
    >>> damper.rank, qw.solve(P.replace(D=damper.matrix)).count("undamped")
    (2, 0)
    """
    ratio = _as_ratio(ratio)
    if ratio == 0:
        raise QEPError("ratio is 0, which damps nothing. Pass a positive damping ratio, such as 0.01.")
    modes = _modes(P, "clearing_damper")
    V = np.zeros((P.n, modes.staying.max(initial=0)), float if P.is_real else complex)
    for j in np.flatnonzero(modes.staying).tolist():
        V[:, : modes.staying[j]] += (
            np.sqrt(2 * modes.frequencies[j]) * np.sqrt(ratio) * modes.staying_basis(j)
        )
    pairs = plural(int(modes.staying.sum()), "undamped pair")
    effect = f"It takes {pairs} off the imaginary axis and leaves none. No damper of lower rank does."
    return Damper(
        frozen(P.M @ V),
        effect if V.size else "No pair ±iω is undamped, so none is needed.",
        warnings=modes.warnings,
    )


def _modes(P: QEP, purpose: str) -> UndampedModes:
    require_semidefinite(P, "MDK", purpose)
    return undamped_modes(P)


def _undamped_basis(P: QEP, omega: float, purpose: str) -> tuple[float, Array]:
    """The frequency that `omega` means, and an M-orthonormal basis X₂ of N(P(iω))."""
    modes = _modes(P, purpose)
    j = modes.match(omega)
    if modes.staying[j]:
        return float(modes.frequencies[j]), modes.staying_basis(j)
    nearest = nearest_undamped(modes, modes.frequencies[j])
    remedy = f"Pass an undamped frequency, such as {', '.join(f'{w:.7g}' for w in nearest)}, or use"
    raise QEPError(
        f"D already damps the modes with ω = {number(modes.frequencies[j], 7)}, so ±iω is not an eigenvalue "
        f"of P. {remedy if len(nearest) else 'No mode is undamped. Use'} P.replace(D=None) to start anew."
    )


def _root(T: MatrixLike | None, rank: int | None, p: int) -> Array:
    """A square R with T = RR*."""
    if T is None:
        return np.eye(rank or p)
    dimensions = 2 if hasattr(T, "toarray") else np.asarray(T, dtype=object).ndim
    if dimensions >= 2:
        matrix = as_matrix("T", T)
    else:
        values = as_values("T", T)
        matrix = np.diag(values) if dimensions else values * np.eye(rank or p)
    rows, columns = matrix.shape
    if rows != columns or not 1 <= rows <= p or rank not in (None, rows):
        wanted = f"rank is {rank}" if rank else f"±iω has {plural(p, 'undamped copy', 'undamped copies')}"
        raise QEPError(f"T is {rows}×{columns}, but {wanted}. Pass a {rank or p}×{rank or p} matrix.")
    factorization = factorize("T", matrix)
    if factorization.defect or factorization.rank < rows:
        raise QEPError(
            f"{factorization.defect or 'T is singular'}. Pass a Hermitian positive definite T; "
            "rank= makes a damper of lower rank."
        )
    return factorization.F


def _nearest_orthonormal(X: Array) -> Array:
    """The Q with orthonormal columns for which an M-orthonormal X is Q(Q*MQ)^(−1/2): its polar factor.

    It is formed as X times a small matrix, which keeps the small entries of X accurate.
    """
    _, singular, Vh = np.linalg.svd(X, full_matrices=False)
    return (X @ adjoint(Vh) / singular) @ Vh


def _viscosity(omega: float, target: complex) -> float:
    """The d for which λ² + dλ + ω² has the root `target`."""
    if target.imag == 0 and target.real < 0:
        return -target.real - omega * (omega / target.real)
    if target.real <= 0 and abs(abs(target) / omega - 1) <= ON_SEMICIRCLE:
        return -2 * omega * target.real / abs(target)
    nearest = (
        f" The nearest point of that half circle is {complex_number(omega * target / abs(target), 6)}."
        if target.real < 0
        else ""
    )
    raise QEPError(
        f"The target {complex_number(target, 6)} cannot be reached: damping keeps the product of the pair at "
        f"ω² = {number(omega * omega, 6)}. Pass a point on the left half of the circle "
        f"|λ| = {number(omega, 6)}, or a negative real number.{nearest}"
    )


def _as_ratio(ratio: Any) -> float:
    value = as_real("ratio", ratio)
    if value < 0:
        raise QEPError(f"ratio is {number(value)}. Pass a damping ratio that is not negative: 0.05 for 5 %.")
    return value


def _modal_damping(P: QEP, X: Array, viscosities: Array, cause: str) -> Array:
    """MX diag(viscosities) X*M. `cause` names the argument to blame if that overflows."""
    with np.errstate(over="ignore", invalid="ignore"):
        D = gram(P.M @ X * np.sqrt(viscosities))
    if not np.isfinite(D).all():
        raise QEPError(f"That {cause} takes more damping than floating point can hold. Pass a milder one.")
    warn(undamped_modes(P).warnings)
    return D
