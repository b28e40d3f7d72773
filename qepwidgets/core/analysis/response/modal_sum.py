"""P(s)⁻¹f from the eigenpairs, in O(n²) for each s, where elimination would take O(n³).

One elimination at a shift σ gives u = P(σ)⁻¹f. Then P(s)⁻¹f = u − (s − σ)x̂(s), where x̂ is the Laplace
transform of the free motion that starts from the state (u, σu). So the expansion of a free motion serves here
too, with its care for defective and infinite eigenvalues. Every result is checked by its residual.
"""

import numpy as np

from qepwidgets.core.analysis.response.elimination import eliminate
from qepwidgets.core.analysis.response.expansion import Expansion
from qepwidgets.core.analysis.response.sweep import narrow_band
from qepwidgets.core.base.arrays import Array, times
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.spectrum import Spectrum
from qepwidgets.core.problem.weights import inverse_root, weights_at, weights_of

# The sum is used from this order on, and from this many frequencies with and without the eigenpairs at hand.
# These break-even points are chosen by judgement, and affect only the speed.
LEAST_ORDER = 100
LEAST_POINTS = {True: 30, False: 200}
# A point that fails one of the three tests below is left to elimination. The margins are chosen by judgement.
# The equilibrated residual must be below this times the solution, which bounds the backward error.
BACKWARD_GOAL = 1e-12
# It must also be below this times the load, because near a pole a huge solution passes the first test easily.
RESIDUAL_GOAL = 1e-9
# The point must be this far from every eigenvalue, relatively, because the residual does not reveal a pole
# whose mode the force does not couple to.
NEAR_POLE = 1e-6


def pays(P: QEP, count: int, *, solved: bool) -> bool:
    """Whether the sum is quicker than elimination at `count` points."""
    return P.n >= LEAST_ORDER and count >= LEAST_POINTS[solved] and narrow_band(P) is None


def modal_sum(P: QEP, spectrum: Spectrum, vectors: Array, points: Array, scales: Array, f: Array) -> Array:
    """The solution in a row for each s, or NaN where the sum is not accurate."""
    # The shift lies in the right half-plane, where a stable system has no eigenvalue.
    sigma = np.abs(points).max() * (0.3 + 0.4j)
    shift = np.array([sigma])
    (u,), (singular,) = eliminate(P, shift, inverse_root(weights_at(weights_of(P), shift)), f)
    if singular or sigma == 0:
        return np.full(scales.shape, np.nan, complex)
    basis, c = Expansion(P, spectrum, vectors).expand(u, sigma * u, 1 / np.abs(points[points != 0]).min())
    X = u - (points - sigma)[:, None] * basis.transform(c, points)
    M, D, K = (times(A, X.T).T for A in (P.M, P.D, P.K))
    s = points[:, None]
    residuals, sizes, loads = (
        np.linalg.norm(part, axis=1) for part in ((s * (s * M + D) + K - f) * scales, X / scales, f * scales)
    )
    clear = np.all(np.abs(spectrum.eigenvalues - s) > NEAR_POLE * np.abs(s), axis=1)
    X[~(clear & (residuals <= np.minimum(BACKWARD_GOAL * sizes, RESIDUAL_GOAL * loads)))] = np.nan
    return X
