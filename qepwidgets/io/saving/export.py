"""A model as Python source."""

import base64
import zlib

import numpy as np

from qepwidgets.core.base.arrays import Array, gram
from qepwidgets.core.base.matrices import MAX_SIZE
from qepwidgets.core.problem.model import decisions_of
from qepwidgets.core.problem.qep import QEP
from qepwidgets.core.problem.requirements import require_model
from qepwidgets.core.problem.sparse_qep import Problem, SparseQEP
from qepwidgets.io.saving.saved import to_bytes

WRITTEN_OUT = 12  # the largest order at which a matrix is written as rows
MAX_RUNS = 150  # the most lines for a matrix that is written by its diagonals

_FACTORS = {"D": "W", "K": "G"}
_FROM_RUNS = '''
def from_runs(shape, dtype, runs):
    """A run (i, j, count, value) fills count entries of a diagonal, from row i and column j on."""
    A = np.zeros(shape, dtype)
    for i, j, count, value in runs:
        A[i + np.arange(count), j + np.arange(count)] = value
    return A
'''
_FROM_SAVED = """\
import base64
import tempfile
from pathlib import Path

import numpy as np

import qepwidgets as qw

# The model as qw.save writes it, with the geometry or the rank decisions that its matrices do not show.
saved = {text}
with tempfile.TemporaryDirectory() as folder:
    Path(folder, "model.npz").write_bytes(base64.b64decode(saved))
    P = qw.load(Path(folder, "model.npz"){limit})
"""
_UNPACK = '''
def unpack(shape, dtype, text):
    """A matrix from its compressed bytes."""
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype).reshape(shape)
'''


def to_python(P: Problem) -> str:
    """Python source that rebuilds a problem exactly.

    Parameters
    ----------
    P : QEP or SparseQEP
        The problem. One that was made from factors is rebuilt from them, and one that is deflated, is
        sparse or has a geometry from its saved form.

    Returns
    -------
    str
        A program that imports `np` and `qw`, and leaves the problem under the name `P`.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> print(qw.io.to_python(qw.QEP([[1, 0], [0, 2]], None, [[2, -1], [-1, 1]])))
    import numpy as np
    <BLANKLINE>
    import qepwidgets as qw
    <BLANKLINE>
    M = np.array([
        [1.0, 0.0],
        [0.0, 2.0],
    ])
    D = np.zeros((2, 2))
    K = np.array([
        [2.0, -1.0],
        [-1.0, 1.0],
    ])
    P = qw.QEP(M, D, K)
    """
    require_model(P, "to_python")
    if isinstance(P, SparseQEP) or P.geometry or _has_hidden_decisions(P):
        limit = ", sparse=True" if isinstance(P, SparseQEP) else f", max_size={P.n}" * (P.n > MAX_SIZE)
        return _FROM_SAVED.format(text=_encoded(to_bytes(P, "npz")), limit=limit)
    factors = _reproducing_factors(P)
    matrices = {name: getattr(P, name) for name in "MDK" if name not in factors}
    matrices |= {_FACTORS[name]: F for name, F in factors.items()}
    expressions = {name: _expression(A) for name, A in matrices.items()}
    used = {expression.partition("(")[0] for expression in expressions.values()}
    imports = (
        "import base64\nimport zlib\n\n" * ("unpack" in used)
        + "import numpy as np\n\nimport qepwidgets as qw\n"
    )
    functions = [text for name, text in (("from_runs", _FROM_RUNS), ("unpack", _UNPACK)) if name in used]
    lines = [f"{name} = {expression}" for name, expression in expressions.items()]
    arguments = ["M", *(_FACTORS[name] if name in factors else "None" if factors else name for name in "DK")]
    arguments += [f"tol={P.tol!r}"] * (P.tol is not None)
    for name, texts in (("labels", P.labels), ("notes", P.notes)):
        if texts:
            lines.append(f"{name} = [\n{_wrapped(list(map(repr, texts)))}]")
            arguments.append(f"{name}={name}")
    arguments += [f"max_size={P.n}"] * (P.n > MAX_SIZE)
    plain = [f".replace({name}={name})" for name in "DK" if factors and name not in factors]
    if P.rigid is not None and plain:  # The number is checked at once, so it cannot come before K.
        plain.append(f".replace(rigid={P.rigid})")
    elif P.rigid is not None:
        arguments.append(f"rigid={P.rigid}")
    lines.append(f"P = qw.QEP{'.from_factors' * bool(factors)}({', '.join(arguments)}){''.join(plain)}")
    return "\n".join([imports, *functions, *[""] * bool(functions), *lines]) + "\n"


def _has_hidden_decisions(P: QEP) -> bool:
    """Whether a rank rests on what no argument of QEP can give, as after a deflation or `reverse`."""
    decisions = decisions_of(P)
    return bool(P.n and (decisions.inherited or "M" in decisions.stated or "M" in decisions.factors))


def _reproducing_factors(P: QEP) -> dict[str, Array]:
    """The factors that D and K were made from, which fix their ranks, where they give the same bits again."""
    factors = {
        name: np.ascontiguousarray(F) for name, F in decisions_of(P).factors.items() if name in _FACTORS
    }
    return {name: F for name, F in factors.items() if gram(F).tobytes() == getattr(P, name).tobytes()}


def _wrapped(items: list[str]) -> str:
    """Items on indented lines of about 100 characters."""
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) > 96:
            lines.append("")
        lines[-1] += f" {item},"
    return "".join(f"   {line}\n" for line in lines)


def _number(value: float | complex) -> str:
    """The shortest text that gives the same bits."""
    return f"complex({value.real!r}, {value.imag!r})" if isinstance(value, complex) else repr(value)


def _expression(A: Array) -> str:
    kind = "complex" if np.iscomplexobj(A) else "float"
    stored = (A != 0) | np.signbit(A.real) | np.signbit(A.imag)
    if not stored.any():
        return f"np.zeros({A.shape})"
    if max(A.shape) <= WRITTEN_OUT:
        return (
            "np.array([\n" + "".join(f"    [{', '.join(map(_number, row))}],\n" for row in A.tolist()) + "])"
        )
    if runs := _runs(A, stored):
        return f"from_runs({A.shape}, {kind}, [\n{_wrapped(runs)}])"
    dtype = "<c16" if kind == "complex" else "<f8"
    return f'unpack({A.shape}, "{dtype}", {_encoded(zlib.compress(A.astype(dtype).tobytes()))})'


def _encoded(data: bytes) -> str:
    """A string literal with the data in base 64."""
    text = base64.b64encode(data).decode()
    return '"""\n' + "".join(f"    {text[i : i + 100]}\n" for i in range(0, len(text), 100)) + '"""'


def _runs(A: Array, stored: Array) -> list[str] | None:
    """The stretches of equal entries along the diagonals, unless there are too many to read."""
    rows, columns = np.nonzero(stored)
    order = np.lexsort((rows, columns - rows))
    rows, columns = rows[order], columns[order]
    values = A[rows, columns]
    bits = values.view(np.uint64).reshape(len(values), -1)
    goes_on = (np.diff(rows) == 1) & (np.diff(columns) == 1) & (bits[1:] == bits[:-1]).all(axis=1)
    starts = np.flatnonzero(np.r_[True, ~goes_on])
    if len(starts) > 3 * MAX_RUNS:
        return None
    counts = np.diff(starts, append=len(values))
    return [
        f"({rows[k]}, {columns[k]}, {count}, {_number(values[k].item())})"
        for k, count in zip(starts, counts, strict=True)
    ]
