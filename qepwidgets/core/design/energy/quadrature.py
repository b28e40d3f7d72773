"""The criterion as the integral f = (1/π) ∫₀^∞ ‖(iy − A)⁻¹Z^½‖² dy, for modes that all have some damping.

The dampers change A by a matrix of rank r. So by Woodbury's formula the integrand needs only a few r×r sums
over the modes, which do not depend on the viscosities. Once these are tabulated, a value costs the same at
any n. The trapezoid rule in log y converges like exp(−2πζ/step), where ζ is the least damping ratio.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qepwidgets.core.base.arrays import Array, batches
from qepwidgets.core.base.errors import Unsolved
from qepwidgets.core.design.energy.system import System

# Beyond the frequencies of the modes, the step in log y grows by the factor e every so many nodes.
WIDENING = 3.0
# The energy balance must hold to this relative error.
BALANCE = 2e-9


class Rule(NamedTuple):
    """In log y: the step as a multiple of ζ, the widest step, and how far the nodes go beyond the modes."""

    step: float
    widest: float
    margin: float


EXACT = Rule(0.25, 0.3, 21.0)


def node_count(low: float, high: float, ratio: float, rule: Rule) -> float:
    """About how many nodes it takes, for frequencies from low to high with this least damping ratio."""
    return np.log(high / low) / (rule.step * ratio) + 2 * rule.margin / rule.widest if ratio > 0 else np.inf


def nodes(low: float, high: float, ratio: float, rule: Rule) -> tuple[Array, Array]:
    """The nodes y and their weights, with the factor 1/π."""
    fine = min(rule.step * ratio, 0.9 * rule.widest)
    spare = WIDENING * (np.log(rule.widest / fine) + 3)  # nodes until the step has begun to grow
    first, last, beyond = -spare, np.log(high / low) / fine + spare, rule.margin / rule.widest
    s = np.arange(np.floor(first - beyond), np.ceil(last + beyond) + 1)
    above, below = (s - last) / WIDENING, (first - s) / WIDENING
    extra = (rule.widest - fine) * WIDENING * (np.logaddexp(0, above) - np.logaddexp(0, below))
    steps = fine + (rule.widest - fine) * (1 + (np.tanh(above / 2) + np.tanh(below / 2)) / 2)
    # Towards 0 and ∞ the terms fall off geometrically, and the two end nodes stand for all beyond them.
    steps[[0, -1]] /= -np.expm1(-rule.widest)
    y = low * np.exp(fine * s + extra)
    return y, y * steps / np.pi


class Terms:
    """What each mode adds to the sums at each node, with pⱼ = kⱼ − mⱼy² + icⱼy and the weights zⱼ.

    H and P have a column for each mode, and Q, C and B one for each that counts. `plain` is the integrand
    without dampers, and `balance` that of the energy balance.
    """

    def __init__(self, system: System, y: Array) -> None:
        form, counted, y = system.form, system.counted, y[:, None]
        k = form.omega**2
        real, imaginary = k - form.m * y**2, form.c * y
        inverse = 1 / (real**2 + imaginary**2)
        self.counted = counted
        self.H, self.P = (imaginary + 1j * real) * (y * inverse), (k + form.m * y**2) * inverse
        z, k, c, inverse = system.weights[counted], k[counted], form.c[counted], inverse[:, counted]
        p = real[:, counted] + 1j * imaginary[:, counted]
        self.Q = z * (k + y**2) * inverse
        self.C = z * (1j * y * (3 * k + y**2) - c * k) * inverse / p
        self.B = z * (k + y**2) / p**2
        self.plain = ((c**2 + 2 * y**2 + 2 * k) * inverse) @ z
        self.balance = ((2j * y + c) / p).real @ z

    def sums(self, names: str, products: Array) -> list[Array]:
        """Each of the named terms times `products`, summed over the modes, which are its rows."""
        flat, sums = products.reshape(len(products), -1), []
        for name in names:
            terms, rows = getattr(self, name), flat if name in "HP" else flat[self.counted]
            total = terms.real @ rows + 1j * (terms.imag @ rows) if np.iscomplexobj(terms) else terms @ rows
            sums.append(total.reshape(len(terms), *products.shape[1:]))
        return sums


class Quadrature:
    """The tables for the dampers with the strokes U, from the `Terms` of all nodes in one or more parts."""

    def __init__(self, parts: Iterable[Terms], weights: Array, U: Array) -> None:
        products = U[:, :, None] * U[:, None, :]
        tables = [[*part.sums("HPQCB", products), part.plain, part.balance] for part in parts]
        self.H, self.P, self.Q, self.C, self.B, self.plain, self.balance = map(
            np.concatenate, zip(*tables, strict=True)
        )
        self.weights = weights

    @classmethod
    def exact(cls, system: System, U: Array, span: tuple[float, float, float]) -> "Quadrature":
        """For the frequencies and the least damping ratio in `span`."""
        y, weights = nodes(*span, EXACT)
        return cls((Terms(system, y[part]) for part in batches(len(y), len(U))), weights, U)

    def loop(self, v: Array) -> Array:
        """L = (I + VH)⁻¹ at each node."""
        return np.linalg.inv(np.eye(len(v)) + v[:, None] * self.H)

    def unchecked(self, v: Array) -> tuple[float, Array, Array]:
        """f, its gradient, and S = LV."""
        L = self.loop(v)
        S = L * v
        E = self.Q @ S.conj() @ self.P
        value = self.weights @ (self.plain + np.einsum("nij,nji->n", S, E - 2 * self.C).real)
        return float(value), 2 * self.weights @ np.einsum("nji,nji->ni", L, (E - self.C) @ L).real, S

    def __call__(self, v: Array) -> tuple[float, Array]:
        """f and its gradient. Raises Unsolved unless the damping takes out just the energy put in."""
        try:
            with np.errstate(all="ignore"):
                value, gradient, S = self.unchecked(v)
                spent = 2 * self.weights @ (self.balance + np.einsum("nij,nji->n", S, self.B).real)
        except np.linalg.LinAlgError:
            spent = np.nan
        if not abs(spent - 1) <= BALANCE:
            raise Unsolved("the quadrature misses the energy balance")
        return value, gradient
