"""The free motion Mx″ + Dx′ + Kx = 0 from given initial values."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.analysis.response.expansion import Expansion
from qepwidgets.core.analysis.response.lowest import Rows, lifted, reduced_state
from qepwidgets.core.base.arguments import as_values, as_vector
from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.results import Result, with_warnings
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.geometry.labels import index_with_label
from qepwidgets.core.problem.energy import has_structural_damping
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_coordinates
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.core.problem.spectrum import Spectrum, coverage, modes_in
from qepwidgets.core.problem.supports import MOST_NAMED
from qepwidgets.core.solver.eigenpairs import check_spectrum, eigenpairs
from qepwidgets.core.solver.interface import as_modes
from qepwidgets.core.solver.reduction import projected

# A jump at t = 0 below this fraction of the scaled initial state is taken for rounding, and gets no note.
# The margin is chosen by judgement, and has no effect on the computed motion.
CONSISTENT = 1e-9
# A note says so if the lowest modes miss this share of the initial energy.
LEFT_OUT = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class FreeResponse(Result):
    """A solution of Mx″ + Dx′ + Kx = 0 at given times, with its energy.

    Attributes
    ----------
    times : ndarray
        The times, in the order in which they were given.
    displacements, velocities : ndarray
        x and v = x′, in a row for each time.
    kinetic, potential : ndarray
        v*Mv/2 and x*Kx/2 at each time, and `energy` is their sum. For matrices that are not Hermitian these
        are the real parts.
    notes : tuple of str
        Which initial values had to jump at t = 0.
    warnings : tuple of str
        Those of the spectrum that the motion was built from.
    radius : float
        That of the spectrum. If it is finite, the motion is that of the lowest modes alone, and `notes` says
        how much of the initial energy they hold.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> response = qw.free_response(qw.QEP(1, None, 4), [0, 1, 2], [1])
    >>> response.energy  # is conserved without damping
    array([2., 2., 2.])
    """

    times: Array
    displacements: Array
    velocities: Array
    kinetic: Array
    potential: Array
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    radius: float = np.inf

    @property
    def energy(self) -> Array:
        """The kinetic plus the potential energy, at each time."""
        return frozen(self.kinetic + self.potential)

    def __repr__(self) -> str:
        count, n = self.displacements.shape
        head = f"Free response of {plural(n, 'coordinate')} at {plural(count, 'time')}."
        if count:
            first, last = (
                f"{number(self.energy[i])} at t = {number(self.times[i])}"
                for i in (self.times.argmin(), self.times.argmax())
            )
            head += f" The energy goes from {first} to {last}."
        return with_warnings("\n".join([head, *coverage(self.radius), *self.notes]), self.warnings)


def free_response(
    P: Problem,
    times: ArrayLike,
    x0: ArrayLike,
    v0: ArrayLike | None = None,
    *,
    spectrum: Spectrum | None = None,
) -> FreeResponse:
    """The solution of Mx″ + Dx′ + Kx = 0 with x(0) = x0 and x′(0) = v0.

    It is a sum of the system's own motions, with no time steps: the modes x·exp(λt), and the drift of the
    rigid-body modes of Theorem 11.

    Parameters
    ----------
    P : QEP or SparseQEP
        Any regular problem. For a sparse one the sum covers the lowest modes: those of `spectrum`, or 10.
    times : array_like
        Times from 0 on, in any order.
    x0 : array_like
        The n initial displacements.
    v0 : array_like, optional
        The n initial velocities. By default the masses start at rest.
    spectrum : Spectrum, optional
        `solve(P)`, if that is at hand.

    Returns
    -------
    FreeResponse
        The displacements, velocities and energies at these times.

    Notes
    -----
    A massless coordinate cannot start freely: its velocity follows from the balance of forces, and so does
    its position unless a damper holds it. Initial values that break the balance jump to it at t = 0, as they
    would in the limit of a small mass and damper. For semidefinite M, D and K the jump keeps Mx, Dx and Mv.
    The row for t = 0 holds the values after the jump, and `notes` names the coordinates.

    Examples
    --------
    At critical damping the eigenvalue −1 is defective, and x(t) = (1 + t)·exp(−t).

    >>> import qepwidgets as qw
    >>> qw.free_response(qw.QEP(1, 2, 1), [0, 1, 2], [1]).displacements[:, 0].round(4)
    array([1.    , 0.7358, 0.406 ])
    """
    require_coordinates(P, "free_response", or_sparse=True)
    t = as_values("times", times, real=True)
    if np.any(t < 0):
        raise QEPError(f"times contains {number(t.min())}. The motion starts at 0, so pass times from 0 on.")
    start = as_vector("x0", x0, P.n), None if v0 is None else as_vector("v0", v0, P.n)
    return free_motion(P, t, start, spectrum, slice(None))


def free_motion(
    P: Problem, t: Array, start: tuple[Array, Array | None], spectrum: Spectrum | None, rows: Rows
) -> FreeResponse:
    """The response of these coordinates alone, for arguments that have been checked."""
    check_spectrum(P, spectrum)
    if isinstance(P, QEP):
        response = _of_dense(P, t, start, spectrum, has_structural_damping(P))
        X, V = (frozen(part[:, rows]) for part in (response.displacements, response.velocities))
        return replace(response, displacements=X, velocities=V)
    small = projected(P, as_modes(modes_in(spectrum)))
    x, v = start[0], np.zeros(P.n) if start[1] is None else start[1]
    # At t = 0 the energy shows how much of the start the lowest modes hold.
    state, is_structural = reduced_state(P, small, x, v), small.spectrum.structural_damping
    reach = max(small.radius, 1.001 * np.abs(small.spectrum.eigenvalues).max(initial=0))
    response = _of_dense(small.reduced, np.append(t, 0), state, None, is_structural, reach)
    X, V = (frozen(lifted(small, part[:-1], rows)) for part in (response.displacements, response.velocities))
    notes = _left_out(P, x, v, float(response.energy[-1]), small.radius)
    energies = response.kinetic[:-1], response.potential[:-1]
    return FreeResponse(frozen(t), X, V, *energies, notes, small.warnings, small.radius)


def _left_out(P: Problem, x: Array, v: Array, held: float, radius: float) -> tuple[str, ...]:
    """A note if the lowest modes hold less than all the energy. A rigid shift has none, but for rounding."""
    whole, rounding = (
        (np.vdot(x, P.K @ x) + np.vdot(v, P.M @ v)).real / 2,
        radius**2 * abs(np.vdot(x, P.M @ x)),
    )
    if abs(whole - held) <= LEFT_OUT * (abs(whole) + LEFT_OUT * rounding):
        return ()
    return (
        f"The lowest modes start with {number(100 * held / whole if whole else np.inf)} % of the energy of "
        "x0 and v0. The rest is left out, also at t = 0. For more, pass spectrum=qw.solve(P, modes=k).",
    )


def _of_dense(
    P: QEP,
    t: Array,
    start: tuple[Array, Array | None],
    spectrum: Spectrum | None,
    is_structural: bool,
    radius: float = np.inf,
) -> FreeResponse:
    """With a finite `radius`, the sum of only those motions that have a smaller |λ|."""
    x, v0 = start
    v = np.zeros(P.n) if v0 is None else v0
    if is_structural:
        raise QEPError(
            "A free response needs viscous damping, but the complex stiffness K + iH is structural damping. "
            "That is defined for harmonic motion only: in time, it would respond before it is excited. Use "
            "frequency_response, or replace iH by the viscous D = H/ω for a frequency ω that matters."
        )
    spectrum, vectors = eigenpairs(P, spectrum)
    expansion = Expansion(P, spectrum, vectors)
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        basis, c = expansion.expand(x, v, t.max(initial=0))
        (X, V), (dx, dv) = basis.motion(basis.within(c, radius), t), basis.jump(c)
        if radius == np.inf:
            X[t == 0], V[t == 0] = x + dx, v + dv
        if P.is_real and not np.iscomplexobj(x) and not np.iscomplexobj(v):
            X, V = X.real.copy(), V.real.copy()
        kinetic, potential = _half_form(P, "M", V), _half_form(P, "K", X)
        overflow = ~np.isfinite(kinetic + potential + X.sum(axis=1) + V.sum(axis=1))
    if overflow.any():
        raise QEPError(
            f"The motion outgrows floating point by t = {number(t[overflow].min())}, as that of an unstable "
            "system does. Pass earlier times or smaller initial values."
        )
    notes = _notes(P, expansion, (x, v), (dx, dv if v0 is not None else 0 * dv))
    return FreeResponse(
        frozen(t), frozen(X), frozen(V), frozen(kinetic), frozen(potential), notes, spectrum.warnings
    )


def _half_form(P: QEP, name: Literal["M", "K"], rows: Array) -> Array:
    """x*Ax/2 for each row x.

    For A = FF* it is computed as ‖F*x‖²/2. That cannot be negative, and a large rigid drift adds far less
    rounding error to it than to x*Ax.
    """
    factorization = P.factorization(name)
    if factorization.defect:
        return np.sum(rows.conj() @ getattr(P, name) * rows, axis=1).real / 2
    return np.sum(np.abs(rows @ factorization.F.conj()) ** 2, axis=1) / 2


def _notes(
    P: QEP, expansion: Expansion, state: tuple[Array, Array], jumps: tuple[Array, Array]
) -> tuple[str, ...]:
    """Sentences that name the coordinates whose position or velocity jumps at t = 0."""
    scales = expansion.scale, expansion.scale / expansion.rate
    size = max(np.abs(scale * part).max() for scale, part in zip(scales, state, strict=True))
    notes = []
    for name, what, scale, jump in zip(("x0", "v0"), ("position", "velocity"), scales, jumps, strict=True):
        if len(moved := np.flatnonzero(np.abs(scale * jump) > CONSISTENT * size)):
            names = [index_with_label(i, P.labels) for i in moved[:MOST_NAMED]]
            where = (
                f"coordinate{'s' * (len(moved) > 1)} {', '.join(names)}{', …' * (len(moved) > MOST_NAMED)}"
            )
            notes.append(
                f"{name} does not balance the forces where there is no mass, so at t = 0 the {what} jumps at "
                f"{where}. The response starts from the values after the jump."
            )
    return tuple(notes)
