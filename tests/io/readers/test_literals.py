import json

import numpy as np
import pytest

from qepwidgets.io.loading import read_text
from tests.io.writers import MODEL, SKEW, assert_model, refusal, single

SMALL = {"M": [[1, 0], [0, 2]], "D": 0, "K": [[2000, -1000], [-1000, 1000]]}


def pasted(text):
    return read_text(text).assemble()


@pytest.mark.parametrize(
    "text",
    [
        "M = [1 0; 0 2]\nK = [2000 -1000; -1000 1000]",
        "M=[1,0;0,2]; K=[2e3,-1e3;-1e3,1e3]; D=[];",
        ">> m = diag([1 2]), c = 0, k = 1e3*[2 -1; -1 1];",
        "% units: kg [SI]\nM = [1 0 % first\n     0 2];\n"
        "K = [2000 ...\n −1000; -1000 1000];\nC = zeros(2, 2);",
        "%{\nM = [5 0; 0 5];\n%}\nM = [2/2 0; 0 4/2]; n = 2;\nK = -[-4 2; 2 -2] * 500\n"
        "[X, e] = polyeig(K, 0*K, M)",
        "import numpy as np\nM = np.diag([1., 2.])\nD = None\n"
        "K = np.array([\n [2000, -1000],\n [-1000, 1000],\n], dtype=float)",
        "Mass matrix:\n[[1. 0.]\n [0. 2.]]\n"
        "Stiffness matrix:\narray([[ 2000., -1000.],\n       [-1000.,  1000.]])",
        "M =\n\n  1  0\n  0  2\n\nK = [2000 -1000; -1000 1000]",
        "model.mass = sparse([1 0; 0 2]);\nmodel.stiffness = [4000 -2000; -2000 2000] / 2;",
        json.dumps({"M": SMALL["M"], "K": SMALL["K"]}),
        json.dumps({"name": "a", "M": SMALL["M"], "K": SMALL["K"]}, indent=2),
    ],
)
def test_literals(text):
    assert_model(pasted(text), SMALL)


@pytest.mark.parametrize(
    "text", ["M = 1; K = 3\ns = sprintf('%d', 1)\nD = [2]", '{"model": {"D": [[2]], "M": [[1]], "K": [[3]]}}']
)
def test_damping_is_not_lost_in_what_surrounds_it(text):
    assert_model(pasted(text), {"M": 1, "D": 2, "K": 3})


def test_scalars_make_an_oscillator():
    assert_model(pasted("m = 2; c = 0.5\nk = 8"), {"M": [[2]], "D": [[0.5]], "K": [[8]]})


@pytest.mark.parametrize("write", [str, repr, lambda A: str(A.tolist())])
def test_what_numpy_prints(write):
    assert_model(pasted("\n".join(f"{name} = {write(A)}" for name, A in MODEL.items())))
    np.testing.assert_array_equal(single(write(SKEW * 1.5)).K, SKEW * 1.5)


def test_spaces_in_matlab_separate_entries_unless_they_surround_the_sign():
    np.testing.assert_array_equal(single("[1 +2i; 3 + 4i 5]").K, [[1, 2j], [3 + 4j, 5]])


@pytest.mark.parametrize(
    ("third", "words"),
    [
        ("D = 0.01*K", "computed"),
        ("K(1,1) = 5", "changed"),
        ("K[0, 0] += 5", "changed"),
        ("K = K*1000;", "changed"),
        ("if stiff, K = 2*K; end", "changed"),
        ("D = [1 2; 3 4]'", "computed"),
        ("D = [1 0; 0 1] + [1 0; 0 1]", "computed"),
        ("D = [1 - 2; 3 4]", "formulas"),
        ("D = [c 0; 0 2*c]", "formulas"),
        ("D = [1 0; 0 NaN]", "finite"),
        ("D = [1 0; 0 1/0]", "finite"),
        ("D = [1 0; 0]", "length 1"),
        ("D = [1,,0; 0,1]", "empty"),
        ("D = [1 0; 0 1", "never closed"),
        ("D = [[1, ..., 0], [0, ..., 1]]", "left out"),
        ("D = __import__('os').mkdir('ran')", "not run"),
    ],
)
def test_code_is_neither_run_nor_ignored(third, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    message = refusal(pasted, f"M = [1 0; 0 2]\nK = [2 -1; -1 1]\n{third}\n")
    assert "line 3" in message
    assert words in message
    assert not list(tmp_path.iterdir())


def test_a_fault_names_the_line_inside_a_literal():
    assert "line 4" in refusal(pasted, "M = eye(2)\nK = [\n2 -1\n-1 x\n]")
    assert "line 3" in refusal(pasted, "M = eye(2)\nK = [[2, -1],\n[-1, x]]")


def test_two_values_for_one_name_are_left_to_the_user():
    assert "Several matrices could be K" in refusal(pasted, "M = eye(2)\nK = eye(2)\nK = 2*eye(2)")
