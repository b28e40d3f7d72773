"""What a model's spectrum means, in a few plain sentences."""

import html
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qepwidgets.core.base.arrays import Array, is_zero
from qepwidgets.core.base.results import Result
from qepwidgets.core.base.text import complex_number, number, plural
from qepwidgets.core.linalg.rank import RankDecision
from qepwidgets.core.problem.conventions import left_out, plain_notes, with_conventions
from qepwidgets.core.problem.requirements import require_model
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.core.problem.spectrum import (
    Spectrum,
    coverage,
    is_partial,
    marked,
    shown_kinds,
    unphysical_roots,
)
from qepwidgets.core.solver.eigenpairs import spectrum_for

Stability = Literal["asymptotically stable", "marginally stable", "drifting", "unstable"]

MOST_NAMED = 4  # frequencies or coordinates in one sentence


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Result):
    """The findings of `diagnose` on Mẍ + Dẋ + Kx = 0, as sentences and as numbers.

    Attributes
    ----------
    rigid_body_modes : int
        The dimension of the null space of K.
    damped_rigid_body_modes : int or None
        How many of them the damping couples to, which is m − r in Theorem 11. It is None outside the
        semidefinite theory.
    massless_motions : int
        The dimension of the null space of M.
    undamped_frequencies : tuple of float
        The distinct ω > 0 of the eigenvalues on the imaginary axis, in rad/s.
    slowest_decay : float or None
        The smallest −Re λ among the eigenvalues that decay, or None if none does.
    stability : {"asymptotically stable", "marginally stable", "drifting", "unstable"}
        "drifting" means that an eigenvalue on the imaginary axis is defective, so some motion grows like a
        power of t.
    sentences : tuple of str
        The findings in words.
    warnings : tuple of str
        Those of the solver, the doubts included, and those about the export: parts that were left out, lone
        triangles and supports.
    doubts : tuple of str
        Why the data cannot settle `stability`. Each gives both readings, and the argument that settles it.
        There are none if the verdict is safe.
    notes : tuple of str
        The other notes of the model.
    decisions : tuple of RankDecision
        The solver's rank decisions.
    radius : float
        As in a `Spectrum`. If it is finite, the findings cover only the lowest modes, and `massless_motions`
        counts the coordinates without mass.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> found = qw.diagnose(qw.models.chain([1, 1], dampers=0.1, ends="free-free"))
    >>> found.rigid_body_modes, found.damped_rigid_body_modes, found.stability
    (1, 0, 'drifting')
    """

    rigid_body_modes: int
    damped_rigid_body_modes: int | None
    massless_motions: int
    undamped_frequencies: tuple[float, ...]
    slowest_decay: float | None
    stability: Stability
    sentences: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    decisions: tuple[RankDecision, ...]
    doubts: tuple[str, ...] = ()
    radius: float = np.inf

    def __repr__(self) -> str:
        return "\n".join([*self.sentences, *remarks(self)])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{html.escape(sentence)}</li>" for sentence in self.sentences)
        return f"<ul>{items}</ul>" + "".join(f"<p>{html.escape(remark)}</p>" for remark in remarks(self))


def remarks(diagnosis: Diagnosis) -> list[str]:
    """The doubts, the other warnings and the notes, each marked as such."""
    return marked(diagnosis.warnings, diagnosis.doubts) + [f"Note: {text}" for text in diagnosis.notes]


