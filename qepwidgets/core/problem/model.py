"""What a dense and a sparse problem have in common, and how either keeps what was computed from it."""

from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any, ClassVar, Concatenate, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qepwidgets.core.base.arguments import as_coordinates, as_number, as_texts, as_whole
from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import number, plural
from qepwidgets.core.geometry.geometry import Geometry, names_of, with_coordinates
from qepwidgets.core.problem.decisions import Coefficient, Decisions
from qepwidgets.core.problem.material import as_loss_factor, rayleigh_coefficients
from qepwidgets.core.problem.supports import ALL_SUPPORTS, find_supports, named_coordinates

T = TypeVar("T")
AnyModel = TypeVar("AnyModel", bound="Model")
Arguments = ParamSpec("Arguments")


class Model(Result):
    """The base of `QEP` and `SparseQEP`. Its methods do nothing to M, D and K that needs them dense."""

    M: Any
    D: Any
    K: Any
    tol: float | None
    labels: tuple[str, ...] | None
    notes: tuple[str, ...]
    rigid: int | None
    geometry: Geometry | None
    replace: Callable[..., Any]
    _decisions: Decisions
    _kind: ClassVar[str] = "QEP"

    def _take_description(
        self, labels: Sequence[str] | None, notes: Sequence[str], geometry: Geometry | None
    ) -> None:
        """Check and keep these arguments."""
        if labels is not None and len(labels := as_texts("labels", labels)) != self.n:
            raise QEPError(f"There are {len(labels)} labels for {self.n} coordinates. Pass one for each.")
        vars(self).update(
            labels=labels, notes=as_texts("notes", notes), geometry=_as_geometry(geometry, self.n)
        )

    def _take_rigid(self, rigid: int | None) -> dict[Coefficient, int]:
        """Check and keep the argument, and return what it states."""
        if rigid is not None:
            rigid = as_whole("rigid", rigid, 0, self.n, "the number of rigid-body modes")
        vars(self).update(rigid=rigid)
        return {} if rigid is None else {"K": rigid}

    def _restricted(self, kept: Array, **description: Any) -> Any:
        """The problem on these coordinates alone."""
        raise NotImplementedError

    def _with_damping_matrix(self, D: Any, note: str) -> Any:
        """A copy in which D has grown to this, and all other damping stays."""
        return self.replace(D=D, notes=[*self.notes, note])

    def _elastic_part(self) -> Any:
        """K without the iH of structural damping."""
        raise NotImplementedError

    @property
    def n(self) -> int:
        """The number of coordinates."""
        return self.M.shape[0]

    @property
    def is_real(self) -> bool:
        """Whether M, D and K are all real."""
        return "c" not in (self.M.dtype.kind, self.D.dtype.kind, self.K.dtype.kind)

    def __call__(self, lam: complex) -> Any:
        """Evaluate the polynomial.

        Parameters
        ----------
        lam : complex
            A finite number λ.

        Returns
        -------
        ndarray or sparse array
            The matrix λ²M + λD + K.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.QEP(1, 2, 5)(3)
        array([[20.]])
        """
        lam = as_number("λ", lam)
        return lam * (lam * self.M + self.D) + self.K

    def without(self, coordinates: int | str | Iterable[int | str]) -> Self:
        """A copy in which these coordinates are held at zero: their rows and columns are removed.

        Parameters
        ----------
        coordinates : int, str or list of them
            Indices, counted from 0, or labels. The word "supports" stands for all that look like the
            supports of a finite element program: empty rows, and ±1 or a penalty on the diagonal.

        Returns
        -------
        QEP or SparseQEP
            The smaller problem, with its labels, its geometry and a note. It has no `rigid`, since holding a
            coordinate can change that number.

        Raises
        ------
        QEPError
            If there is no such coordinate, or none would be left.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> K = [[1, 0, 0], [0, 3, -1], [0, -1, 2]]
        >>> P = qw.QEP([[1, 0, 0], [0, 2, 0], [0, 0, 2]], None, K, labels=["wall", "a", "b"])
        >>> P.without([0]).labels
        ('a', 'b')
        >>> P.without("supports").K
        array([[ 3., -1.],
               [-1.,  2.]])
        """
        if isinstance(coordinates, str) and coordinates == ALL_SUPPORTS:
            coordinates = find_supports(self.M, self.D, self.K).indices
        gone = as_coordinates(coordinates, self.n, self.labels, names_of(self.geometry, self.labels))
        if not gone:
            return self
        kept = np.setdiff1d(np.arange(self.n), gone)
        if not len(kept):
            raise QEPError("That would remove every coordinate. Keep at least one.")
        return self._restricted(
            kept,
            labels=self.labels and [self.labels[i] for i in kept],
            notes=[
                *self.notes,
                f"Removed from the original {self.n}: {named_coordinates(gone, self.labels)}.",
            ],
            geometry=self.geometry and with_coordinates(self.geometry, kept),
        )

    def with_rayleigh_damping(self, frequencies: ArrayLike, ratios: ArrayLike) -> Self:
        """A copy with the damping αM + βK that has two ratios at two frequencies, besides the present D.

        Between those frequencies the ratio is lower, and outside them higher. The term αM also slows a
        rigid-body motion.

        Parameters
        ----------
        frequencies : array_like
            Two frequencies in rad/s.
        ratios : float or array_like
            The damping ratio at each, as 0.02 for 2 %, or one for both.

        Returns
        -------
        QEP or SparseQEP
            The problem with D + αM + βK. Its `notes` give α and β.

        Raises
        ------
        QEPError
            If α or β would be negative, so that some frequency would gain energy.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> P = qw.QEP([[1, 0], [0, 1]], None, [[4, 0], [0, 100]])
        >>> qw.modal_table(P.with_rayleigh_damping((2, 10), (0.02, 0.05))).damping_ratios
        array([0.02, 0.05])
        """
        alpha, beta = rayleigh_coefficients(frequencies, ratios)
        note = f"Rayleigh damping αM + βK was added, with α = {number(alpha, 6)} and β = {number(beta, 6)}."
        return self._with_damping_matrix(self.D + alpha * self.M + beta * self._elastic_part(), note)

    def with_structural_damping(self, loss_factor: float) -> Self:
        """A copy with the stiffness K(1 + iη), which loses the same share of energy at every frequency.

        Only the roots with Im λ > 0 are then modes, and there is no free response.

        Parameters
        ----------
        loss_factor : float
            η, which is about twice the damping ratio.

        Returns
        -------
        QEP or SparseQEP
            The complex problem. Structural damping that it has already is kept.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> qw.modal_table(qw.QEP(1, None, 100).with_structural_damping(0.04)).damping_ratios.round(4)
        array([0.02])
        """
        if not (eta := as_loss_factor(loss_factor)):
            return self
        note = f"Structural damping with the loss factor {number(eta)} was added."
        return self.replace(K=self.K + 1j * eta * self._elastic_part(), notes=[*self.notes, note])

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A {self._kind} is immutable. Use P.replace({name}=...) for a changed copy.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"A {self._kind} is immutable. Use P.replace(...) for a changed copy.")

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name} {_shape(getattr(self, name))}" for name in "MDK")
        tol = "" if self.tol is None else f"; tol = {self.tol:g}"
        tol += "" if self.rigid is None else f"; rigid = {self.rigid}"
        field = "real" if self.is_real else "complex"
        head = f"{self._kind} with {plural(self.n, 'coordinate')}, {field}: {shapes}{tol}"
        return "\n".join([head, *self.notes])


