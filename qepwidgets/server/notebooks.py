"""Where the notebooks are, and copies of them for editing."""

from pathlib import Path

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.files import create

PACKAGE = Path(__file__).resolve().parent.parent
HOME_PAGE = "index"


def bundled_folder() -> Path:
    """Return the folder of the dashboards: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / "notebooks"
    return inside if inside.is_dir() else PACKAGE.parent / "notebooks"


def page_names(folder: Path) -> list[str]:
    """Return the names of the notebooks that lie directly in a folder, the home page first."""
    names = (path.stem for path in folder.glob("*.ipynb") if path.is_file() and not path.name.startswith("."))
    return sorted(names, key=lambda name: (name != HOME_PAGE, name))


def copy_missing(source: Path, target: Path) -> tuple[list[Path], list[Path]]:
    """Copy the files that `target` lacks. Return those copied, and those kept although they differ."""
    copied, kept = [], []
    names = sorted(path.relative_to(source) for path in source.rglob("*") if path.is_file())
    try:
        for name in names:
            if any(part.startswith(".") or part == "__pycache__" for part in name.parts):
                continue
            content, copy = (source / name).read_bytes(), target / name
            if create(copy, content):
                copied.append(name)
            elif not copy.is_file() or copy.read_bytes() != content:
                kept.append(name)
    except OSError as error:
        raise QEPError(
            f"Cannot copy the notebooks to {target}: {error.strerror} ({error.filename or name}). "
            "Name a folder that you can write to."
        ) from None
    return copied, kept
