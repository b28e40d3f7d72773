"""Modal damping: the damping matrix that gives each mode its own ratio, and couples none to another."""

import numpy as np

from qepwidgets.core.base.arrays import Array, adjoint
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.modes.decomposition import modal_basis
from qepwidgets.core.modes.form import group_means
from qepwidgets.core.problem import qep
from qepwidgets.core.problem.energy import without_loss
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_semidefinite


def modal_damping_factor(P: QEP, ratios: Array) -> Array:
    """F = MX·diag(√(2ζω)) over the vibrating modes X, so that X*FF*X = diag(2ζω). The last ratio repeats."""
    P = without_loss(P) or P
    require_semidefinite(P, "MK", "Modal damping")
    basis = modal_basis(P)
    elastic = basis.form.elastic
    count = int(elastic.sum())
    if len(ratios) > max(count, 1):
        raise QEPError(f"There are {len(ratios)} ratios for {count} vibrating modes. Pass no more than that.")
    each = np.zeros(P.n)
    each[elastic] = np.pad(ratios, (0, count), "edge")[:count]
    # Nothing tells the copies of a frequency apart, so they get the mean of their ratios.
    rates = 2 * (group_means(each, basis.form.group) * basis.form.omega)[elastic]
    # M as it was decided, so that rounded data gives no damping to what has no mass.
    mass = P.factorization("M").F
    return (mass @ (adjoint(mass) @ basis.X[:, elastic]) * np.sqrt(rates))[:, rates > 0]


qep.LATER["modal_damping_factor"] = modal_damping_factor
