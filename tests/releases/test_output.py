"""Programs that read the JSON or the CSV of release 1.0.0 find the same in today's."""

import csv
import json
from pathlib import Path

import pytest

import qepwidgets as qw
from qepwidgets.cli import main

RELEASE = Path(__file__).parent / "1.0.0"
NAMES = ["annotated", "singular", "unstable"]
# The keys whose wording may change.
SENTENCES = ("diagnosis", "warnings", "reason")


def assert_holds(new, old, key=""):
    """Every key of `old` is in `new`, with a value of the same type that means the same."""
    assert type(new) is type(old), key
    if key in SENTENCES:
        assert new or not old, key
        assert all(isinstance(sentence, str) for sentence in new or ()), key
    elif isinstance(old, dict):
        assert old.keys() <= new.keys(), key
        for name in old:
            assert_holds(new[name], old[name], name)
    elif isinstance(old, list):
        assert len(new) == len(old), key
        for items in zip(new, old, strict=True):
            assert_holds(*items, key)
    elif key == "backward_error":  # It is rounding noise, so only its size can be compared.
        assert 0 <= new <= max(10 * old, 1e-14)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-9, abs=0), key
    else:
        assert new == old, key


def records(text):
    def value(cell):
        try:
            return json.loads(cell)
        except ValueError:
            return cell

    return [
        {column: value(cell) for column, cell in row.items()} for row in csv.DictReader(text.splitlines())
    ]


@pytest.mark.parametrize("name", NAMES)
def test_the_json_of_solve(name, capsys):
    assert main(["solve", str(RELEASE / f"models/{name}.mat"), "--json"]) == 0
    old = json.loads((RELEASE / f"output/{name}.json").read_bytes())
    assert_holds(json.loads(capsys.readouterr().out), old)


@pytest.mark.parametrize("name", NAMES)
def test_the_csv_of_a_spectrum(name):
    new = qw.io.to_csv(qw.solve(qw.load(RELEASE / f"models/{name}.mat")))
    old = (RELEASE / f"output/{name}.csv").read_text(encoding="utf-8")
    assert new.startswith(old.splitlines()[0])
    assert_holds(records(new), records(old))
