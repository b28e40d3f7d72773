"""The undamped frequencies of a structure, and which of their modes stay undamped under D (Theorem 28)."""

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, frozen, lengths, quotient
from qepwidgets.core.modes.coupling import Coupling, find_coupling
from qepwidgets.core.modes.decomposition import modal_basis
from qepwidgets.core.modes.doubts import problem_warnings
from qepwidgets.core.modes.form import group_means
from qepwidgets.core.modes.strokes import strokes_of
from qepwidgets.core.problem.model import decisions_of, once_per_problem
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_regular, require_semidefinite
from qepwidgets.core.problem.undamped import UndampedModes


def undamped_modes(P: QEP) -> UndampedModes:
    """The modes Kx = ω²Mx, and those among them with Dx = 0, for which ±iω is an eigenvalue of P.

    This is Theorem 28. Frequencies count as equal, and a mode as undamped, when rounding errors in the data
    could make them so. That is judged mode by mode, so a weakly damped mode is not called undamped. `solve`,
    `deflate_imaginary` and `DampingFamily` use the same test.

    Parameters
    ----------
    P : QEP
        A regular problem whose M, D and K are Hermitian positive semidefinite. Each may be singular.

    Returns
    -------
    UndampedModes
        The distinct positive frequencies, how many modes each has, and how many of those are undamped.

    Examples
    --------
    A damper on the middle one of three equal masses does not move in the second mode.

    >>> import qepwidgets as qw
    >>> modes = qw.undamped_modes(qw.models.chain([1, 1, 1], 1, 0, ends="fixed-fixed", grounded=[0, 1, 0]))
    >>> modes.frequencies.round(3), modes.staying
    (array([0.765, 1.414, 1.848]), array([0, 1, 0]))
    """
    require_semidefinite(P, "MDK", "undamped_modes")
    require_regular(P)
    return _undamped_modes(P)


@once_per_problem
def own_coupling(P: QEP) -> Coupling:
    """Which modes of a regular semidefinite problem its own D couples to."""
    basis = modal_basis(P)
    return find_coupling(basis.form, strokes_of(P, basis, P.factorization("D")))


@once_per_problem
def _undamped_modes(P: QEP) -> UndampedModes:
    if inherited := decisions_of(P).inherited:
        return inherited.undamped_modes()
    basis, damping = modal_basis(P), P.factorization("D")
    form = basis.form
    X, strokes = _elastic_modes(basis.X, form.elastic, form.damper_only, damping.F)
    _, firsts, group = np.unique(form.group[form.elastic], return_index=True, return_inverse=True)
    warnings: tuple[str, ...] = ()
    if damping.rank == 0:
        undamped, vectors = form.elastic, X
    elif damping.rank == P.n:
        undamped, vectors = np.zeros(P.n, bool), X[:, :0]
    else:
        coupling = own_coupling(P)
        undamped, warnings = form.elastic & ~coupling.coupled, coupling.elastic_warnings
        vectors = basis.X @ coupling.to_modal(np.eye(P.n)[:, undamped])
    multiplicities = np.bincount(group)
    return UndampedModes(
        frozen(group_means(form.omega[form.elastic], group)[firsts]),
        frozen(multiplicities),
        frozen(np.bincount(group[undamped[form.elastic]], minlength=len(firsts))),
        frozen(_least_strokes(strokes, firsts, multiplicities)),
        frozen(X),
        frozen(vectors),
        problem_warnings(P) + warnings,
    )


def _elastic_modes(X: Array, elastic: Array, damper_only: Array, W: Array) -> tuple[Array, Array]:
    """The elastic modes, with the damper-only motions where the dampers pull them, and their W*X."""
    Z, X = X[:, damper_only], X[:, len(X) - np.count_nonzero(elastic) :]
    strokes = adjoint(W) @ X
    if not Z.size:
        return X, strokes
    pulled = adjoint(W) @ Z
    sizes = lengths(pulled)
    shares = np.linalg.lstsq(pulled / sizes, strokes, rcond=0)[0] / sizes[:, None]
    return X - Z @ shares, strokes - pulled @ shares


def _least_strokes(strokes: Array, firsts: Array, multiplicities: Array) -> Array:
    """The least ‖W*x‖ among the unit modes of each frequency, relative to the largest among all modes."""
    sizes = lengths(strokes)
    least = np.where(multiplicities == 1, sizes[firsts], 0)
    for j in np.flatnonzero((multiplicities > 1) & (multiplicities <= len(strokes))):
        least[j] = np.linalg.svdvals(strokes[:, firsts[j] : firsts[j] + multiplicities[j]])[-1]
    return quotient(least, sizes.max(initial=0))
