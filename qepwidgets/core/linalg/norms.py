"""The 2-norm of a matrix, at O(n²) for a large one."""

from typing import Any

import numpy as np
import scipy.linalg

from qepwidgets.core.base.arrays import EPS, adjoint, dense_form

# From this order on, an estimate is quicker than the singular value decomposition.
LARGE = 150
LANCZOS_STEPS = 40


def norm(A: Any, steps: int = LANCZOS_STEPS) -> float:
    """‖A‖₂. For a large A it is the estimate, from below, of some steps of Lanczos's method on A*A."""
    largest = abs(A).max() if A.size else 0
    if largest == 0:
        return 0.0
    n = A.shape[0]
    if n < LARGE:
        return float(np.linalg.svd(dense_form(A), compute_uv=False)[0])
    A = A / largest
    basis = np.zeros((n, steps), A.dtype, order="F")
    v = np.random.default_rng(0).standard_normal(n)
    for step in range(steps):
        before = np.linalg.norm(v)
        for _ in range(2):
            v = v - basis[:, :step] @ (adjoint(basis[:, :step]) @ v)
        if np.linalg.norm(v) <= np.sqrt(EPS) * before:
            break
        basis[:, step] = v / np.linalg.norm(v)
        v = ((A @ basis[:, step]).conj() @ A).conj()
    return float(largest * scipy.linalg.svdvals(A @ basis)[0])
