"""The two generators of the paper's appendix, with MATLAB's random numbers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arguments import as_whole
from qepwidgets.core.base.arrays import Array, frozen, hermitian_part
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.spectrum import ordering
from qepwidgets.models.structure import amount, amounts, size

# The masses that give the paper's printed eigenvalues.
MASSES = (5, 20)
_MASS_SEED, _DAMPING_SEED = 42, 43


def random_system(n: int, d: ArrayLike, w: ArrayLike, *, masses: tuple[int, int] = MASSES) -> QEP:
    """M = Q diag(v) Q*, K = Q diag(w) Q* and D = U diag(d) U*: the appendix's first generator, genmdk2.

    Q and U are random orthogonal matrices and v are random whole numbers in the range `masses`, all drawn
    as MATLAB draws them, so a call always gives the same problem. `d` and `w` are the eigenvalues of D and
    K, filled up with zeros to n. Examples 20 and 21 come from here.
    """
    n, d, w = _checked(n, d, w)
    Q, v = _modes_and_masses(n, masses)
    U = _orthogonal(np.random.RandomState(_DAMPING_SEED), n)
    return QEP.from_factors(_mass_matrix(Q, v), _factor(U, d), _factor(Q, w))


def modal_system(n: int, d: ArrayLike, w: ArrayLike, *, masses: tuple[int, int] = MASSES) -> QEP:
    """A problem congruent to diag(λ² + dⱼλ + wⱼ): the appendix's second generator, genmdk.

    Its exact eigenvalues are the roots of those quadratics. M is as in `random_system`, and `d` and `w` are
    filled up with zeros to n. Example 40 comes from here.
    """
    n, d, w = _checked(n, d, w)
    Q, v = _modes_and_masses(n, masses)
    B = Q * np.sqrt(v)
    return QEP.from_factors(_mass_matrix(Q, v), _factor(B, d), _factor(B, w))


def _checked(n: int, d: ArrayLike, w: ArrayLike) -> tuple[int, Array, Array]:
    n = size("n", n)
    padded = []
    for name, values in (("d", amounts("d", d)), ("w", amounts("w", w))):
        if len(values) > n:
            raise QEPError(f"{name} has {len(values)} values, but n is {n}. Pass at most n of them.")
        padded.append(np.pad(values, (0, n - len(values))))
    return n, padded[0], padded[1]


def _orthogonal(stream: np.random.RandomState, n: int) -> Array:
    """MATLAB's [Q, R] = qr(rand(n)): the same Mersenne Twister, filled in column by column."""
    return np.linalg.qr(stream.random_sample((n, n)).T)[0]


def _modes_and_masses(n: int, masses: Any) -> tuple[Array, Array]:
    """Q, and then MATLAB's randi(masses, 1, n) from the same stream."""
    bounds = amounts("masses", masses)
    if len(bounds) != 2 or (bounds % 1).any() or not 1 <= bounds[0] <= bounds[1]:
        raise QEPError(f"masses is {masses!r}. Pass a range of positive whole numbers, as in (5, 20).")
    low, high = bounds
    stream = np.random.RandomState(_MASS_SEED)
    return _orthogonal(stream, n), low + np.floor((high - low + 1) * stream.random_sample(n))


def _mass_matrix(Q: Array, v: Array) -> Array:
    return np.diag(v) if (v == v[0]).all() else hermitian_part(Q * v @ Q.T)


def _factor(B: Array, values: Array) -> Array:
    return (B * np.sqrt(values))[:, values > 0]


@dataclass(frozen=True)
class Recipe:
    """The arguments with which a generator makes an example. `d` and `w` have n entries each."""

    generator: Callable[..., QEP]
    d: tuple[float, ...]
    w: tuple[float, ...]
    masses: tuple[int, int] = MASSES
    notes: tuple[str, ...] = ()

    @property
    def n(self) -> int:
        """The number of coordinates."""
        return len(self.d)

    @property
    def rank_D(self) -> int:
        """The number of nonzero entries of d."""
        return int(np.count_nonzero(self.d))

    @property
    def rank_K(self) -> int:
        """The number of nonzero entries of w."""
        return int(np.count_nonzero(self.w))

    def build(self) -> QEP:
        """The problem."""
        return self.generator(self.n, self.d, self.w, masses=self.masses).replace(notes=self.notes)

    def varied(
        self,
        *,
        n: int | None = None,
        rank_K: int | None = None,
        rank_D: int | None = None,
        damping: float = 1.0,
    ) -> Self:
        """The nearest recipe with this size and these ranks, and with D multiplied by `damping`.

        A lower rank clears the last nonzero entries. A higher one fills the first zeros: those of d with the
        mean damper, and those of w with ever stiffer springs, so that no frequency repeats by accident.
        """
        n = self.n if n is None else size("n", n)
        factor = amount("damping", damping)
        dampers = [value for value in self.d if value] or [1.0]
        d = _with_rank("rank_D", self.d, n, rank_D, np.full(n, np.mean(dampers)))
        w = _with_rank("rank_K", self.w, n, rank_K, max(self.w) + np.arange(1, n + 1))
        return replace(self, d=tuple((factor * d).tolist()), w=tuple(w.tolist()))

    def exact_eigenvalues(self) -> Array | None:
        """The roots of λ² + dⱼλ + wⱼ for `modal_system`, by modulus; None for the other generator."""
        if self.generator is not modal_system:
            return None
        d, w = np.array(self.d, float), np.array(self.w, float)
        large = -(d + np.sqrt(d**2 - 4 * w + 0j)) / 2
        small = np.where(large.imag != 0, large.conj(), w / np.where(large == 0, 1, large))
        roots = np.concatenate([large, small]) + 0.0
        return frozen(roots[ordering(roots)])

    def __repr__(self) -> str:
        d, w = (", ".join(f"{value:g}" for value in values) for values in (self.d, self.w))
        return f"{self.generator.__name__}({self.n}, [{d}], [{w}], masses={self.masses})"


def _with_rank(name: str, values: tuple[float, ...], n: int, rank: int | None, supply: Array) -> Array:
    """The values cut or filled up to n, with `rank` nonzero ones. New ones come from the `supply`."""
    result = np.pad(np.array(values[:n], float), (0, max(n - len(values), 0)))
    if rank is None:
        return result
    rank = as_whole(name, rank, 0, n, f"as n = {n}")
    used = np.flatnonzero(result)
    missing = max(rank - len(used), 0)
    result[np.flatnonzero(result == 0)[:missing]] = supply[:missing]
    result[used[rank:]] = 0
    return result
