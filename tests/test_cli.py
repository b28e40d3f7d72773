import subprocess
import sys

import pytest

import qepwidgets as qw
from qepwidgets import cli


def test_version():
    done = subprocess.run([sys.executable, "-m", "qepwidgets", "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"qepwidgets {qw.__version__}\n")


def test_no_command_prints_the_commands(capsys):
    assert cli.main([]) == 0
    listed = [line.split()[0] for line in capsys.readouterr().out.splitlines() if line.startswith("    ")]
    assert {"serve", "lab", "solve", "course"} <= set(listed)


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_each_command_has_help(command, capsys):
    with pytest.raises(SystemExit) as stop:
        cli.main([command, "--help"])
    assert stop.value.code == 0
    assert capsys.readouterr().out.startswith(f"usage: qepwidgets {command}")


def test_the_parser_loads_nothing_heavy():
    code = "import sys; from qepwidgets.cli import build_parser; build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"voila", "tornado", "jupyterlab", "ipywidgets", "plotly", "numba"} & set(loaded.split())
