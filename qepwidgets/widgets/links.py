"""A state's controls as the query of a link, and back."""

from urllib.parse import parse_qsl, urlencode

from qepwidgets.core.base.errors import QEPError
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.settings import Settings
from qepwidgets.widgets.state import State

LONGEST_QUOTE = 24
MOST_COMPLAINTS = 4


def to_query(state: State) -> str:
    """The example, and every control that differs from it."""
    settings = Settings.of(state)
    baseline = settings.baseline()
    pairs = {}
    for name, parameter in state.parameters.items():
        chosen = parameter.default if name == "example" else baseline[name]
        if parameter.linked and settings.raw(name) != chosen:
            try:
                value = settings.read(name)
            except QEPError:
                continue
            if value is not None:
                pairs[name] = parameter.format(value)
    return urlencode(pairs, safe=",")


def restore(state: State, query: str) -> None:
    """Set the controls from a link. A value that cannot be used keeps its default, with a notice."""
    texts = dict(parse_qsl(query.removeprefix("?"), keep_blank_values=True))
    settings = Settings.of(state)
    complaints = []
    for name, parameter in state.parameters.items():
        if parameter.linked and name in texts:
            text = texts.pop(name)
            omega = settings.stored["omega"]
            try:
                settings.change({name: parameter.parse(state, text)})
            except QEPError as error:
                cause = Analysis.of(state).reworded(str(error))
                complaints.append(f"The link's {name}={_short(text)} was left at its default: {cause}")
            if name == "selected":
                settings.stored["omega"] = omega
    complaints += [f"The link's {_short(name)} is not a control of this page." for name in texts]
    if len(complaints) > MOST_COMPLAINTS:
        complaints[MOST_COMPLAINTS:] = ["More of the link was left out."]
    state.update(notice=" ".join(complaints))


def _short(text: str) -> str:
    return text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "…"
