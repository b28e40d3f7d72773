"""The library's remedies in the words of a page, where "pass rigid=2" means setting a control."""

import re
from collections.abc import Mapping
from functools import partial

_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?(?=[ ,;:]|\.(?: |$)|$)"
_SET = {"pass": "set", "Pass": "Set"}
# The library's remedies for an export, and the controls that stand for them in the workbench.
_OF_AN_EXPORT = {
    r"with P\.without\([^()]*\)": "with the button beside the files",
    r"pass speed= with the speed of rotation": "type the speed of rotation",
    r"pass D='([^']*)'": r"choose \1 as the damping",
    r"pass D= with its name": "choose it as the damping",
    r" For all eigenvalues, pass max_size=\d+ if there is time and memory for it\.": "",
    r"[Pp]ass spectrum=qw\.solve\(P, modes=k\)( with more modes)?": "raise Lowest modes",
    r"Choose one with mesh=\.": "Upload the right one by itself.",
    r" (If not|To go without), pass D=0( to say so)?\.": "",
}


def in_workbench_words(text: str) -> str:
    """Reword the remedies for an export, which only the workbench has controls for."""
    for remedy, control in _OF_AN_EXPORT.items():
        text = re.sub(remedy, control, text)
    return text


def in_page_words(text: str, controls: Mapping[str, str]) -> str:
    """Reword a message. `controls` has the label of each argument of QEP that the page has a control for."""
    text = text.replace("Use frequency_response,", "Use the frequency response,")
    if not controls:
        return text
    argument = rf"(?<!\S)(?P<name>{'|'.join(controls)})="
    value, verb = rf"(?P<value>{_NUMBER})", r"\b(?P<verb>[Pp]ass)"
    rules = {
        rf"{verb} (?:\w+= with )?(?P<what>[\w -]+), such as {argument}{value}": (
            "{verb} {label} to {what}, such as {value}"
        ),
        rf"{verb} {argument}{value}": "{verb} {label} to {value}",
        rf"{verb} (?P<what>(?:a \w+ )?){argument}(?: to QEP|(?= ))": "{verb} {what}{label}",
        rf"{argument}{value}": "{label} = {value}",
        rf"{argument}(?: to QEP|(?= ))": "{label}",
    }
    for pattern, wording in rules.items():
        text = re.sub(pattern, partial(_reworded, wording, controls), text)
    return text.replace("Pass that number, or leave it out.", "Type that number, or auto.")


def _reworded(wording: str, controls: Mapping[str, str], found: re.Match[str]) -> str:
    parts = found.groupdict()
    return wording.format(
        **parts | {"label": controls[parts["name"]], "verb": _SET.get(parts.get("verb", ""))}
    )
