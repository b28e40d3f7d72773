"""All three deflations in a row."""

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.deflation.imaginary import deflate_imaginary
from qepwidgets.core.deflation.zero import deflate_infinite, deflate_zero
from qepwidgets.core.problem.qep import QEP


def damped_part(P: QEP) -> QEP:
    """P without the critical eigenvalues that a quadratic problem can shed, which it does only in pairs.

    So a zero or infinite one that a damper feels stays, and while M is singular the undamped ones stay too.
    """
    P = deflate_infinite(deflate_zero(P).reduced).reduced
    if P.n and P.factorization("M").rank == P.n:
        P = deflate_imaginary(P).reduced
    if not P.n:
        raise QEPError("Every eigenvalue is zero, infinite or undamped, so deflation leaves nothing.")
    return P