def diagnose(P: Problem, *, spectrum: Spectrum | None = None) -> Diagnosis:
    """Say which motions of Mẍ + Dẋ + Kx = 0 are rigid, massless or undamped, and whether it is stable.

    For semidefinite M, D and K, each rigid-body mode gives one zero eigenvalue, and a second one if it is
    undamped (Theorem 11). Massless motions give infinite eigenvalues likewise.

    Parameters
    ----------
    P : QEP or SparseQEP
        The model. Units in the sentences take time to be in seconds.
    spectrum : Spectrum, optional
        `solve(P)`, if that is at hand. With `solve(P, modes=k)` the findings cover those modes, and for a
        SparseQEP they otherwise cover the lowest 10.

    Returns
    -------
    Diagnosis
        The findings, as sentences and as numbers.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> print(qw.diagnose(qw.QEP(1, None, 4)).sentences[-1])
    There is no damping, so the model vibrates for ever at 2 rad/s (0.31831 Hz).
    """
    s = spectrum_for(require_model(P, "diagnose"), spectrum, None, vectors=False)
    rigid, massless = (
        int(s.geometric_multiplicities[s.kinds == k].max(initial=0)) for k in ("zero", "infinite")
    )
    if is_partial(s):
        massless = len(_without_mass(P))
    # A damped rigid-body mode gives one zero eigenvalue, and an undamped one gives two.
    damped = 2 * rigid - s.count("zero") if s.structured else None
    undamped = np.unique(np.abs(s.eigenvalues[shown_kinds(s) == "undamped"].imag))
    decaying = s.eigenvalues[np.isin(shown_kinds(s), ("underdamped", "overdamped"))]
    # A motion that creeps has two real roots. Structural damping tilts one of them below the real axis.
    tilted = s.eigenvalues[~s.physical]
    decaying = np.append(decaying, tilted[np.abs(tilted.imag) < -tilted.real / 2].real)
    stability = _stability(s)
    sentences = [
        _overview(P, s),
        _stability_sentence(s, stability) + " The data leaves that in doubt." * bool(s.doubts),
        _rigid_sentence(s, rigid, damped),
        _massless_sentence(P, s, massless),
        _undamped_sentence(P, s, undamped),
        *_decay_sentences(decaying, others_remain=stability != "asymptotically stable"),
    ]
    return Diagnosis(
        rigid_body_modes=rigid,
        damped_rigid_body_modes=damped,
        massless_motions=massless,
        undamped_frequencies=tuple(undamped.tolist()),
        slowest_decay=float(-decaying.real.max()) if len(decaying) else None,
        stability=stability,
        sentences=tuple(filter(None, sentences)) if P.n else ("The model has no coordinates.",),
        warnings=with_conventions(P, s.warnings),
        notes=plain_notes(P),
        decisions=s.decisions,
        doubts=s.doubts,
        radius=s.radius,
    )


def _defective(s: Spectrum, kind: str) -> Array:
    return (shown_kinds(s) == kind) & (s.geometric_multiplicities < s.algebraic_multiplicities)


def _stability(s: Spectrum) -> Stability:
    kinds = shown_kinds(s)
    if "unstable" in kinds:
        return "unstable"
    if _defective(s, "zero").any() or _defective(s, "undamped").any():
        return "drifting"
    return "marginally stable" if "zero" in kinds or "undamped" in kinds else "asymptotically stable"


def _frequency(omega: float) -> str:
    return f"{number(omega, 5)} rad/s ({number(omega / (2 * np.pi), 5)} Hz)"


def _series(items: list[str], total: int) -> str:
    """Write "a, b and c", or "a, b, c, d and 5 more"."""
    items = items + [f"{total - len(items)} more"] * (total > len(items))
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _overview(P: Problem, s: Spectrum) -> str:
    start = f"The model has {plural(P.n, 'coordinate')} and {2 * P.n} eigenvalues."
    start = " ".join([start, *coverage(s.radius)])
    if s.structured:
        return start
    if s.structural_damping:
        return f"{start} {unphysical_roots(s)}"
    return (
        f"{start} It is outside the theory of passive structures, because {s.reason}; it was solved as a "
        "general problem. If that is unexpected, check the signs and the export."
    )


def _stability_sentence(s: Spectrum, stability: Stability) -> str:
    if stability == "unstable":
        growing = s.eigenvalues[shown_kinds(s) == "unstable"].tolist()
        worst = max(growing, key=lambda value: (value.real, value.imag))
        how = f"oscillates at {_frequency(abs(worst.imag))} and " if worst.imag else ""
        return (
            f"It is unstable: {plural(len(growing), 'eigenvalue has', 'eigenvalues have')} a positive "
            f"real part. The fastest growth, λ = {complex_number(worst)}, {how}doubles every "
            f"{number(float(np.log(2)) / worst.real, 3)} s."
        )
    if stability == "drifting" and _defective(s, "undamped").any():
        omega = float(np.abs(s.eigenvalues[_defective(s, "undamped")][0]))
        return f"Nothing grows exponentially, but a vibration at {_frequency(omega)} builds up without bound."
    if stability == "drifting":
        return "No vibration grows, but the model can drift away without bound."
    if is_partial(s) and stability == "marginally stable":
        return "These modes are marginally stable: none grows, but not every one returns to zero."
    if is_partial(s):
        return "These modes are asymptotically stable: each dies out." + " No other grows." * s.structured
    if stability == "marginally stable":
        return "It is marginally stable: no free motion grows, but not every one returns to zero."
    if s.count("infinite") == len(s.eigenvalues):
        return "It has no finite eigenvalue, and so no free motion."
    return "It is asymptotically stable: every free motion dies out."


