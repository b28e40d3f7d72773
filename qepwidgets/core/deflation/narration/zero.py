"""Algorithms 16 and 17 told step by step."""

from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.base.text import plural
from qepwidgets.core.deflation.algorithms_16_17 import Condensation
from qepwidgets.core.deflation.bases import Method
from qepwidgets.core.deflation.steps import Step, block, bordered, step
from qepwidgets.core.problem.decisions import Side
from qepwidgets.core.problem.pencils import trimmed_pencil
from qepwidgets.core.problem.qep import QEP


class Roles(NamedTuple):
    """Which coefficient is condensed (`mass`) and which is factored (`spring`), and the words for them."""

    kind: str
    mass: Side
    spring: Side
    element: str
    idle: str


ZERO = Roles("zero", "M", "K", "spring", "stretch no spring")
INFINITE = Roles("infinite", "K", "M", "mass", "move no mass")

FACTORIZATIONS = {"qr": "QR with column pivoting", "svd": "The singular value decomposition"}
HATTED = {"M": "M̂", "K": "K̂"}


def zero_steps(P: QEP, reduced: QEP, parts: Condensation, roles: Roles, method: Method) -> tuple[Step, ...]:
    """The steps from P over S to H, or as far as there is something to do."""
    G = P.factorization(roles.spring).F
    n, r = G.shape
    start = (_problem(P, r, roles), _linearization(P, G, roles))
    if r == n:
        return start
    if not parts.Q2.shape[1]:
        return (*start, _nothing_left(P, G, roles))
    return (
        *start,
        _null_space(P, G, parts, roles, method),
        *_congruences(P, reduced, parts, roles),
        _result(reduced, parts, roles, n),
    )


def _problem(P: QEP, r: int, roles: Roles) -> Step:
    if r == P.n:
        finding = f"{roles.spring} is nonsingular, so there is no {roles.kind} eigenvalue to remove."
    else:
        finding = (
            f"{roles.spring} has rank r = {r} of n = {P.n}, which leaves room for "
            f"{plural(P.n - r, 'independent motion')} that can {roles.idle}. "
            f"Such motions are where the {roles.kind} eigenvalues come from."
        )
    return step("The problem", finding, block("M", P.M), block("D", P.D), block("K", P.K))


def _pencil_step(
    title: str, text: str, name: str, matrices: tuple[Array, Array, Array], roles: Roles
) -> Step:
    A, E = trimmed_pencil(*matrices)
    if roles is INFINITE:
        A, E = E, A
    cuts = (len(matrices[0]),)
    return step(title, text, block(f"A of {name}", A, cuts), block(f"E of {name}", E, cuts))


def _linearization(P: QEP, G: Array, roles: Roles) -> Step:
    n, r = G.shape
    saving = f"instead of {2 * n}, which drops {plural(n - r, roles.kind + ' eigenvalue')} and no other"
    text = (
        f"Write {roles.spring} = GG*, where G has {plural(r, 'column')}. The quadratic problem then becomes "
        f"a linear one, S = A + λE, of size n + r = {n + r} "
        f"{saving if r < n else 'with the same eigenvalues'}."
    )
    return _pencil_step("Make it linear: the pencil S", text, "S", (getattr(P, roles.mass), P.D, G), roles)


def _nothing_left(P: QEP, G: Array, roles: Roles) -> Step:
    text = (
        f"[D G] has full rank m = {P.n}: every motion involves a {roles.element} or a damper. "
        f"So S has no {roles.kind} eigenvalue left, and the algorithm stops with H = S."
    )
    return step("Nothing is left to remove", text, block("[D G]", np.hstack([P.D, G]), (), (P.n,)))


def _null_space(P: QEP, G: Array, parts: Condensation, roles: Roles, method: Method) -> Step:
    n, k = parts.Q2.shape
    W = P.factorization("D").F
    DG = np.hstack([P.D, G])
    rows = np.block([[parts.W @ adjoint(W), parts.G], [adjoint(parts.Q2) @ DG]])
    if parts.rotated:
        units = ", once the units are evened out," if parts.rescaled else ""
        how = f"{FACTORIZATIONS[method]}{units} finds new coordinates Q in which"
    else:
        how = (
            f"To lose no digits, Q keeps {n - k} of the given coordinates here instead of mixing them all by "
            f"{method.upper()}, and replaces the rest so that"
        )
    text = (
        f"{how} [D G] ends in k = {plural(k, 'zero row')}. Each stands for a motion, a column of Q right of "
        f"the line, that involves no {roles.element} and no damper."
    )
    return step(
        f"Find the motions with no {roles.element} and no damper",
        text,
        block("[D G]", DG, (), (n,)),
        block("Q", np.hstack([parts.Q1, parts.Q2]), (), (n - k,)),
        block("Q*[D G]", rows, (n - k,), (n,)),
    )


def _congruences(P: QEP, reduced: QEP, parts: Condensation, roles: Roles) -> tuple[Step, Step]:
    mass, spring = roles.mass, roles.spring
    k, cuts = parts.Q2.shape[1], (reduced.n,)
    after = {name: bordered(getattr(reduced, name), getattr(P, name), parts.X1, parts.Q2) for name in "MDK"}
    # Q1 − X1 lies in the span of Q2, on which D and the spring matrix vanish: only the mass matrix differs.
    M, shift = getattr(P, mass), parts.Q1 - parts.X1
    coupling = adjoint(parts.Q1) @ (M @ parts.Q2)
    corner = getattr(reduced, mass) + coupling @ (np.linalg.pinv(parts.Q2) @ shift)
    before = after | {mass: bordered(corner, M, parts.Q1, parts.Q2)}
    last = "last row and column" if k == 1 else f"last {k} rows and columns"
    return (
        step(
            "Change coordinates",
            f"In the new coordinates the {last} of D and {spring} are zero, up to rounding. "
            f"Only {mass} can still tie those motions to the others, through its off-diagonal blocks.",
            *(block(f"Q*{name}Q", before[name], cuts) for name in "MDK"),
        ),
        step(
            f"Cut the last tie: a Schur complement of {mass}",
            f"Block elimination clears the off-diagonal blocks of {mass} and leaves {HATTED[mass]} = "
            f"{mass}₁₁ − {mass}₁₂{mass}₂₂⁻¹{mass}₂₁ at the top left, while D and {spring} stay as they are. "
            f"The bottom right is now a problem of its own, with just {2 * k} {roles.kind} eigenvalues.",
            *(block(f"X*{name}X", after[name], cuts) for name in "MDK"),
        ),
    )


def _result(reduced: QEP, parts: Condensation, roles: Roles, n: int) -> Step:
    m, r = parts.G.shape
    removed = plural(2 * n - m - r, f"{roles.kind} eigenvalue")
    if m + r:
        text = (
            f"Drop the bottom right and make the rest linear, as before. The pencil H = A + λE has size "
            f"m + r = {m + r}: all {removed} are gone, and every other eigenvalue is kept."
        )
    else:
        text = f"The problem had {removed} and no other, so nothing is left: H is empty."
    matrices = (getattr(reduced, roles.mass), reduced.D, parts.G)
    return _pencil_step("The result: the pencil H", text, "H", matrices, roles)
