"""Algorithms 37 and 38 told step by step."""

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.base.text import listing, number, plural
from qepwidgets.core.deflation.algorithms_37_38 import Splitting
from qepwidgets.core.deflation.bases import Method, row_lengths
from qepwidgets.core.deflation.graded import other_coordinates
from qepwidgets.core.deflation.narration.zero import FACTORIZATIONS
from qepwidgets.core.deflation.steps import Step, block, bordered, step
from qepwidgets.core.problem.qep import QEP


def imaginary_steps(
    P: QEP, reduced: QEP, parts: Splitting, omegas: Array, multiplicities: Array, method: Method
) -> tuple[Step, ...]:
    """The steps from P to the block diagonal X*P(λ)X."""
    matrices = [block(name, getattr(P, name)) for name in "MDK"]
    if not len(omegas):
        text = "No undamped mode is to be removed, so every eigenvalue stays."
        return (step("The problem", text, *matrices),)
    names = listing([number(omega) for omega in omegas])
    text = (
        f"At ω = {names} the system can swing for ever, because it moves no damper in doing so. "
        "Each such mode gives a pair of eigenvalues ±iω on the imaginary axis."
    )
    return (
        step("The problem", text, *matrices),
        _null_space(P, parts, omegas, int(multiplicities[0]), method),
        _modes(P, parts.X2),
        _complement(P, parts, method),
        _block_diagonal(P, reduced, parts),
        _result(reduced, parts.X2.shape[1], names),
    )


def _null_space(P: QEP, parts: Splitting, omegas: Array, p: int, method: Method) -> Step:
    n, omega = P.n, float(omegas[0])
    both = np.hstack([P.K - omega**2 * P.M, P.D])
    if parts.Q is None:
        modes = parts.X2[:, :p]
        kept = other_coordinates(row_lengths(P.M)[:, None] * modes)
        Q, rows = np.hstack([np.eye(n)[:, kept], modes]), np.vstack([both[kept], adjoint(modes) @ both])
        how = "The modes of the system without dampers give"
    else:
        Q, W = parts.Q, P.factorization("D").F
        rows = np.hstack([adjoint(Q) @ both[:, :n], adjoint(Q) @ W @ adjoint(W)])
        how = f"{FACTORIZATIONS[method]} finds"
    again = "; the same is done for each other ω" if len(omegas) > 1 else ""
    text = (
        f"{how} new coordinates Q in which [K − ω²M  D] ends in {plural(p, 'zero row')} at "
        f"ω = {number(omega)}. Each stands for a mode, a column of Q right of the line, in which springs and "
        f"masses balance and no damper moves{again}."
    )
    return step(
        "Find the modes that the damping misses",
        text,
        block("[K − ω²M  D]", both, (), (n,)),
        block("Q", Q, (), (n - p,)),
        block("Q*[K − ω²M  D]", rows, (n - p,), (n,)),
    )


def _modes(P: QEP, X2: Array) -> Step:
    return step(
        "Give the modes unit mass",
        "A Cholesky factor scales the modes, the columns of X₂, so that X₂*MX₂ = I. "
        "Their stiffness X₂*KX₂ then has ω² on its diagonal.",
        block("X₂", X2),
        block("X₂*MX₂", adjoint(X2) @ (P.M @ X2)),
        block("X₂*KX₂", adjoint(X2) @ (P.K @ X2)),
    )


def _complement(P: QEP, parts: Splitting, method: Method) -> Step:
    others = parts.Y.shape[1]
    how = f"A second {method.upper()}, of MX₂, finds" if parts.rotated else "The given coordinates supply"
    text = (
        f"{how} {plural(others, 'further motion')} Y with Y*MX₂ = 0. "
        "In the coordinates Z = [Y X₂], no mass ties the modes to the rest any more."
        if others
        else "The modes already account for every motion of the system, so there is nothing to add."
    )
    return step(
        "Complete them with the other motions",
        text,
        block("Z", np.hstack([parts.Y, parts.X2]), (), (others,)),
        block("Z*MZ", bordered(adjoint(parts.R) @ parts.R, P.M, parts.Y, parts.X2), (others,)),
    )


def _block_diagonal(P: QEP, reduced: QEP, parts: Splitting) -> Step:
    matrices = {
        name: bordered(getattr(reduced, name), getattr(P, name), parts.X1, parts.X2) for name in "MDK"
    }
    return step(
        "The problem falls apart",
        "With unit mass for the other motions too, X*MX = I, and D and K are block diagonal up to rounding. "
        "The bottom right block has no damping: it is λ² + ω² for each mode.",
        *(block(f"X*{name}X", A, (reduced.n,)) for name, A in matrices.items()),
    )


def _result(reduced: QEP, modes: int, names: str) -> Step:
    text = (
        f"Keep the top left block, of size {reduced.n}. It has lost the {2 * modes} eigenvalues ±iω at "
        f"ω = {names}, and has all the others unchanged."
        if reduced.n
        else f"All {2 * modes} eigenvalues were undamped and have been split off, so nothing is left."
    )
    matrices = (block("M̃", reduced.M), block("D̃", reduced.D), block("K̃", reduced.K))
    return step("The result: a smaller problem", text, *matrices)
