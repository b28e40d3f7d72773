"""`save`: a model to the file system."""

import os
import secrets
from pathlib import Path

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.requirements import require_model
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.io.base.paths import PathLike, as_path
from qepwidgets.io.base.quoting import printable, quoted
from qepwidgets.io.saving.saved import FORMATS, to_bytes


def save(P: Problem, path: PathLike) -> None:
    """Write a problem to a file that `load` reads back exactly, with all that it carries.

    That is its labels, notes, geometry, `tol` and `rigid`. The file also opens in MATLAB, Octave, SciPy or
    NumPy, and in every later release of qepwidgets.

    Parameters
    ----------
    P : QEP or SparseQEP
        The problem. A sparse one is read back with `load(path, sparse=True)`.
    path : str or path
        A name that ends in .mat or .npz, which chooses the format. A file of that name is replaced.

    Raises
    ------
    QEPError
        If the name has another ending, or the file cannot be written. An existing file then stays as it was.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> qw.save(qw.QEP(2, 0.1, 8, labels=["piston"]), "model.mat")
    >>> P = qw.load("model.mat")
    >>> P.D, P.labels
    (array([[0.1]]), ('piston',))
    """
    require_model(P, "save")
    target = as_path("path", path)
    format = target.suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise QEPError(f"{quoted(target.name)} does not end in .mat or .npz. Choose one of these formats.")
    replace_file(target, to_bytes(P, format))


def replace_file(target: Path, data: bytes) -> None:
    """Write a file in one step."""
    # A failure must not cost the file that is already there.
    destination = Path(os.path.realpath(target))
    temporary = destination.with_name(f".{secrets.token_hex(8)}.part")
    try:
        try:
            temporary.write_bytes(data)
            if destination.is_file():
                destination.open("r+b").close()  # a rename would ignore that the file is read-only
                temporary.chmod(destination.stat().st_mode)
            temporary.replace(destination)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise QEPError(
            f"{printable(str(target))} cannot be written: {error.strerror}. Check the folder and its rights."
        ) from None