def decisions_of(P: Model) -> Decisions:
    """The decisions that P carries. As a function, this stays out of the public interface of QEP."""
    return P._decisions


def stated_nullities(P: Model) -> dict[Coefficient, int]:
    """The dimensions that were stated: `rigid` for N(K), and for N(M) what `reverse` has made of it."""
    return P._decisions.stated if P.rigid is None else P._decisions.stated | {"K": P.rigid}


def once_per_problem(
    function: Callable[Concatenate[AnyModel, Arguments], T],
) -> Callable[Concatenate[AnyModel, Arguments], T]:
    """Keep the values of a pure function of a problem, and of hashable arguments, for as long as it lives."""

    @wraps(function)
    def remembered(P: AnyModel, /, *arguments: Arguments.args, **options: Arguments.kwargs) -> T:
        results = P._decisions.results
        key = function, (*arguments, *options.items())
        if key not in results:
            results[key] = function(P, *arguments, **options)
        return results[key]

    return remembered


def once_per_structure(function: Callable[[AnyModel], T]) -> Callable[[AnyModel], T]:
    """The same for a function of M and K alone. Copies of the problem with another D share its value."""

    @wraps(function)
    def remembered(P: AnyModel) -> T:
        results = P._decisions.results_without_damping
        if function not in results:
            results[function] = function(P)
        return results[function]

    return remembered


def _as_geometry(geometry: Any, n: int) -> Geometry | None:
    if geometry is not None and not isinstance(geometry, Geometry):
        raise QEPError(f"geometry is of type {type(geometry).__name__}. Pass a qw.Geometry, or None.")
    if geometry is not None and len(geometry.axes) != n:
        raise QEPError(
            f"The geometry has {plural(len(geometry.axes), 'coordinate')}, and the matrices have {n}. "
            "List the node and the direction of each, without those that are held."
        )
    return geometry


def clone(P: AnyModel, **changes: Any) -> AnyModel:
    """A shallow copy with these attributes changed, unchecked."""
    copy = object.__new__(type(P))
    vars(copy).update(vars(P), **changes)
    return copy


def _shape(A: Any) -> str:
    """Where the nonzero entries are, which takes no rank decision."""
    entries = int((A != 0).sum())
    if entries == 0:
        return "zero"
    if entries == np.count_nonzero(A.diagonal()):
        return "diagonal"
    is_full = entries == A.shape[0] ** 2
    return "full" if is_full else f"with {plural(entries, 'nonzero entry', 'nonzero entries')}"
