"""The result of `DampingFamily.locus`."""

from dataclasses import dataclass, replace

import numpy as np

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.base.results import Table, TabularResult
from qepwidgets.core.base.text import DASH, complex_number, number, plural
from qepwidgets.core.problem.spectrum import coverage, radius_above

SHOWN_BRANCHES = 12


@dataclass(frozen=True, eq=False, repr=False)
class Locus(TabularResult):
    """The eigenvalues of λ²M + λ(D + W diag(v) W*) + K as continuous branches, while v varies.

    Under a common viscosity v > 0, the branch of a mode that no damper couples to does not move
    (Corollary 36).

    Attributes
    ----------
    values : ndarray
        The viscosities, or a row of them at each point.
    eigenvalues : ndarray
        `eigenvalues[i, j]` is branch j at `values[i]`. The first row is in the order of `solve`.
    warnings : tuple of str
        Doubtful rank decisions. They also say if the dense solver had to step in, or if the values were
        too far apart to tell all branches apart.
    structural_damping : bool
        Whether the stiffness is K + iH. The points with Im λ < 0 are then not physical.
    radius : float
        It is finite for a family with `modes`. A branch is then NaN wherever its |λ| lies beyond.

    Examples
    --------
    A damped pair moves along the circle |λ| = ω (Remark 31).

    >>> import qepwidgets as qw
    >>> locus = qw.DampingFamily(qw.QEP(1, None, 25), [1]).locus([0, 6, 8])
    >>> locus.eigenvalues[:, 1]
    array([ 0.+5.j, -3.+4.j, -4.+3.j])
    """

    values: Array
    eigenvalues: Array
    warnings: tuple[str, ...] = ()
    structural_damping: bool = False
    radius: float = np.inf

    def _table(self) -> Table:
        count, branches = self.eigenvalues.shape
        title = f"Locus of {plural(branches, 'branch', 'branches')} at {plural(count, 'value')}"
        ends = [", ".join(map(number, np.atleast_1d(self.values[i]))) for i in (0, -1)]
        rows = [
            [str(j), *(DASH if np.isnan(end) else complex_number(end) for end in branch[[0, -1]])]
            for j, branch in enumerate(self.eigenvalues.T[:SHOWN_BRANCHES])
        ]
        if branches > SHOWN_BRANCHES:
            rows.append(["…", "", ""])
        return (
            ["branch", *(f"v = {end}" for end in ends)],
            rows,
            " ".join([title + ".", *coverage(self.radius), *self.warnings]),
        )


def lowest_branches(locus: Locus, modes: int, reach: float = np.inf) -> Locus:
    """The branches that are among so many vibrating modes at some value. No |λ| from `reach` on is shown."""
    radius = max(radius_above(row, modes, reach, locus.structural_damping) for row in locus.eigenvalues)
    inside = np.abs(locus.eigenvalues) < radius
    rows = np.where(inside, locus.eigenvalues, np.nan)[:, inside.any(axis=0)]
    return replace(locus, eigenvalues=frozen(rows), radius=radius)


def between_viscosities(a: Array, b: Array) -> Array:
    """The point at which to halve the step from a to b.

    Eigenvalues respond to the ratio of two viscosities more than to their difference, so the total viscosity
    there is the geometric mean of those at the ends. If one end is 0, so is that mean, and the point is put
    an eighth of the way from that end instead.
    """
    low, high = np.sqrt(a.sum()), np.sqrt(b.sum())
    share = low / (low + high) if low and high else 0.875 if low else 0.125
    return a + share * (b - a)
