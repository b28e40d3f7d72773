"""How the files beside this script were made. It must be run by release 1.0.0; see README.md."""

import json
import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import qepwidgets as qw
from qepwidgets.course import Assignment

HERE = Path(__file__).resolve().parent
CHECKOUT = Path(qw.__file__).parents[1]

# Modes as (m, d, k), each with the eigenvalues of mλ² + dλ + k.
TWO = [(1, 6, 25), (2, 0, 8)]
DEFINITE = [*TWO, (1, 0, 9), (1, 5, 0)]
SINGULAR = [*TWO, (1, 0, 0), (1, 1, 0), (0, 0, 1), (0, 1, 7)]


def mixed(modes, X=None):
    """The modes in other coordinates. By default X holds zeros and ones, so that nothing is rounded."""
    X = np.triu(np.ones((len(modes), len(modes)))) if X is None else np.array(X)
    return qw.QEP(*(X.conj().T @ np.diag(diagonal) @ X for diagonal in zip(*modes, strict=True)))


def rounded(modes):
    """The modes in coordinates of condition 300, as a program that prints 13 digits would export them."""
    n, generator = len(modes), np.random.default_rng(0)
    U, V = (np.linalg.qr(generator.standard_normal((n, n))).Q for _ in range(2))
    P = mixed(modes, U * np.geomspace(1, 300, n) @ V)
    return qw.QEP(
        *(np.vectorize(lambda a: float(f"{a:.12e}"))((A + A.T) / 2) for A in (P.M, P.D, P.K)), 1e-10
    )


def models():
    chain = qw.models.chain([1, 1, 1])
    return {
        "plain": mixed(TWO),
        "complex": mixed(TWO, [[1, 1j], [0, 1]]),
        "singular": mixed(SINGULAR),
        "unstable": qw.QEP(1, -6, 25),
        "annotated": qw.QEP(
            np.eye(2) / 3,
            None,
            [[1, -1], [-1, 1 + 1e-9]],
            1e-6,
            labels=["x₁", 'the "tip"'],
            notes=["In kg, m and s.", "φ is left out."],
        ),
        "factors": qw.QEP.from_factors(np.eye(2), [1, 1], [[1, 1e-9], [1, -1e-9]]),
        "chain": chain,
        "family": qw.DampingFamily(chain, qw.models.damper_matrix(3, [1])).problem(0.5),
        "deflated_zero": qw.deflate_zero(mixed(SINGULAR)).reduced,
        "deflated_infinite": qw.deflate_infinite(mixed(SINGULAR)).reduced,
        "deflated_imaginary": qw.deflate_imaginary(mixed(DEFINITE), 3).reduced,
        "rounded_zero": qw.deflate_zero(rounded(SINGULAR)).reduced,
        "rounded_infinite": qw.deflate_infinite(rounded(SINGULAR)).reduced,
    }


def write(name, content):
    path = HERE / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def command(*arguments):
    return subprocess.check_output([sys.executable, "-m", "qepwidgets", *arguments])


def record_models():
    problems = models()
    for name, P in problems.items():
        write(f"models/{name}.py.txt", qw.io.to_python(P))
        for format in ("mat", "npz"):
            qw.save(P, HERE / f"models/{name}.{format}")
    for name in ("plain", "factors", "chain"):
        write(f"models/{name}.pickle", pickle.dumps(problems[name], protocol=4))
    for name in ("annotated", "singular", "unstable"):
        write(f"output/{name}.csv", qw.io.to_csv(qw.solve(problems[name])))
        write(f"output/{name}.json", command("solve", HERE / f"models/{name}.mat", "--json"))


def record_programs():
    for page in (CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")):
        text = page.read_text(encoding="utf-8")
        if blocks := re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
            write(f"docs/{page.stem}.py.txt", "\n".join(blocks))
    for notebook in CHECKOUT.glob("notebooks/*.ipynb"):
        write(f"notebooks/{notebook.name}.txt", notebook.read_bytes())


def record_assignment():
    """The students' notebook, with an id and the worked functions filled in, and the value as a number."""
    with tempfile.TemporaryDirectory() as folder:
        command("course", "init", Path(folder, "student"), "--self-study")
        command("course", "init", Path(folder, "lecturer"))
        notebook = json.loads(Path(folder, "student/1-limits.ipynb").read_bytes())
        worked = json.loads(Path(folder, "lecturer/source/1-limits/limits.ipynb").read_bytes())
    my = Assignment("limits", "s001").numbers
    for cell, solution in zip(notebook["cells"], worked["cells"], strict=True):
        grading = solution["metadata"].get("nbgrader", {})
        if cell["source"][0].startswith("STUDENT_ID"):
            cell["source"] = ['STUDENT_ID = "s001"']
        elif grading.get("grade_id") == "critical_mass":
            cell["source"] = [f"critical_mass = {my.d**2 / (4 * my.k):.6g}"]
        elif grading.get("solution") and cell["cell_type"] == "code":
            cell["source"] = [line for line in solution["source"] if "###" not in line]
    write("course/1-limits.ipynb.txt", json.dumps(notebook, indent=1, ensure_ascii=False) + "\n")


if __name__ == "__main__":
    if qw.__version__ != HERE.name or HERE.is_relative_to(CHECKOUT):
        sys.exit(f"Put a separate checkout of release {HERE.name} on PYTHONPATH.")
    record_models()
    record_programs()
    record_assignment()
