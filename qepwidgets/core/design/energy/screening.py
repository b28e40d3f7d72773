"""A rough criterion for the search over places, which tries one more damper at all of them at once.

It is the quadrature on few nodes. For that, light damping is raised to a floor, and the modes far above those
that count are damped heavily: they then act as the static flexibility that they nearly are.
"""

from dataclasses import replace

import numpy as np

from qepwidgets.core.base.arrays import Array, batches
from qepwidgets.core.design.energy.quadrature import WIDENING, Quadrature, Rule, Terms, nodes
from qepwidgets.core.design.energy.system import System
from qepwidgets.core.design.energy.tuning import Function

# This rule errs by about exp(−2π/0.7) ≈ 1e-4.
ROUGH = Rule(0.7, 0.5, 8.0)
LEAST_RATIO = 0.005
# Modes keep their own damping up to this factor above the highest that counts.
RESOLVED = 2.0
# Beyond this many dampers in the structure's own D, each mode gets only its own share of them.
MOST_OWN = 6


class Screen:
    """The rough criterion of a system, for dampers that are given by their strokes."""

    def __init__(self, system: System) -> None:
        form, self.own = system.form, system.own.U * system.own.units
        c, omega = form.c.copy(), form.omega[form.elastic]
        if self.own.shape[1] > MOST_OWN:
            c, self.own = c + np.sum(self.own**2, axis=1), self.own[:, :0]
        top = min(RESOLVED * form.omega[system.counted[-1]], omega[-1])
        ratio = max(float((c[form.elastic] / omega)[omega <= top].min()) / 2, LEAST_RATIO)
        ratios = np.minimum(ratio + np.log(np.maximum(omega / top, 1)) / (WIDENING * ROUGH.step), 1)
        c[form.elastic] = np.maximum(c[form.elastic], 2 * ratios * omega)
        # A motion that meets only dampers gets a faint one of its own.
        c[form.damper_only] += 1e-9 * c[form.elastic].min() * (c[form.damper_only] == 0)
        y, self.weights = nodes(omega[0], top, ratio, ROUGH)
        self.terms = Terms(replace(system, form=replace(form, c=c)), y)

    def _with_own(self, U: Array) -> Quadrature:
        return Quadrature([self.terms], self.weights, np.hstack([self.own, U]))

    def function(self, U: Array) -> Function:
        """f and its gradient for these dampers."""
        quadrature, fixed = self._with_own(U), self.own.shape[1]

        def rough(v: Array) -> tuple[float, Array]:
            value, gradient, _ = quadrature.unchecked(np.append(np.ones(fixed), v))
            return value, gradient[fixed:]

        return rough

    def with_one_more(self, U: Array, v: Array, candidates: Array, trials: Array) -> Array:
        """f with the dampers U at v, and one of the `candidates` at each viscosity in its row of `trials`.

        That damper changes S by σaaᵀ, where only the number σ depends on its viscosity.
        """
        present, U = self._with_own(U), np.hstack([self.own, U])
        value, _, S = present.unchecked(np.append(np.ones(self.own.shape[1]), v))
        values = np.empty(trials.shape)
        for part in batches(candidates.shape[1], len(self.weights) * (U.shape[1] + 1) // 2):
            new = candidates[:, part]
            H, P, Q, C = self.terms.sums("HPQC", U[:, :, None] * new[:, None, :])
            h, p, q, c = self.terms.sums("HPQC", new**2)
            g = S @ H  # a = (−g, 1)
            Pa, Qa, Ca = P - present.P @ g, Q - present.Q @ g, C - present.C @ g
            h = h - _dot(H, g)
            linear = _dot(Qa, S.conj() @ Pa) - c + _dot(g, C + Ca)
            square = (p - _dot(g, P) - _dot(g.conj(), Pa)).real * (q - _dot(g, Q) - _dot(g.conj(), Qa)).real
            # With σ = v/(1 + vh), the change 2 Re(σ·linear) + |σ|²·square is a ratio of real quadratics in v.
            first, second, damped, held = (
                2 * linear.real,
                2 * (linear * h.conj()).real + square,
                2 * h.real,
                np.abs(h) ** 2,
            )
            for j, w in enumerate(trials[part].T):
                values[part, j] = value + self.weights @ (
                    w * (first + w * second) / (1 + w * (damped + w * held))
                )
        return values


def _dot(A: Array, B: Array) -> Array:
    return np.einsum("nic,nic->nc", A, B)
