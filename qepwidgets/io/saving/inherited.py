"""The decisions that a deflated model inherits from its source, as they are saved and restored.

Its matrices carry the errors of the source's data. Judged afresh, those would pass for a faint damping and
change the counts, so the file also records which motions are undamped.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qepwidgets.core.base.arrays import Array, frozen
from qepwidgets.core.linalg.rank import CommonNull, Factorization, RankDecision
from qepwidgets.core.modes.doubts import data_doubts, problem_warnings
from qepwidgets.core.modes.undamped import undamped_modes
from qepwidgets.core.problem.decisions import Side
from qepwidgets.core.problem.null_spaces import common_null
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.undamped import UndampedModes, all_bases

VARIABLES = ("M_null", "K_null", "modes_all", "modes_missed")
_SIDES: tuple[Side, ...] = ("M", "K")
_MODAL_LISTS = ("frequencies", "multiplicities", "staying", "coupling")


@dataclass(frozen=True, eq=False)
class Recorded:
    """The inherited decisions as a file holds them."""

    nulls: dict[Side, CommonNull]
    modes: UndampedModes
    texts: dict[str, tuple[str, ...]]

    def common_null(self, side: Side, factorization: Factorization) -> CommonNull:
        return self.nulls[side]

    def undamped_modes(self) -> UndampedModes:
        return self.modes

    def warnings(self) -> tuple[str, ...]:
        return self.texts["warnings"]

    def doubts(self) -> tuple[str, ...]:
        return self.texts["doubts"]

    def reverse(self) -> None:
        return None


def record(P: QEP) -> tuple[dict[str, Any], dict[str, Array]]:
    """The decisions as fields for JSON, and the variables that go with them."""
    fields: dict[str, Any] = {}
    variables = {}
    for side in _SIDES:
        null = common_null(P, side)
        variables[f"{side}_null"] = np.hstack([null.basis, null.rest])
        fields[side] = {
            "missed": null.basis.shape[1],
            "values": np.nan_to_num(null.decision.values).tolist(),
            "tol": float(null.decision.tol),
            "warning": null.decision.warning,
        }
    modes = undamped_modes(P)
    fields["modes"] = {name: np.nan_to_num(getattr(modes, name)).tolist() for name in _MODAL_LISTS}
    fields["modes"]["warnings"] = modes.warnings
    fields |= {"warnings": problem_warnings(P), "doubts": [doubt.text for doubt in data_doubts(P)]}
    return fields, variables | dict(zip(("modes_all", "modes_missed"), all_bases(modes), strict=True))


def restore(P: QEP, fields: Any, variables: dict[str, Any]) -> Recorded | None:
    """The recorded decisions, or None if the record does not fit P, so that they are made afresh."""
    try:
        nulls = {side: _common_null(P, side, fields[side], variables[f"{side}_null"]) for side in _SIDES}
        texts = {name: _texts(fields, name) for name in ("warnings", "doubts")}
        return Recorded(nulls, _modes(P, fields["modes"], variables), texts)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def _texts(fields: dict[str, Any], name: str) -> tuple[str, ...]:
    texts = fields.get(name, [])
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise ValueError
    return tuple(texts)


def _vectors(values: Any, n: int, count: int) -> Array:
    if count == 0:
        return frozen(np.zeros((n, 0)))
    X = np.array(values, dtype=complex if np.iscomplexobj(values) else float)
    if X.shape != (n, count) or not np.isfinite(X).all() or not X.any(axis=0).all():
        raise ValueError
    return frozen(X)


def _common_null(P: QEP, side: Side, fields: dict[str, Any], values: Any) -> CommonNull:
    nullity, undamped, warning = P.n - P.factorization(side).rank, int(fields["missed"]), fields["warning"]
    figures = np.array(fields["values"], dtype=float)
    if not 0 <= undamped <= nullity or figures.shape != (nullity,) or not isinstance(warning, str | None):
        raise ValueError
    Z, name = _vectors(values, P.n, nullity), f"D on the null space of {side}"
    decision = RankDecision(name, frozen(figures), nullity - undamped, float(fields["tol"]), warning)
    return CommonNull(Z[:, :undamped], Z[:, undamped:], decision)


def _modes(P: QEP, fields: dict[str, Any], variables: dict[str, Any]) -> UndampedModes:
    table = np.array([fields[name] for name in _MODAL_LISTS], dtype=float)
    if table.ndim != 2 or not np.isfinite(table).all() or (table < 0).any() or table[1].sum() > P.n:
        raise ValueError
    if (table[2] > table[1]).any() or not table[0].all():
        raise ValueError
    copies, undamped = frozen(table[1:3].astype(int))
    return UndampedModes(
        frozen(table[0]),
        copies,
        undamped,
        frozen(table[3]),
        _vectors(variables["modes_all"], P.n, int(copies.sum())),
        _vectors(variables["modes_missed"], P.n, int(undamped.sum())),
        _texts(fields, "warnings"),
    )
