"""What a widget shows, as text and as HTML, for viewers and exports in which widgets do not run."""

import html
import json
import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from qepwidgets.core.base.text import html_table, plural
from qepwidgets.widgets import plotly_js
from qepwidgets.widgets.assets import asset

NEEDS_KERNEL = "The controls need a running kernel."
_DRAW = asset("snapshot.js")


class Part(NamedTuple):
    """A paragraph, a heading or a table. A paragraph with a `figure` stands in for it until it is drawn."""

    text: str = ""
    is_heading: bool = False
    table: Sequence[Sequence[str]] = ()
    figure: Mapping[str, Any] | None = None


def parts_of(content: Mapping[str, Any], title: str) -> list[Part]:
    """The words, the table and the figure in a view's content."""
    parts = [Part(content.get("title", title), is_heading=True), Part(content.get("lead", ""))]
    parts += [Part(paragraph["text"]) for paragraph in content.get("paragraphs", ())]
    if content.get("header"):
        parts.append(Part(table=[content["header"], *(row["cells"] for row in content["rows"])]))
    if figure := content.get("figure"):
        parts.append(Part(_figure_in_words(figure), figure=figure))
    parts = [part for part in (*parts, Part(content.get("caption", ""))) if part.text or part.table]
    as_text(parts)  # which raises here, and not at display, for what is no text
    return parts


def without_repeats(parts: Iterable[Part]) -> list[Part]:
    """Each sentence once, as several widgets of a page may say the same."""
    kept: list[Part] = []
    for part in parts:
        if part.is_heading or part not in kept:
            kept.append(part)
    return kept


def as_text(parts: Sequence[Part]) -> str:
    """The parts as plain text, with a blank line before each heading."""
    lines = []
    for part in parts:
        if part.table:
            widths = [max(map(len, column)) for column in zip(*part.table, strict=True)]
            lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in part.table]
        else:
            lines.append("\n" * part.is_heading + part.text)
    return "\n".join(lines).strip()


def as_html(parts: Sequence[Part]) -> str:
    """The parts as HTML. Where scripts run and plotly.js can be fetched, the figures replace their words."""
    # The class keeps MathJax from reading a user's dollar signs as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_as_html, parts))}</div>'


def _as_html(part: Part) -> str:
    if part.table:
        return html_table(part.table[0], part.table[1:])
    # nbconvert's sanitizer, which JupyterLab's export uses by default, prints a <p> or a <script> as text.
    # It keeps a <div> and its classes, so the script goes into one that the export's styles hide.
    text = html.escape(part.text)
    words = f'<div style="margin: 0.7em 0">{f"<b>{text}</b>" if part.is_heading else text}</div>'
    if part.figure is None:
        return words
    name = f"qep-{uuid.uuid4().hex}"
    arguments = json.dumps([name, part.figure, plotly_js.address()], separators=(",", ":"))
    # Without any "<", no label can end the script.
    call = f"drawSnapshot(...{arguments});".replace("<", "\\u003c")
    script = f'<div class="lm-Widget lm-mod-hidden"><script>{_DRAW}{call}</script></div>'
    return f'<div id="{name}">{words}</div>{script}'


def _figure_in_words(figure: Mapping[str, Any]) -> str:
    """The axes of a plot, and what it draws."""
    across, up = (_title(figure["layout"].get(axis, {})) for axis in ("xaxis", "yaxis"))
    drawn = [
        _unmarked(trace["name"])
        + (f" ({plural(len(trace['x']), 'point')})" if _is_listed_points(trace) else "")
        for trace in figure["data"]
        if trace.get("name")
    ]
    axes = f" of {up}" * bool(up) + f" against {across}" * bool(across)
    return f"A plot{axes}{': ' if drawn else ''}{', '.join(drawn)}."


def _is_listed_points(trace: Mapping[str, Any]) -> bool:
    return trace.get("mode") == "markers" and isinstance(trace.get("x"), list)


def _title(axis: Mapping[str, Any]) -> str:
    title = axis.get("title", "")
    return _unmarked(title.get("text", "") if isinstance(title, Mapping) else title)


def _unmarked(label: object) -> str:
    """A label of plotly's without its tags."""
    return html.unescape(re.sub(r"</?(?:[bi]|su[bp]|br)>", "", str(label)))
