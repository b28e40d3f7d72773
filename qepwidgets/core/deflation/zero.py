"""`deflate_zero` and `deflate_infinite`: the checks before Algorithms 16 and 17, and their result."""

from functools import partial

from qepwidgets.core.base.arrays import frozen
from qepwidgets.core.deflation.algorithms_16_17 import condense
from qepwidgets.core.deflation.bases import as_method
from qepwidgets.core.deflation.inheritance import Origin, reduced_problem
from qepwidgets.core.deflation.narration.zero import INFINITE, ZERO, Roles, zero_steps
from qepwidgets.core.deflation.result import TrimmedDeflation
from qepwidgets.core.modes.doubts import warnings_with
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_regular, require_semidefinite


def deflate_zero(P: QEP, method: str = "qr") -> TrimmedDeflation:
    """Remove the eigenvalue 0 and keep the structure (Theorem 11).

    With K = GG*, the Hermitian pencil H(λ) = λ diag(M̂, −I) + [[D̂, Ĝ], [Ĝ*, 0]] has the eigenvalues of P
    except 0. The paper asks for a definite M. A singular one is allowed here, and its infinite eigenvalues
    stay.

    Parameters
    ----------
    P : QEP
        A regular problem whose M, D and K are Hermitian positive semidefinite.
    method : {"qr", "svd"}, optional
        Algorithm 16 or Algorithm 17.

    Returns
    -------
    TrimmedDeflation
        H as `pencil`, and P̂(λ) = λ²M̂ + λD̂ + ĜĜ* as `reduced`. `removed` counts the zeros of P, of which H has
        none; P̂ still has `remaining` of them unless n = k + r. If K is nonsingular, `reduced` is P.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> link = [[1, -1], [-1, 1]]
    >>> d = qw.deflate_zero(qw.QEP([[1, 0], [0, 1]], link, link))
    >>> d.removed, abs(d.pencil.eigenvalues()).round(4)
    (2, array([1.4142, 1.4142]))
    """
    return _deflate(P, method, ZERO)


def deflate_infinite(P: QEP, method: str = "qr") -> TrimmedDeflation:
    """Remove the infinite eigenvalues and keep the structure.

    With M = GG*, the Hermitian pencil H(λ) = diag(K̂, −I) + λ[[D̂, Ĝ], [Ĝ*, 0]] has the finite eigenvalues of
    P. This is `deflate_zero` on rev P(μ) = μ²K + μD + M, as in Example 19, so r = rank M.

    Parameters
    ----------
    P : QEP
        A regular problem whose M, D and K are Hermitian positive semidefinite.
    method : {"qr", "svd"}, optional
        Algorithm 16 or Algorithm 17.

    Returns
    -------
    TrimmedDeflation
        Its `pencil` and `reduced` have the eigenvalues λ of P, not μ = 1/λ. Swap A and E for the pencil in μ.

    Examples
    --------
    A massless node between two springs gives two infinite eigenvalues.

    >>> import qepwidgets as qw
    >>> d = qw.deflate_infinite(qw.QEP([[1, 0], [0, 0]], None, [[2, -2], [-2, 4]]))
    >>> d.removed, qw.solve(d.reduced).frequencies.round(12)
    (2, array([1., 1.]))
    """
    return _deflate(P, method, INFINITE)


def _deflate(P: QEP, method: str, roles: Roles) -> TrimmedDeflation:
    method = as_method(method)
    require_semidefinite(P, "MDK", f"deflate_{roles.kind}")
    require_regular(P)
    null = common_null(P, roles.spring)
    parts = condense(P, method, roles.mass, roles.spring)
    r, k = parts.G.shape[1], parts.Q2.shape[1]
    factors = {roles.mass: parts.C, roles.spring: parts.G}
    origin = Origin(P, parts.Q1, parts.Q2, condensed=roles.spring)
    reduced = reduced_problem(factors["M"], parts.W, factors["K"], origin) if k else P
    return TrimmedDeflation(
        reduced=reduced,
        removed=P.n - r + k,
        method=method,
        decisions=(*(P.factorization(name).decision for name in (roles.spring, "D")), null.decision),
        warnings=warnings_with(P, [null.decision]),
        kind=roles.kind,
        r=r,
        m=P.n - k,
        k=k,
        _factor=frozen(parts.G),
        _basis=frozen(parts.X1),
        _make_steps=partial(zero_steps, P, reduced, parts, roles, method),
    )
