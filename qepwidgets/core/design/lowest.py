"""The lowest modes of a sparse structure under dampers, for `DampingFamily`."""

from dataclasses import replace

import numpy as np

from qepwidgets.core.base.arrays import Array, evenly_spread
from qepwidgets.core.problem.fingerprint import fingerprint
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP, with_dampers
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.core.solver.projection.method import Answer, answer_for
from qepwidgets.core.solver.projection.result import lowest_vectors, spectrum_of

# Before a sweep, the basis is checked on the full model at so many of its viscosities.
CHECKED_POINTS = 5


class LowestFamily:
    """The lowest `modes` of P, whose `sparse` form is projected once for all viscosities of the dampers W."""

    def __init__(self, P: Problem, sparse: SparseQEP, W: Array, modes: int) -> None:
        self.P, self.sparse, self.W, self.modes = P, sparse, W, modes

    def _answer(self, v: Array) -> Answer:
        return answer_for(with_dampers(self.sparse, self.W, v), self.modes)

    def spectrum(self, v: Array) -> Spectrum:
        """The eigenvalues, with their backward errors on the full model but without vectors."""
        found = spectrum_of(with_dampers(self.sparse, self.W, v), self._answer(v), self.modes, vectors=False)
        if self.P is self.sparse:
            return found
        return replace(found, _fingerprint=fingerprint(self.P).with_dampers(self.W * np.sqrt(v)))

    def eigenvectors(self, v: Array, which: Array) -> Array:
        """Those of `spectrum(v).eigenvalues[which]`."""
        return lowest_vectors(with_dampers(self.sparse, self.W, v), self.modes, which)

    def for_a_sweep(self, points: Array) -> tuple[QEP, Array, float, list[Spectrum]]:
        """The small problem and its dampers for these rows of viscosities, and the |λ| up to which they hold.

        The last result has the spectra at which that was checked.
        """
        chosen = evenly_spread(len(points), CHECKED_POINTS)
        strongest = points.max(axis=0)
        spectra = [self.spectrum(v) for v in (*points[np.argsort(points.sum(axis=1))[chosen]], strongest)]
        answer, own = self._answer(strongest), len(strongest)
        whole = answer.reduced.whole
        beneath = whole.problem(np.append(answer.v[: len(answer.v) - own], np.zeros(own)))
        return beneath, whole.U[:, whole.U.shape[1] - own :], answer.basis.reach, spectra
