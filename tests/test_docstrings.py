"""Every public function and class has a NumPy-style docstring that is complete, and whose example runs."""

import dataclasses
import doctest
import importlib
import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

from tests.test_public_api import MODULES, RETURNED


def public_objects():
    exported = {module: importlib.import_module(module).__all__ for module in MODULES}
    found = {}
    for module, names in (exported | RETURNED).items():
        for name in names:
            value = getattr(importlib.import_module(module), name)
            if inspect.isclass(value) or inspect.isroutine(value):
                found.setdefault(value, f"{module.removeprefix('qepwidgets.')}.{name}")
    return {title: value for value, title in found.items()}


def public_methods(classes):
    """Each method once, where it is first defined: an override may rely on its parent's docstring."""
    found = {}
    for cls in classes:
        own = [base for base in cls.__mro__ if base.__module__.startswith("qepwidgets")]
        for name in {name for base in own for name in vars(base) if not name.startswith("_")}:
            first = [base for base in own if name in vars(base)][-1]
            if inspect.isfunction(method := getattr(first, name)) or inspect.ismethod(method):
                found[f"{first.__module__.removeprefix('qepwidgets.')}.{first.__name__}.{name}"] = method
    return dict(sorted(found.items()))


OBJECTS = public_objects()
METHODS = public_methods(filter(inspect.isclass, OBJECTS.values()))
EVERYTHING = OBJECTS | METHODS


def documented(entries):
    return [name.strip().lstrip("\\*") for entry in entries for name in entry.name.split(",")]


@pytest.mark.parametrize("title", EVERYTHING)
def test_the_docstring_is_complete(title):
    value = EVERYTHING[title]
    sections = NumpyDocString(inspect.cleandoc(value.__doc__ or ""))
    assert sections["Summary"]
    assert title in METHODS or sections["Examples"]
    if inspect.isclass(value) and issubclass(value, Exception):
        return
    is_class = inspect.isclass(value)
    if is_class and (dataclasses.is_dataclass(value) or issubclass(value, tuple)):
        fields = {name for name in inspect.signature(value).parameters if not name.startswith("_")}
        assert fields <= set(documented(sections["Attributes"] + sections["Parameters"]))
        return
    signature = inspect.signature(value.__init__ if is_class else value)
    arguments = [name for name in signature.parameters if name not in ("self", "cls")]
    assert sorted(documented(sections["Parameters"])) == sorted(arguments)
    assert all(entry.desc for entry in sections["Parameters"])
    assert is_class or signature.return_annotation is None or sections["Returns"] or sections["Yields"]


@pytest.mark.parametrize(
    "title", [title for title in EVERYTHING if ">>>" in (EVERYTHING[title].__doc__ or "")]
)
def test_the_example_runs(title, tmp_path, monkeypatch):
    """It starts from an empty namespace in an empty folder, as it would for a reader who pastes it."""
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(EVERYTHING[title].__doc__, {}, title, None, None)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(example, out=report.append)
    assert not outcome.failed, "".join(report)
