"""The smallest rotation of the modes that adds given parts of the others to some of them."""

import numpy as np

from qepwidgets.core.base.arrays import EPS, Array, adjoint, times
from qepwidgets.core.modes.form import ModalForm


class Rotation:
    """A change of basis T that turns each of the `modes` towards the others, by its column of `angles`.

    With Θ = `angles` and E the unit vectors of those modes, T takes E to (E + Θ)(I + Θ*Θ)^(−1/2), and turns
    the other modes the opposite way, so that all stay orthonormal in the modal masses. This is the direct
    rotation of Davis and Kahan.

    A slower mode is turned back less, so that it stays orthogonal in K instead. Beside its own small strain,
    even a rounding error's worth of a stiff mode would be large.
    """

    def __init__(self, modes: Array, angles: Array, form: ModalForm) -> None:
        self.modes, self.angles, m = modes, angles, form.m
        self.back = (
            angles * (np.minimum((m * form.omega)[:, None], form.omega[modes]) / form.omega[modes]) ** 2
        )
        self._V: Array | None = None
        self._secants = np.ones((len(modes), 1))
        heavy = angles[m > 0]
        if np.vdot(heavy, heavy).real > EPS:  # Smaller angles have cosines of exactly 1.
            tangents_squared, self._V = np.linalg.eigh(adjoint(heavy) @ heavy)
            self._secants = np.sqrt(1 + np.maximum(tangents_squared, 0))[:, None]

    def __matmul__(self, Y: Array) -> Array:
        """TY."""
        own, others = Y[self.modes], times(adjoint(self.back), Y)
        result = Y + times(self.angles, self._cosine(own) - self._half(others))
        result[self.modes] = self._cosine(own - others)
        return result

    def adjoint_times(self, U: Array) -> Array:
        """T*U."""
        own, others = U[self.modes], adjoint(self.angles) @ U
        result = U - self.back @ (self._cosine(own) + self._half(others))
        result[self.modes] = self._cosine(own + others)
        return result

    def _cosine(self, Y: Array) -> Array:
        """(I + Θ*Θ)^(−1/2) Y."""
        return self._scaled(Y, 1 / self._secants)

    def _half(self, Y: Array) -> Array:
        """(1 − cos θ)/tan²θ times Y, which is Y/2 for small angles θ."""
        return self._scaled(Y, 1 / (self._secants * (1 + self._secants)))

    def _scaled(self, Y: Array, factors: Array) -> Array:
        return factors * Y if self._V is None else times(self._V, factors * times(adjoint(self._V), Y))
