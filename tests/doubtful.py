"""Small models whose verdict needs care, for the tests of files, the command and the pages."""

import numpy as np

import qepwidgets as qw
from tests.core.beams import cantilever, even, exported, free_beam


def free(elements=20, digits=None):
    """A free beam on an uneven mesh, which has 2 rigid-body modes. With 7 digits, that is in doubt."""
    M, K, _ = free_beam(2 * np.linspace(0, 1, elements + 1) ** 1.1)
    return qw.QEP(exported(M, digits), None, exported(K, digits))


def hysteretic(elements=3):
    """A cantilever with the stiffness K(1 + 0.04i), which gives each mode a damping ratio of 2 %."""
    M, K, _ = cantilever(even(elements))
    return qw.QEP(M, None, K * (1 + 0.04j))


def with_remedies():
    """Models whose warnings name rigid= and tol= in each of the ways in which the library does."""
    M, K, _ = free_beam(even(10))
    return [
        free(20, 7),
        free(100, 7),
        free(21, 7),
        qw.QEP(M, exported(K / 7e4, 6), K),
        qw.QEP(np.eye(2), None, [[1, -1], [-1, 1 + 1e-13]]),
        qw.QEP(np.diag([1, 1e-17]), None, np.diag([1, -1e-16])),
    ]
