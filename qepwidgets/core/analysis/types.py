"""The type, or sign characteristic, of each real eigenvalue (Theorem 23, Remark 27)."""

from typing import Literal

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint, hermitian_part
from qepwidgets.core.base.errors import warn
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_hermitian
from qepwidgets.core.problem.spectrum import Spectrum, copies
from qepwidgets.core.solver.definite.search import definitizing_point
from qepwidgets.core.solver.eigenpairs import eigenpairs

EigenvalueType = Literal["positive", "negative", "mixed"] | None


def eigenvalue_types(P: QEP, *, spectrum: Spectrum | None = None) -> tuple[EigenvalueType, ...]:
    """The type of each real eigenvalue λ: the sign of x*P′(λ)x = x*(2λM + D)x on its eigenspace.

    For λ < 0 this is the J-type of Section 3 and Theorem 23, as u*Ju = −λ·x*P′(λ)x (Remark 27(c)).

    Parameters
    ----------
    P : QEP
        A Hermitian problem.
    spectrum : Spectrum, optional
        `solve(P)`, if that is at hand.

    Returns
    -------
    tuple of str or None
        In the order of `solve`: "positive", "negative" or, where both signs occur or λ is defective,
        "mixed". An eigenvalue that is infinite or not real has None.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.eigenvalue_types(qw.QEP(1, 5, 4))  # of −1 and −4
    ('positive', 'negative')
    >>> qw.eigenvalue_types(qw.QEP(1, 2, 5))  # of −1 ± 2i
    (None, None)
    """
    require_hermitian(P, "MDK", "eigenvalue_types")
    spectrum, X = eigenpairs(P, spectrum)
    warn(spectrum.warnings)
    values = spectrum.eigenvalues
    if (mu := definitizing_point(P)) is not None:
        return tuple("positive" if value.real > mu else "negative" for value in values)
    types: dict[int, EigenvalueType] = {}
    for j in np.flatnonzero(np.isfinite(values)).tolist():
        if j not in types:
            members = copies(spectrum, j)
            types |= dict.fromkeys([j, *members.tolist()], _type(P, spectrum, X, members))
    return tuple(types.get(j) for j in range(len(values)))


def _type(P: QEP, spectrum: Spectrum, X: Array, members: Array) -> EigenvalueType:
    """The type of the eigenvalue whose copies have the indices `members`."""
    values = spectrum.eigenvalues
    centre = values[members].mean()
    # The spectrum is symmetric about the real axis, so a real eigenvalue is its own mirror image.
    if centre.imag != 0 and np.argmin(np.abs(values - centre.conjugate())) not in members:
        return None
    if spectrum.geometric_multiplicities[members[0]] < len(members):
        return "mixed"
    X = X[:, members]
    form = hermitian_part(adjoint(X) @ (2 * centre.real * (P.M @ X) + P.D @ X))
    scale = np.sqrt(np.abs(np.diagonal(form)))
    if not scale.all():
        return "mixed"
    signs = np.linalg.eigvalsh(form / scale / scale[:, None])
    return "positive" if signs[0] > 0 else "negative" if signs[-1] < 0 else "mixed"