def _rigid_sentence(s: Spectrum, rigid: int, damped: int | None) -> str:
    if not rigid:
        return "There is no rigid-body mode."
    modes = plural(rigid, "rigid-body mode gives", "rigid-body modes give")
    start = f"{modes} {plural(s.count('zero'), 'zero eigenvalue')}"
    if damped is None:
        return start + "."
    if damped == rigid:
        return f"{start}. The damping reaches {'it' if rigid == 1 else 'them all'}, so a drift comes to rest."
    if damped == 0:
        return f"{start}. The damping misses {'it' if rigid == 1 else 'them all'}, so a drift never stops."
    return f"{start}. The damping reaches {damped} of the {rigid}; a drift in the rest never stops."


def _without_mass(P: Problem) -> list[int]:
    return np.flatnonzero((P.M != 0).sum(axis=0) == 0).tolist()


def _massless_sentence(P: Problem, s: Spectrum, massless: int) -> str:
    if not massless:
        return "Every coordinate has mass." if is_partial(s) else "Every motion has mass."
    empty = _without_mass(P)
    names = _series([P.labels[i] if P.labels else str(i) for i in empty[:MOST_NAMED]] or [""], len(empty))
    names = names if P.labels else f"{'index' if len(empty) == 1 else 'indices'} {names}, counted from 0"
    if is_partial(s):
        return (
            f"There {'is' if massless == 1 else 'are'} {plural(massless, 'massless coordinate')} ({names})."
        )
    infinite = plural(s.count("infinite"), "infinite eigenvalue")
    if len(empty) == massless:
        start = f"{plural(massless, 'massless coordinate')} ({names})"
    else:  # M is singular in directions that mix coordinates
        start = plural(massless, "motion") + " without mass"
    start += f" {'gives' if massless == 1 else 'give'} {infinite}."
    damped = 2 * massless - s.count("infinite")
    if not (s.structured and damped):
        return start
    return f"{start} The damping reaches {'it' if massless == 1 else f'{damped} of the {massless}'}."


def _undamped_sentence(P: Problem, s: Spectrum, frequencies: Array) -> str:
    if not len(frequencies):
        none = "None of these modes is undamped." if is_partial(s) else "No vibration is undamped."
        return none if s.count("underdamped") else ""
    shown = frequencies[:MOST_NAMED]
    counts = [max(int(np.sum(s.eigenvalues == sign * omega)) for sign in (1j, -1j)) for omega in shown]
    names = [
        _frequency(omega) + (" twice" if count == 2 else f" {count} times" if count > 2 else "")
        for omega, count in zip(shown, counts, strict=True)
    ]
    if is_zero(P.D) and not s.structural_damping and not getattr(P, "modal_damping", ()):
        start = "There is no damping, so the model vibrates for ever at"
        if left_out(P):
            start = "Without what was left out of it, the model vibrates for ever at"
    elif s.structured:
        start = f"The damping misses {plural(s.count('undamped') // 2, 'mode')}, at"
    else:
        start = "It can vibrate without decay at"
    return f"{start} {_series(names, len(frequencies))}."


def _decay_sentences(decaying: Array, *, others_remain: bool) -> list[str]:
    if not len(decaying):
        return []
    slowest = complex(decaying[np.argmax(decaying.real)])
    how = f"is the mode at {_frequency(abs(slowest))}" if slowest.imag else "does not oscillate"
    start = "Of the motions that decay, the slowest" if others_remain else "The slowest motion to decay"
    sentences = [
        f"{start} {how}. At the rate {number(-slowest.real)} per second, it halves every "
        f"{number(float(np.log(2)) / -slowest.real, 3)} s."
    ]
    if len(oscillating := decaying[decaying.imag != 0]):
        ratios = -oscillating.real / np.abs(oscillating)
        lightest = int(np.argmin(ratios))
        sentences.append(
            f"The {'smallest nonzero' if others_remain else 'smallest'} damping ratio is "
            f"{number(100 * ratios[lightest], 3)}%, at {_frequency(abs(oscillating[lightest]))}."
        )
    return sentences
