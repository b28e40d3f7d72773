"""The two generators of the paper's appendix, with MATLAB's random numbers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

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
    """The appendix's first generator, genmdk2: M = Q diag(v) Q*, K = Q diag(w) Q* and D = U diag(d) U*.

    Q and U are random orthogonal matrices and v are random whole numbers. All are drawn as MATLAB draws them,
    so a call always gives the same problem. Examples 20 and 21 come from here.

    Parameters
    ----------
    n : int
        The number of coordinates.
    d, w : array_like
        The eigenvalues of D and of K, zero or positive. They are filled up with zeros to n.
    masses : tuple of int, optional
        The range of v, with both ends included.

    Returns
    -------
    QEP
        The problem, made from the factors of D and K, so that their ranks are exact.

    Examples
    --------
    >>> import numpy as np
    >>> import qepwidgets as qw
    >>> P = qw.models.random_system(5, d=[2, 0, 2], w=[2, 3, 4])
    >>> np.linalg.eigvalsh(P.K)[2:].round(6)
    array([2., 3., 4.])
    >>> qw.solve(P).count("zero")
    2
    """
    n, d, w = _checked(n, d, w)
    Q, v = _modes_and_masses(n, masses)
    U = _orthogonal(np.random.RandomState(_DAMPING_SEED), n)
    return QEP.from_factors(_mass_matrix(Q, v), _factor(U, d), _factor(Q, w))


def modal_system(n: int, d: ArrayLike, w: ArrayLike, *, masses: tuple[int, int] = MASSES) -> QEP:
    """The appendix's second generator, genmdk: a problem congruent to diag(λ² + dⱼλ + wⱼ).

    Its exact eigenvalues are the roots of those quadratics. Example 40 comes from here.

    Parameters
    ----------
    n : int
        The number of coordinates.
    d, w : array_like
        The coefficients dⱼ and wⱼ, zero or positive. They are filled up with zeros to n.
    masses : tuple of int, optional
        The range of the eigenvalues of M, which is as in `random_system`.

    Returns
    -------
    QEP
        The problem, made from the factors of D and K, so that their ranks are exact.

    Examples
    --------
    λ² + 4 has the roots ±2i, and λ² + 6λ + 25 has −3 ± 4i.

    >>> import qepwidgets as qw
    >>> qw.solve(qw.models.modal_system(2, d=[0, 6], w=[4, 25])).eigenvalues.round(6)
    array([ 0.-2.j,  0.+2.j, -3.-4.j, -3.+4.j])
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


def _modes_and_masses(n: int, masses: ArrayLike) -> tuple[Array, Array]:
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
    """The arguments with which a generator makes an example, as in `PaperExample.recipe`.

    Attributes
    ----------
    generator : callable
        `random_system` or `modal_system`.
    d, w : tuple of float
        Its arguments for D and K, with n entries each.
    masses : tuple of int
        Its range of masses.
    notes : tuple of str
        The notes that the problem gets.
    n, rank_D, rank_K : int
        The number of coordinates, and those of the nonzero entries of d and w.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> recipe = qw.models.PAPER_EXAMPLES[20].recipe
    >>> recipe
    random_system(5, [2, 0, 2, 0, 0], [2, 3, 4, 0, 0], masses=(5, 20))
    >>> recipe.rank_D, recipe.rank_K
    (2, 3)
    """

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
        """Run the generator.

        Returns
        -------
        QEP
            The problem, with the recipe's notes.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.models.PAPER_EXAMPLES[20].recipe.build().factorization("K").rank
        3
        """
        return self.generator(self.n, self.d, self.w, masses=self.masses).replace(notes=self.notes)

    def varied(
        self,
        *,
        n: int | None = None,
        rank_K: int | None = None,
        rank_D: int | None = None,
        damping: float = 1.0,
    ) -> Self:
        """The nearest recipe with another size, other ranks or stronger damping.

        A lower rank clears the last nonzero entries. A higher one fills the first zeros: those of d with the
        mean damper, and those of w with ever stiffer springs, so that no frequency repeats by accident.

        Parameters
        ----------
        n : int, optional
            The number of coordinates. d and w are cut to it, or filled up with zeros.
        rank_K, rank_D : int, optional
            The numbers of nonzero entries of w and of d, from 0 to n.
        damping : float, optional
            A factor on D.

        Returns
        -------
        Recipe
            The changed copy.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.models.PAPER_EXAMPLES[20].recipe.varied(n=6, rank_K=4, damping=0.5)
        random_system(6, [1, 0, 1, 0, 0, 0], [2, 3, 4, 5, 0, 0], masses=(5, 20))
        """
        n = self.n if n is None else size("n", n)
        factor = amount("damping", damping)
        dampers = [value for value in self.d if value] or [1.0]
        d = _with_rank("rank_D", self.d, n, rank_D, np.full(n, np.mean(dampers)))
        w = _with_rank("rank_K", self.w, n, rank_K, max(self.w) + np.arange(1, n + 1))
        return replace(self, d=tuple((factor * d).tolist()), w=tuple(w.tolist()))

    def exact_eigenvalues(self) -> Array | None:
        """The eigenvalues in closed form, where the generator has one.

        Returns
        -------
        ndarray or None
            For `modal_system`, the roots of all λ² + dⱼλ + wⱼ by modulus. None for `random_system`.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> roots = qw.models.PAPER_EXAMPLES["appendix", 5].recipe.exact_eigenvalues()
        >>> roots[roots.real == 0].imag.tolist()
        [0.0, -3.0, 3.0, -4.0, 4.0]
        """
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
