"""`deflate_imaginary`: the checks before Algorithms 37 and 38, and their result."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number
from qepwidgets.core.deflation.algorithms_37_38 import split
from qepwidgets.core.deflation.bases import as_method
from qepwidgets.core.deflation.inheritance import Origin, reduced_problem
from qepwidgets.core.deflation.narration.imaginary import imaginary_steps
from qepwidgets.core.deflation.result import ImaginaryDeflation
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_semidefinite
from qepwidgets.core.problem.undamped import UndampedModes, nearest_undamped


def deflate_imaginary(P: QEP, omega: ArrayLike | None = None, method: str = "qr") -> ImaginaryDeflation:
    """Split off undamped eigenvalues ±iω and keep the structure (Theorem 28).

    The result has X*P(λ)X = diag(P̃(λ), (λ² + ω²)I) with X*MX = I, where P̃ no longer has ±iω.

    Parameters
    ----------
    P : QEP
        A problem with a positive definite M, and positive semidefinite D and K.
    omega : float or array_like, optional
        One frequency or a list of them; by default all at which P has eigenvalues ±iω. A frequency may be
        rounded, as 3.4641 for √12, or written as the eigenvalue, as 3j. Every copy of a multiple one goes.
    method : {"qr", "svd"}, optional
        Algorithm 37 or Algorithm 38.

    Returns
    -------
    ImaginaryDeflation
        P̃ as `reduced`, with the identity as its mass matrix. That holds too when there is nothing to remove:
        X then only makes the coordinates M-orthonormal.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> P = qw.QEP([[1, 0], [0, 1]], [[1, 0], [0, 0]], [[4, 0], [0, 9]])
    >>> d = qw.deflate_imaginary(P)
    >>> d.omegas.round(12), d.reduced.K.round(12)
    (array([3.]), array([[4.]]))
    """
    method = as_method(method)
    typed = None if omega is None else _frequencies(omega)
    require_semidefinite(P, "MDK", "deflate_imaginary")
    _require_mass(P)
    modes = undamped_modes(P)
    chosen = np.flatnonzero(modes.staying) if typed is None else [_match(modes, value) for value in typed]
    indices = np.unique(np.array(chosen, int))
    omegas, multiplicities = frozen(modes.frequencies[indices]), frozen(modes.staying[indices])
    parts = split(P, indices.tolist(), method)
    origin = Origin(P, parts.X1, parts.X2, omegas=tuple(omegas.tolist()))
    reduced = reduced_problem(np.eye(len(parts.W)), parts.W, parts.G, origin)
    return ImaginaryDeflation(
        reduced=reduced,
        removed=2 * int(multiplicities.sum()),
        method=method,
        decisions=(*(P.factorization(name).decision for name in ("K", "D")), modes.decision),
        warnings=modes.warnings,
        X=frozen(np.hstack([parts.X1, parts.X2])),
        omegas=omegas,
        multiplicities=multiplicities,
        _basis=frozen(parts.X1),
        _make_steps=partial(imaginary_steps, P, reduced, parts, omegas, multiplicities, method),
    )


def _require_mass(P: QEP) -> None:
    """No X has X*MX = I if M is singular."""
    rank = P.factorization("M").rank
    if rank < P.n:
        raise QEPError(
            f"deflate_imaginary needs a positive definite M, but M has rank {rank} of {P.n}. Use "
            "deflate_infinite(P).reduced, which is rid of the massless motions that no damper touches. "
            "undamped_modes(P) and solve(P) take the problem as it is."
        )


def _frequencies(omega: Any) -> Array:
    """The positive frequencies that `omega` names, as ω, −ω or ±iω."""
    try:
        values = np.atleast_1d(list(omega) if isinstance(omega, set | frozenset) else omega)
        if values.ndim != 1 or values.dtype.kind not in "iufcO":
            raise TypeError
        values = values.astype(complex)
    except (TypeError, ValueError, OverflowError):
        raise QEPError(
            f"omega is {omega!r}. Pass a frequency, a flat list of them, or None for all."
        ) from None
    if not np.isfinite(values).all():
        raise QEPError("omega is not finite. Pass a positive frequency; for ∞, use deflate_infinite.")
    if not values.all():
        raise QEPError("omega is 0. Pass a positive frequency; for the eigenvalue 0, use deflate_zero.")
    for value in values[(values.real != 0) & (values.imag != 0)]:
        raise QEPError(
            f"omega is {value:g}, which is neither a frequency ω nor an eigenvalue iω on the imaginary axis. "
            "Pass the frequency as a real number."
        )
    return np.abs(values)


def _match(modes: UndampedModes, omega: float) -> int:
    """The index of the frequency that `omega` means, provided that one of its modes is undamped."""
    try:
        j = modes.match(omega)
    except QEPError:
        cause = f"omega = {number(omega, 10)} does not single out an eigenvalue ±iω of P."
    else:
        if modes.staying[j]:
            return j
        cause = (
            f"omega = {number(omega, 10)} is a frequency of the system without its dampers, but the damping "
            "moves it off the imaginary axis, so ±iω is no eigenvalue of P."
        )
    nearest = nearest_undamped(modes, omega)
    if not len(nearest):
        raise QEPError(f"{cause} P has no undamped mode at all, so leave this deflation out.")
    names = ", ".join(number(value, 10) for value in nearest)
    raise QEPError(f"{cause} Pass an undamped frequency (nearest: {names}), or None for all of them.")
