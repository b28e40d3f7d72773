"""A Sphinx extension that makes the API reference from the docstrings, and links the manual to it."""

import dataclasses
import importlib
import inspect
import re
from functools import cached_property

from docutils import nodes
from sphinx import addnodes
from sphinx.util.inspect import signature as inspect_signature
from sphinx.util.inspect import stringify_signature

from qepwidgets.widgets.store import derived

# How the manual writes a name of each module. Where two are written alike, the first module counts.
PREFIXES = {
    "qepwidgets": ("", "qw."),
    "qepwidgets.io": ("io.", "qw.io.", ""),
    "qepwidgets.models": ("models.", "qw.models."),
    "qepwidgets.plots": ("qw.plots.",),
    "qepwidgets.widgets": ("", "w."),
    "qepwidgets.widgets.pages": ("", "pages."),
    "qepwidgets.course": ("",),
}
TARGETS = {
    prefix + name: f"{module}.{name}"
    for module, prefixes in reversed(PREFIXES.items())
    for name in importlib.import_module(module).__all__
    for prefix in prefixes
}


def own_members(module, name):
    """The public methods and properties that a class has from this package, and not from ipywidgets."""
    cls = getattr(importlib.import_module(module), name)
    own = [base for base in cls.__mro__ if base.__module__.startswith("qepwidgets")]
    listed = re.findall(r"\w+", " ".join(re.findall(r"^(\w[\w, ]*) :", inspect.getdoc(cls), re.MULTILINE)))
    return sorted(
        {
            key
            for base in own
            for key, value in vars(base).items()
            if not key.startswith("_") or key == "__call__"
            if inspect.isfunction(value)
            or isinstance(value, classmethod | property | cached_property | derived)
            if key not in listed
        }
    )


def fill_templates(app):
    app.config.autosummary_context.update(own_members=own_members, public_modules=list(PREFIXES))


def empty_templates(app):
    """Sphinx stores its settings, and cannot store a function."""
    app.config.autosummary_context.clear()


def escape_mathematics(app, what, name, value, options, lines):
    """In a docstring, x*Mx and |λ| are mathematics and no markup. Examples and code stay as they are."""
    in_example = False
    for i, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example and not re.match(r"\*+\w+( :|$)", line):
            lines[i] = re.sub(r"(`[^`]*`)|([*|])", lambda found: found[1] or "\\" + found[2], line)


def signature_of_class(app, what, name, value, options, signature, returned):
    """A result shows none. A widget shows that of its `__init__`, and not of traitlets' `__new__`."""
    if what != "class" or issubclass(value, Exception):
        return None
    if dataclasses.is_dataclass(value) or issubclass(value, tuple):
        return None if "Parameters\n" in value.__doc__ else ("", None)
    own = inspect_signature(value.__init__, bound_method=True)
    return stringify_signature(own, show_annotation=False, show_return_annotation=False), None


def linked(app, name, node):
    """The node as a link to the page of this name, if that is a public one."""
    if name not in TARGETS:
        return node
    link = {"refdomain": "py", "reftype": "obj", "reftarget": TARGETS[name], "refdoc": app.env.docname}
    return addnodes.pending_xref("", node, **link)


def link_code(app, tree):
    """Code such as `qw.solve(P)` leads to the page of that name."""
    for code in list(tree.findall(nodes.literal)):
        if not isinstance(code.parent, nodes.reference | nodes.title | addnodes.pending_xref):
            code.replace_self(linked(app, code.astext().partition("(")[0], code.deepcopy()))


def link_types(app, tree):
    """So does the name of a class in the type of an argument or a result."""
    for place in list(tree.findall(lambda node: isinstance(node, nodes.classifier | nodes.term))):
        for text in [child for child in place.children if isinstance(child, nodes.Text)]:
            words = re.split(r"(\b[A-Z]\w+)", text.astext())
            parts = [
                linked(app, word, nodes.Text(word)) if word[:1].isupper() else nodes.Text(word)
                for word in words
            ]
            place.replace(text, parts)


def setup(app):
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("builder-inited", fill_templates, priority=100)
    app.connect("builder-inited", empty_templates, priority=900)
    app.connect("autodoc-process-docstring", escape_mathematics, priority=100)
    app.connect("autodoc-process-signature", signature_of_class, priority=100)
    app.connect("doctree-read", link_code)
    app.connect("doctree-read", link_types)
    return {"parallel_read_safe": True}
