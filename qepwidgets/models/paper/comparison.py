"""Every example of the paper computed again, and set beside what the paper prints."""

import cmath
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.deflation.bases import Method, as_method
from qepwidgets.core.deflation.counts import zero_structure
from qepwidgets.core.deflation.imaginary import deflate_imaginary
from qepwidgets.core.deflation.linearizations import pencil
from qepwidgets.core.deflation.zero import deflate_zero
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.solver import solve
from qepwidgets.models.paper import printed
from qepwidgets.models.paper.examples import PAPER_EXAMPLES, Key, keys_of, paper_example
from qepwidgets.models.paper.oscillator import oscillator
from qepwidgets.models.paper.rows import Comparison, Row, close, equal, spectrum, unchecked

# All tolerances are absolute. This one is for eigenvalues that are printed in full.
FULL_DIGITS = 1e-13
# Example 40 has eigenvalues up to 7, and its own polyeig is 1.7e-13 from the exact ones.
FULL_DIGITS_TO_7 = 1e-12
# Rounding errors of 1e-16 move an eigenvalue in a Jordan block of size 2 by their square root.
DEFECTIVE = 1e-6
# Half a unit of the second decimal, in the real and the imaginary part.
TWO_DECIMALS = math.hypot(0.005, 0.005)


def compare_with_paper(
    example: int | str | Key, *, case: int | None = None, method: str = "qr"
) -> Comparison:
    """Compute an example from its generator, and set each result beside the one that the paper prints.

    Where the paper states a result in words or as a formula, that stands in the place of a printed number.

    Parameters
    ----------
    example : int, str or tuple
        As for `paper_example`.
    case : int, optional
        As for `paper_example`, but by default all cases are compared.
    method : {"qr", "svd"}, optional
        How the deflations compute their bases.

    Returns
    -------
    Comparison
        A row for each quantity, and whether all of them agree. It shows as a table.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> comparison = qw.models.compare_with_paper(21)
    >>> comparison.title, comparison.agrees
    ('Example 21: one zero is left for H', True)
    """
    keys, checked = keys_of(example, case), as_method(method)
    parts = {key: _ROWS[key](paper_example(key), checked) for key in keys}
    first = PAPER_EXAMPLES[keys[0]]
    if len(keys) == 1:
        return Comparison(keys[0], first.title, first.status, first.note, tuple(parts[keys[0]]))
    rows = []
    for key, part in parts.items():
        which = PAPER_EXAMPLES[key].title.partition(":")[0].partition(", ")[2]
        rows += [row._replace(quantity=f"{which}, {row.quantity}") for row in part]
    note = " ".join(dict.fromkeys(PAPER_EXAMPLES[key].note for key in keys))
    return Comparison(example, first.title.partition(",")[0], first.status, note, tuple(rows))


def _eigenvalues(P: QEP) -> Array:
    return solve(P, vectors=False).eigenvalues


def _zeros(values: Array) -> int:
    return int(np.sum(values == 0))


def _yes(answer: bool | None) -> str:
    return "yes" if answer else "no"


def _ranks(P: QEP, rank_D: int, r: int, m: int) -> list[Row]:
    counts = zero_structure(P)
    return [
        equal("rank D", rank_D, counts.rank_D),
        equal("r = rank G", r, counts.r),
        equal("m = rank [D G]", m, counts.m),
    ]


def _example_1(P: QEP, method: Method) -> list[Row]:
    m, d, k = (float(A[0, 0]) for A in (P.M, P.D, P.K))
    formula = [-d / (2 * m) + sign * cmath.sqrt((d / (2 * m)) ** 2 - k / m) for sign in (1, -1)]
    limits = {
        "m = 0": ("1", oscillator(0, d, 1 / k)),
        "m = 0 and d = 0": ("2", oscillator(0, 0, 1 / k)),
        "k = ∞": ("2", oscillator(m, d, 0)),
        "m = 0 and k = ∞": ("1, 1", oscillator(0, d, 0)),
    }
    return [
        *spectrum("P", formula, _eigenvalues(P), FULL_DIGITS),
        *spectrum("m = 0", [-k / d, math.inf], _eigenvalues(P.replace(M=0)), FULL_DIGITS),
        *(
            equal(
                f"{name}: sizes of the Jordan blocks at ∞", sizes, ", ".join(map(str, limit.infinite_blocks))
            )
            for name, (sizes, limit) in limits.items()
        ),
    ]


def _projected_damping(P: QEP) -> float:
    """Q₂*DQ₂, where N(K) is a line."""
    Q2 = P.factorization("K").null
    return (adjoint(Q2) @ P.D @ Q2 / (adjoint(Q2) @ Q2)).item()


def _example_9_held(P: QEP, method: Method) -> list[Row]:
    return [
        close("Q₂*DQ₂", 1, _projected_damping(P), FULL_DIGITS),
        *spectrum("P", printed.EXAMPLE_9["P"], _eigenvalues(P), FULL_DIGITS),
        *spectrum("S", printed.EXAMPLE_9["S"], pencil(P, "S").eigenvalues(), FULL_DIGITS),
    ]


def _zero_survives(P: QEP, method: Method) -> list[Row]:
    return [
        close("Q₂*DQ₂", 0, _projected_damping(P), FULL_DIGITS),
        equal("0 is an eigenvalue of S", "yes", _yes(zero_structure(P).zero_in_S)),
        close("det S(0)", 0, np.linalg.det(pencil(P, "S").A), FULL_DIGITS),
    ]


