"""environment.yml follows pyproject.toml, which is the source."""

import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def test_conda_installs_what_pip_would():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    *packages, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))[
        "dependencies"
    ]
    wanted = [
        f"python{project['requires-python']}",
        *project["dependencies"],
        *project["optional-dependencies"]["course"],
        "pip",
    ]
    assert set(map(Requirement, packages)) == set(map(Requirement, wanted))
    assert from_pip == {"pip": ["--editable ."]}
