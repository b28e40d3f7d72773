"""M and K diagonalised together: X*MX = diag(m) and X*KX = diag(k), where either or both may be singular.

With M = FF* and K = GG*, coordinates T with unit mass turn Kx = ω²Mx into a standard eigenvalue problem for
(G*T)*(G*T). An eigensolver's errors are relative to the largest eigenvalue, so only the upper modes come out
accurate. The lower ones are cleared of those and solved for again, level by level. That gives every mode a
small backward error, also below a penalty support or beside a huge mass.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from qepwidgets.core.base.arrays import (
    TINY,
    Array,
    adjoint,
    as_units,
    dense_form,
    lengths,
    patternless,
    sparse_form,
)
from qepwidgets.core.linalg.qr import (
    WELL_CONDITIONED,
    completion,
    orthonormalize,
    pivoted_triangle,
)
from qepwidgets.core.modes.form import ModalForm, modal_form, scaled_lengths
from qepwidgets.core.problem.model import once_per_structure
from qepwidgets.core.problem.null_spaces import shared_null
from qepwidgets.core.problem.qep import QEP

# A mode is solved for again if its frequency is below this share of the highest. A mode that is kept then
# has an error of at most 36ε in ω², which leaves room below the solver's goal for the backward error.
LOW_MODES = 1 / 6
# Clearing the lower modes of the upper ones gains 16 digits a pass, so these span all of floating point.
MOST_PASSES = 20
# Rounding errors that differ by more than this factor within a level would exceed the bounds of `modal_form`.
UNEVEN = 4
# Below this share of nonzero entries, a sparse product is quicker than a dense one.
SPARSE_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class ModalBasis:
    """The modes, as the columns of the n×n matrix `X`, and the diagonal `form` that they give the problem.

    `ceilings` holds, for each mode, the highest frequency of the level at which it was computed.
    """

    X: Array
    form: ModalForm
    ceilings: Array


@once_per_structure
def modal_basis(P: QEP) -> ModalBasis:
    """The modes of λ²M + K, for semidefinite M and K. The rank decisions fix the number of each kind."""
    mass, stiffness = P.factorization("M"), P.factorization("K")
    Fh, Gh = _adjoint_operator(mass.F), _adjoint_operator(stiffness.F)
    damper_only, massless, rigid = _null_modes(P)
    structure = _Structure(Fh, Gh, orthonormalize(massless, Gh), orthonormalize(rigid, Fh), stiffness.scale)
    elastic, frequencies, ceilings = structure.elastic_modes(_unit_mass_coordinates(Fh, mass.scale))

    null = damper_only, structure.massless, structure.rigid
    counts = [part.shape[1] for part in null]
    X = np.hstack([*null, elastic])
    m = np.append(np.repeat([0.0, 0.0, 1.0], counts), np.ones(len(frequencies)))
    omega = np.append(np.repeat([0.0, 1.0, 0.0], counts), frequencies)
    ceilings = np.append(np.zeros(sum(counts)), ceilings)
    return ModalBasis(X, modal_form(X, m, omega, ceilings, mass, stiffness, P.tol or 0), ceilings)


def _null_modes(P: QEP) -> tuple[Array, Array, Array]:
    """Bases of N(M) ∩ N(K), of the rest of N(M), and of the rest of N(K)."""
    null_M, null_K = P.factorization("M").null, P.factorization("K").null
    if not (null_M.size and null_K.size):
        return null_M[:, :0], null_M, null_K
    in_K, in_M = shared_null(P, "K", ("M",)), shared_null(P, "M", ("K",))
    # Seen from N(M), a doubtful intersection may have another dimension. The view from N(K) is followed.
    massless = np.hstack([in_M.rest, in_M.basis])[:, : null_M.shape[1] - in_K.basis.shape[1]]
    return in_K.basis, massless, in_K.rest


def _adjoint_operator(F: Array) -> Any:
    """F*, as a sparse matrix if that is quicker to multiply by."""
    if np.count_nonzero(F) < SPARSE_SHARE * F.size:
        return sparse_form(F).conj().T.tocsr()
    return adjoint(F)


def _unit_mass_coordinates(Fh: Any, scale: Array) -> Any:
    """A T for which F*T is unitary, so that T*MT = I. It is sparse if M is large and diagonal."""
    rank, n = Fh.shape
    if scipy.sparse.issparse(Fh) and Fh.nnz == rank:
        return Fh.T.power(-1.0)
    T = np.zeros((n, rank), Fh.dtype)
    if rank:
        units = as_units(scale)
        R, pivots = dense_form(Fh) / units, np.arange(n)
        # A Cholesky factor will do as it is, unless M is so ill-conditioned that it needs pivoting.
        if np.tril(R, -1).any() or np.abs(np.diagonal(R)).min() < WELL_CONDITIONED:
            R, pivots = pivoted_triangle(R)
        T[pivots[:rank]] = np.linalg.inv(R[:, :rank]) / units[pivots[:rank], None]
    return T


@dataclass(frozen=True, eq=False)
class _Structure:
    """F* and G*, with the `massless` modes orthonormal in K and the `rigid` ones in M."""

    Fh: Any
    Gh: Any
    massless: Array
    rigid: Array
    stiffness_scale: Array

    def elastic_modes(self, T: Any) -> tuple[Array, Array, Array]:
        """The modes by ascending frequency, their frequencies, and the ceiling of the level of each."""
        rigid = self.rigid.shape[1]
        if T.shape[1] <= rigid:
            return np.zeros((T.shape[0], 0)), np.zeros(0), np.zeros(0)
        X, omega, ceiling = self._ritz_pairs(T)
        X = X.astype(np.result_type(X, self.massless, self.rigid), copy=False)
        ceilings = np.full(len(omega), ceiling)
        low = max(int(np.searchsorted(omega, LOW_MODES * ceiling)), rigid)
        if rigid:
            # The rigid-body modes are known, so the lower modes are turned to leave them out.
            shares = adjoint(self.Fh @ X[:, :low]) @ (self.Fh @ self.rigid)
            X[:, :low] = X[:, :low] @ completion(shares)
            X, omega, ceilings, low = X[:, rigid:], omega[rigid:], ceilings[rigid:], low - rigid
        self._clear_of_null_modes(X[:, low:])
        while low:
            for _ in range(2):
                self._clear(X[:, :low], X[:, low:], omega[low:])
                X[:, :low], omega[:low], ceiling = self._ritz_pairs(orthonormalize(X[:, :low], self.Fh))
                # Each mode has got the rounding errors of the one whose strains cancel most. Where that is
                # far more than its own, a second pass from the separated modes removes them.
                sizes = scaled_lengths(X[:, :low], self.stiffness_scale)
                if sizes.max() <= UNEVEN * max(sizes.min(), ceiling):
                    break
            ceilings[:low] = ceiling
            low = min(int(np.searchsorted(omega[:low], LOW_MODES * ceiling)), low - 1)
        if (np.diff(omega) < 0).any():
            order = np.argsort(omega, kind="stable")
            X, omega, ceilings = X[:, order], omega[order], ceilings[order]
        return X, np.maximum(omega, TINY), ceilings

    def _ritz_pairs(self, T: Any) -> tuple[Array, Array, float]:
        """The modes and frequencies in the span of T, where T*MT = I, and the size of that eigenproblem.

        The massless modes follow statically, which subtracts their share from the stiffness. A chain stays
        tridiagonal under that, and then takes O(n²).
        """
        strains = self.Gh @ T
        unit = float(abs(strains).max()) or 1.0  # Squares of the strains themselves could overflow.
        strains = strains / unit
        relieved = adjoint(self.Gh @ self.massless) @ strains
        stiffness = dense_form(strains.conj().T @ strains)
        squares, V = _eigh(stiffness - adjoint(relieved) @ relieved if relieved.size else stiffness)
        largest = max(squares[-1], np.diagonal(stiffness).real.max())
        return T @ V, unit * np.sqrt(np.maximum(squares, 0)), unit * float(np.sqrt(largest))

    def _clear_of_null_modes(self, X: Array) -> None:
        """Make the columns of X orthogonal to the rigid-body modes in M, and to the massless ones in K."""
        for Z, B in ((self.rigid, self.Fh), (self.massless, self.Gh)):
            if Z.size:
                X -= Z @ (adjoint(B.conj().T @ (B @ Z)) @ X)

    def _clear(self, lower: Array, upper: Array, frequencies: Array) -> None:
        """Make the `lower` modes orthogonal to the `upper` ones in K, and to the null modes.

        A pass leaves the rounding error of what it removes. So it is repeated until it removes less strain
        than the lower modes have of their own.
        """
        for _ in range(MOST_PASSES):
            before = lengths(self.Gh @ lower).max()
            self._clear_of_null_modes(lower)
            forces = self.Gh.conj().T @ (self.Gh @ lower)
            lower -= upper @ (adjoint(adjoint(forces) @ upper) / frequencies[:, None] / frequencies[:, None])
            if lengths(self.Gh @ lower).max() >= before / 2:
                return


def _eigh(A: Array) -> tuple[Array, Array]:
    if len(A) > 2 and np.isrealobj(A) and scipy.linalg.bandwidth(A)[0] <= 1:
        return scipy.linalg.eigh_tridiagonal(np.diagonal(A), np.diagonal(A, -1), check_finite=False)
    return np.linalg.eigh(A)


def diagonal_error(P: QEP, basis: ModalBasis) -> float:
    """How far X*MX and X*KX are from diagonal, with each mode on its own scale.

    They are tried on one vector that holds every mode, which takes O(n²).
    """
    errors = []
    for F, roots in ((P.factorization("M").F, basis.form.m), (P.factorization("K").F, basis.form.omega)):
        weights = np.divide(1, roots, out=np.zeros(P.n), where=roots > 0)
        probe = patternless(P.n) * (roots > 0)
        forces = F @ ((basis.X @ (weights * probe)).conj() @ F).conj()
        errors.append(np.abs(weights * (forces.conj() @ basis.X) - probe).max(initial=0))
    return float(np.max(errors))
