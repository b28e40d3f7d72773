"""Programs written against a release keep working, so every public name and signature is pinned.

After adding one, run `python -m tests.test_public_api`. It refuses to drop or change a line.
"""

import argparse
import dataclasses
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

from qepwidgets import cli

PINNED = Path(__file__).with_name("public_api.txt")
MODULES = [
    "qepwidgets",
    *(f"qepwidgets.{name}" for name in ("course", "io", "models", "plots", "widgets", "widgets.pages")),
]
# Results that users receive but never construct, and which are therefore not exported.
RETURNED = {
    "qepwidgets.core.deflation.counts": ["ZeroStructure", "Criterion"],
    "qepwidgets.core.deflation.result": ["TrimmedDeflation", "ImaginaryDeflation"],
    "qepwidgets.core.deflation.steps": ["Step", "Block"],
    "qepwidgets.core.linalg.rank": ["RankDecision", "Factorization"],
    "qepwidgets.core.solver.reduction": ["Projected"],
    "qepwidgets.models.paper.examples": ["PaperExample"],
    "qepwidgets.models.paper.generators": ["Recipe"],
    "qepwidgets.models.paper.rows": ["Comparison", "Row"],
}


def arguments(name, function):
    """One line for each argument, so that adding an optional one only adds a line."""
    lines = [f"{name}()"]
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    for position, p in enumerate(parameters):
        place = "keyword" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else position
        lines.append(f"{name}() {place}: {p.replace(annotation=p.empty)}")
    return lines


def members(name, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("qepwidgets")]
    found = {key for base in own for key in (*vars(base), *inspect.get_annotations(base))}
    is_result = dataclasses.is_dataclass(cls) or issubclass(cls, tuple | Exception)
    lines = [name] if is_result else arguments(name, cls.__init__)
    for key in sorted(found):
        if not key.startswith("_") or key == "__call__":
            value = getattr(cls, key, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            lines += arguments(f"{name}.{key}", value) if is_method else [f"{name}.{key}"]
    return lines


def flags(name, parser):
    lines = [name]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            lines += [line for word, sub in action.choices.items() for line in flags(f"{name} {word}", sub)]
        elif action.dest != "help":
            lines += [f"{name} {flag}" for flag in action.option_strings or [f"<{action.dest}>"]]
    return lines


def surface():
    lines = flags("$ qepwidgets", cli.build_parser())
    exported = {name: importlib.import_module(name).__all__ for name in MODULES}
    for module, names in (exported | RETURNED).items():
        for name in names:
            value = getattr(importlib.import_module(module), name)
            title = f"{module}.{name}" if module in exported else f"result {name}"
            if inspect.isclass(value):
                lines += members(title, value)
            else:
                lines += arguments(title, value) if inspect.isroutine(value) else [title]
    return lines


def pinned():
    return PINNED.read_text(encoding="utf-8").splitlines()


def test_nothing_public_has_gone_or_changed():
    assert sorted(set(pinned()) - set(surface())) == []


def test_everything_public_is_pinned():
    assert sorted(set(surface()) - set(pinned())) == []


def test_importing_and_solving_load_no_heavy_package():
    code = (
        "import sys, qepwidgets as qw; qw.solve(qw.models.preset('beam')); "
        "print(*sorted({'ipywidgets', 'plotly', 'numba', 'h5py', 'openpyxl'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


if __name__ == "__main__":
    if gone := sorted(set(pinned()) - set(surface())):
        sys.exit("These are promised, and must come back:\n" + "\n".join(gone))
    PINNED.write_text("\n".join(surface()) + "\n", encoding="utf-8")