def _example_15(P: QEP, method: Method) -> list[Row]:
    G = P.factorization("K").F
    return [
        equal("m = rank [D G]", 2, zero_structure(P).m),
        close("G*D⁻¹G", 0, (adjoint(G) @ np.linalg.solve(P.D, G)).item(), FULL_DIGITS),
        *_zero_survives(P, method),
    ]


def _example_19(P: QEP, method: Method) -> list[Row]:
    counts, paper = zero_structure(P.reverse()), printed.EXAMPLE_19_COUNTS
    values = _eigenvalues(P)
    finite = values[np.isfinite(values)]
    return [
        equal("r = rank M", paper["r"], counts.r),
        equal("m = rank [D G]", paper["m"], counts.m),
        equal("k = n − m", paper["k"], counts.k),
        equal("size of the pencil H", paper["size"], counts.m + counts.r),
        equal("number of finite eigenvalues", paper["size"], len(finite)),
        unchecked("smallest |λ|", printed.EXAMPLE_19_SMALLEST_MODULUS, float(np.abs(finite).min())),
        unchecked("largest real part", printed.EXAMPLE_19_LARGEST_REAL_PART, float(finite.real.max())),
    ]


def _trimming(P: QEP, method: Method, *, lists: dict[str, Array], ranks: tuple[int, int, int]) -> list[Row]:
    """Examples 20 and 21. Where a Jordan block is at zero, polyeig prints its split."""
    _, r, m = ranks
    values, deflation, polyeig = _eigenvalues(P), deflate_zero(P, method), lists["polyeig"]
    split = (np.abs(polyeig) > FULL_DIGITS) & (np.abs(polyeig) < DEFECTIVE)
    return [
        *_ranks(P, *ranks),
        equal("zero eigenvalues of P", 2 * P.n - m - r, _zeros(values)),
        equal("zero eigenvalues of S", P.n - m, deflation.k),
        *spectrum("P", polyeig, values, np.where(split, DEFECTIVE, FULL_DIGITS)),
        *spectrum("S", lists["S"], pencil(P, "S").eigenvalues(), FULL_DIGITS),
        *spectrum("H", lists.get("H", lists["S"]), deflation.pencil.eigenvalues(), FULL_DIGITS),
    ]


def _example_39(P: QEP, method: Method) -> list[Row]:
    values, after = _eigenvalues(P), printed.EXAMPLE_39[f"deflated by {method}"]
    rounded = np.abs(after.real) > FULL_DIGITS
    reduced = deflate_imaginary(P, 5, method).reduced
    return [
        *spectrum("P on the axis", printed.EXAMPLE_39["polyeig"], values[values.real == 0], FULL_DIGITS),
        *spectrum("without ±5i", after, _eigenvalues(reduced), np.where(rounded, TWO_DECIMALS, FULL_DIGITS)),
    ]


def _beside_exact(name: str, expected: Array, P: QEP) -> list[Row]:
    """The second generator's cases have the defective eigenvalue −1, from λ² + 2λ + 1."""
    tolerances = np.where(np.abs(expected + 1) < DEFECTIVE, DEFECTIVE, FULL_DIGITS_TO_7)
    return spectrum(name, expected, _eigenvalues(P), tolerances)


def _example_40(P: QEP, method: Method) -> list[Row]:
    counts, deflation = zero_structure(P), deflate_imaginary(P, 3, method)
    return [
        equal("rank D", 5, counts.rank_D),
        equal("rank K", 9, counts.r),
        equal("zero eigenvalues of P", 2, _zeros(_eigenvalues(P))),
        equal("rank [K − 9M  D]", 9, P.n - int(deflation.multiplicities[0])),
        *_beside_exact("P", printed.EXAMPLE_40["exact"], P),
        *_beside_exact("without ±3i", printed.EXAMPLE_40["deflated"], deflation.reduced),
    ]


def _appendix_zeros(P: QEP, method: Method) -> list[Row]:
    """D has rank 2 and G rank 3, in general position, so m = 5 and 8 eigenvalues are not zero."""
    deflation = deflate_zero(P, method)
    return [
        *_ranks(P, 2, 3, 5),
        equal("k = n − m", P.n - 5, deflation.k),
        equal("zero eigenvalues of P", 2 * P.n - 8, _zeros(_eigenvalues(P))),
        *spectrum("H", pencil(P, "Q").eigenvalues()[-8:], deflation.pencil.eigenvalues(), FULL_DIGITS),
    ]


def _appendix_imaginary(P: QEP, method: Method) -> list[Row]:
    recipe = PAPER_EXAMPLES["appendix", 5].recipe
    exact = np.asarray(recipe and recipe.exact_eigenvalues())
    rows = _beside_exact("P", exact, P)
    for omega, name in ((3, "without ±3i"), (4, "without ±3i and ±4i")):
        P, exact = (
            deflate_imaginary(P, omega, method).reduced,
            exact[~np.isin(exact, [omega * 1j, -omega * 1j])],
        )
        rows += _beside_exact(name, exact, P)
    return rows


_ROWS: dict[Key, Callable[[QEP, Method], list[Row]]] = {
    1: _example_1,
    (9, 1): _example_9_held,
    (9, 2): _zero_survives,
    15: _example_15,
    19: _example_19,
    20: partial(_trimming, lists=printed.EXAMPLE_20, ranks=(2, 3, 5)),
    21: partial(_trimming, lists=printed.EXAMPLE_21, ranks=(2, 2, 4)),
    39: _example_39,
    40: _example_40,
    ("appendix", 7): _appendix_zeros,
    ("appendix", 10): _appendix_zeros,
    ("appendix", 5): _appendix_imaginary,
}
