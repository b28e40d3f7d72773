"""The result of `undamped_modes`: the frequencies of a structure, and which of their modes are undamped."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from qepwidgets.core.base.arrays import EPS, Array, frozen
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.results import Result, with_warnings
from qepwidgets.core.base.text import html_table, number, plural, text_table
from qepwidgets.core.linalg.rank import RankDecision

# A typed ω matches a frequency within this relative distance, which is the rounding of three digits, if the
# next frequency is this many times as far.
MATCH_DISTANCE = 5e-3
MATCH_MARGIN = 10
# An error message offers this many frequencies in place of a wrong one.
OFFERED = 3
SHOWN_ROWS = 20
COUPLING_DOUBT = "The number of undamped modes is in doubt"


@dataclass(frozen=True, eq=False, repr=False)
class UndampedModes(Result):
    """The modes Kx = ω²Mx of a structure, and which of them its damping D = WW* leaves undamped.

    Attributes
    ----------
    frequencies : ndarray
        The distinct positive ω, ascending, in radians per unit of time.
    multiplicities : ndarray
        The number of modes of each frequency.
    staying : ndarray
        How many of those are undamped, so that ±iω is an eigenvalue of P that many times.
    coupling : ndarray
        ‖W*x‖ for the least damped mode of each frequency, relative to the largest among all modes.
    warnings : tuple of str
        What is in doubt about M, D and K, and whether a coupling is too close to its rounding error to tell.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> modes = qw.undamped_modes(qw.models.modal_system(3, [0, 1, 4], [4, 4, 12]))
    >>> modes.multiplicities, modes.staying
    (array([2, 1]), array([1, 0]))
    """

    frequencies: Array
    multiplicities: Array
    staying: Array
    coupling: Array
    _modes: Array = field(repr=False)
    _undamped: Array = field(repr=False)
    warnings: tuple[str, ...] = ()

    def basis(self, j: int) -> Array:
        """The modes of one frequency.

        Parameters
        ----------
        j : int
            The index of the frequency, counted from 0.

        Returns
        -------
        ndarray
            M-orthonormal modes, as columns.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> modes = qw.undamped_modes(qw.models.modal_system(3, [0, 1, 4], [4, 4, 12]))
        >>> modes.basis(0).shape
        (3, 2)
        """
        return self._columns(self._modes, self.multiplicities, j)

    def staying_basis(self, j: int) -> Array:
        """The undamped modes of one frequency, those with Dx = 0.

        Parameters
        ----------
        j : int
            The index of the frequency, counted from 0.

        Returns
        -------
        ndarray
            M-orthonormal modes, as columns. There may be none.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> modes = qw.undamped_modes(qw.models.modal_system(3, [0, 1, 4], [4, 4, 12]))
        >>> modes.staying_basis(0).shape
        (3, 1)
        """
        return self._columns(self._undamped, self.staying, j)

    def _columns(self, X: Array, counts: Array, j: int) -> Array:
        if isinstance(j, bool) or not isinstance(j, int | np.integer) or not -len(counts) <= j < len(counts):
            raise QEPError(
                f"j is {j!r}, and there are {plural(len(counts), 'frequency', 'frequencies')}. "
                "Pass the index of one, counted from 0; match(omega) finds it."
            )
        start = int(counts[:j].sum())
        return X[:, start : start + counts[j]]

    @property
    def decision(self) -> RankDecision:
        """The couplings in descending order, cut between the damped frequencies and the undamped ones."""
        damped, undamped = self.coupling[self.staying == 0], self.coupling[self.staying > 0]
        below = max(undamped.max(initial=0), EPS * damped.min(initial=1))
        cut = float(np.sqrt(below * damped.min(initial=1)))
        return RankDecision(
            "D on the modes",
            frozen(-np.sort(-self.coupling)),
            len(damped),
            cut,
            next((text for text in self.warnings if text.startswith(COUPLING_DOUBT)), None),
        )

    def match(self, omega: float) -> int:
        """Find the frequency that a typed ω means, such as 3.4641 for √12.

        Parameters
        ----------
        omega : float
            A frequency of either sign, to three digits or more.

        Returns
        -------
        int
            Its index in `frequencies`.

        Raises
        ------
        QEPError
            If ω singles out no frequency. The message names the nearest ones.

        Examples
        --------
        >>> import qepwidgets as qw
        >>> modes = qw.undamped_modes(qw.models.modal_system(3, [0, 1, 4], [4, 4, 12]))
        >>> modes.match(3.4641)
        1
        """
        if isinstance(omega, np.ndarray) and omega.ndim == 0:
            omega = omega.item()
        if isinstance(omega, bool) or not isinstance(omega, Real) or not 0 < abs(float(omega)) < np.inf:
            raise QEPError(f"omega is {omega!r}. Pass a real, nonzero frequency: ω, not the eigenvalue iω.")
        if not len(self.frequencies):
            raise QEPError("λ²M + K has no positive frequency, so no ω can be chosen. Check M and K.")
        distances = np.abs(self.frequencies / abs(float(omega)) - 1)
        nearest = np.argsort(distances, kind="stable")[:OFFERED]
        close = distances[nearest[0]] <= MATCH_DISTANCE
        if close and np.all(distances[nearest[1:]] >= MATCH_MARGIN * distances[nearest[0]]):
            return int(nearest[0])
        shown = self.frequencies[np.sort(nearest)]
        digits = next((d for d in range(7, 17) if len({f"{w:.{d - 1}g}" for w in shown}) == len(shown)), 17)
        cause = "lies between close undamped frequencies" if close else "is not an undamped frequency"
        raise QEPError(
            f"ω = {float(omega):.12g} {cause}. Pass one of the nearest: "
            f"{', '.join(f'{w:.{digits}g}' for w in shown)}."
        )

    def _table(self) -> tuple[list[str], list[list[str]], str]:
        columns = self.frequencies, self.multiplicities, self.staying, self.coupling
        rows = [
            [str(j), number(omega, 6), str(modes), str(undamped), number(coupling, 2)]
            for j, (omega, modes, undamped, coupling) in enumerate(zip(*columns, strict=True))
        ]
        caption = (
            f"{plural(len(rows), 'undamped frequency', 'undamped frequencies')}; "
            f"the damping misses {plural(int(self.staying.sum()), 'mode')}."
        )
        if len(rows) > SHOWN_ROWS:
            caption += f" The lowest {SHOWN_ROWS} are shown."
        caption = with_warnings(caption, self.warnings)
        return ["j", "ω (rad/s)", "modes", "missed by D", "coupling"], rows[:SHOWN_ROWS], caption

    def __repr__(self) -> str:
        header, rows, caption = self._table()
        return f"{caption}\n{text_table(header, rows)}" if rows else caption

    def _repr_html_(self) -> str:
        return html_table(*self._table())


def all_bases(modes: UndampedModes) -> tuple[Array, Array]:
    """Every `basis` side by side, and every `staying_basis`."""
    return modes._modes, modes._undamped


def nearest_undamped(modes: UndampedModes, omega: float) -> Array:
    """The few undamped frequencies that are relatively nearest to ω, ascending, to offer in place of it."""
    undamped = modes.frequencies[modes.staying > 0]
    return np.sort(undamped[np.argsort(np.abs(np.log(undamped) - np.log(omega)))[:OFFERED]])
