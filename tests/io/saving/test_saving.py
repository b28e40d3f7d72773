import csv
import io
import json
import pickle
import struct

import numpy as np
import pytest
import scipy.io

import qepwidgets as qw
from tests.io.writers import (
    MODEL,
    SKEW,
    D,
    K,
    M,
    array_head,
    assert_model,
    double,
    element,
    mat,
    mat5,
    mat73,
    model,
    refusal,
    zipped,
)

LABELS = ("=1+1 ", "a\"b'\n\\", "φ\U0001f600\0\ud800", "")
FORMATS = ["mat", "npz"]


def awkward():
    """Entries that a careless writer changes: negative zeros, the extremes, and all 17 digits."""
    A = np.array([[1 / 3, -0.0, 0, 0], [5e-324, 1.7e308, 0, 0], [0.1, 0, 0, 0], [0, 0, 0, -0.0]])
    return qw.QEP(A, np.triu(K), -SKEW / 7, 1e-9 / 3, labels=LABELS, notes=["a: b", "a: b", "<i>"])


def dense(n):
    return np.random.default_rng(n).standard_normal((n, n))


def problems():
    return [
        awkward(),
        qw.QEP(2, None, 3),
        qw.QEP(*np.zeros((3, 0, 0))),
        qw.QEP(dense(30), -0.0 * np.eye(30), dense(30) * 1j),
        qw.QEP(np.eye(40), (1 - 2j) * np.eye(40, k=-3), np.diag(np.arange(40) / 3)),
        qw.QEP.from_factors(M, None, dense(4)[:, :3], labels=LABELS),
        qw.QEP.from_factors(M, [1, 0, 0, 0], dense(4)).replace(D=D),
    ]


def assert_identical(P, Q):
    for name in "MDK":
        A, B = getattr(P, name), getattr(Q, name)
        assert (A.shape, A.dtype, A.tobytes()) == (B.shape, B.dtype, B.tobytes()), name
    assert (P.labels, P.notes, P.tol) == (Q.labels, Q.notes, Q.tol)


def rebuilt(P):
    namespace = {}
    exec(qw.io.to_python(P).encode(), namespace)
    return namespace["P"]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("P", problems())
def test_load_reads_back_bit_for_bit(P, format, tmp_path):
    qw.save(P, tmp_path / f"model.{format.upper()}")
    assert [file.name for file in tmp_path.iterdir()] == [f"model.{format.upper()}"]
    assert_identical(qw.load(tmp_path / f"model.{format.upper()}"), P)
    assert_identical(model({"upload": qw.io.to_bytes(P, format)}), P)


def test_other_programs_read_what_is_saved():
    P = qw.QEP(M, D, K, labels=list("abcd"))
    variables = scipy.io.loadmat(io.BytesIO(qw.io.to_bytes(P, "mat")))
    arrays = np.load(io.BytesIO(qw.io.to_bytes(P, "npz")))
    for content in (variables, arrays):
        assert_model(P, {name: content[name] for name in "MDK"})
        description = json.loads(content["qepwidgets"].item())
        assert description == {"format": 1, "tol": None, "labels": list("abcd"), "notes": []}


VERSION_1 = '{"format": 1, "tol": 1e-10, "labels": ["\\u03c6", "b"], "notes": ["A note."]}'
MATRICES_1 = {"M": np.eye(2), "D": np.zeros((2, 2)), "K": [[1.0, -1], [-1, 1]], "K_factor": [[1.0], [-1]]}


def version_1(format, description=VERSION_1):
    """Version 1, byte by byte. Users have such files: never change this to follow the writer."""
    if format == "mat":
        text = element(
            14, array_head("qepwidgets", 4, (1, len(description))) + element(16, description.encode())
        )
        return mat5(*(double(name, A) for name, A in MATRICES_1.items()), text)

    def npy(dtype, shape, data):
        header = f"{{'descr': '{dtype}', 'fortran_order': False, 'shape': {shape}, }}".ljust(117) + "\n"
        return b"\x93NUMPY\1\0" + struct.pack("<H", 118) + header.encode() + data

    files = {
        f"{name}.npy": npy("<f8", np.shape(A), np.array(A, "<f8").tobytes()) for name, A in MATRICES_1.items()
    }
    return zipped(
        files | {"qepwidgets.npy": npy(f"<U{len(description)}", (), description.encode("utf-32-le"))}
    )


@pytest.mark.parametrize("format", FORMATS)
def test_version_1_opens_for_ever(format):
    P = model({"old": version_1(format)})
    assert_model(P, {name: MATRICES_1[name] for name in "MDK"})
    assert (P.tol, P.labels, P.notes) == (1e-10, ("φ", "b"), ("A note.",))
    np.testing.assert_array_equal(P.factorization("K").F, MATRICES_1["K_factor"])
    assert model({"later": version_1(format, VERSION_1.replace("{", '{"new key": 1, '))}).tol == 1e-10


@pytest.mark.parametrize("format", FORMATS)
def test_newer_and_damaged_descriptions_are_refused(format):
    assert "newer qepwidgets, in format version 4" in refusal(
        model, {"a": version_1(format, '{"format": 4}')}
    )
    for description in (
        "{",
        "[1]",
        '{"format": "1"}',
        '{"format": 1, "labels": 3}',
        '{"format": 1, "tol": NaN}',
    ):
        assert "damaged" in refusal(model, {"a": version_1(format, description)})


def test_a_saved_model_that_was_edited_in_matlab(tmp_path):
    edited = {name: np.array(A) for name, A in MATRICES_1.items()} | {
        "K": 2 * np.eye(2),
        "qepwidgets": VERSION_1,
    }
    for content in (mat(edited), mat73(edited)):
        P = model({"a.mat": content})
        assert (P.factorization("K").rank, P.labels) == (2, ("φ", "b"))
    (tmp_path / "a.mat").write_bytes(mat(edited))
    assert qw.load(tmp_path / "a.mat", tol=1e-3).tol == 1e-3
    partly = qw.load(tmp_path / "a.mat", D=0)
    assert (partly.tol, partly.labels) == (1e-10, ("φ", "b"))


def deflations():
    free = qw.models.chain([1, 2, 0, 1.5, 3, 0, 1], [1e6, 2, 3e-4, 4, 5, 6], ends="free-free")
    damped = free.replace(D=np.diag([0.3, 0, 0.2, 0, 0, 0, 0]))
    return [
        lambda: qw.deflate_zero(qw.models.paper_example(20)),
        lambda: qw.deflate_zero(qw.models.paper_example(21), method="svd"),
        lambda: qw.deflate_imaginary(qw.models.paper_example(39)),
        lambda: qw.deflate_imaginary(qw.QEP(np.eye(2), None, np.diag([1, 4]))),
        lambda: qw.deflate_zero(free),
        lambda: qw.deflate_zero(damped),
        lambda: qw.deflate_infinite(damped),
    ]


@pytest.mark.parametrize("deflate", deflations())
def test_a_deflated_model_solves_alike_after_saving(deflate):
    reduced = deflate().reduced
    expected = qw.solve(reduced)
    for P in (*(model({"a": qw.io.to_bytes(reduced, format)}) for format in FORMATS), rebuilt(reduced)):
        assert_identical(P, reduced)
        spectrum = qw.solve(P)
        assert spectrum.structured
        assert list(spectrum.kinds) == list(expected.kinds)
        np.testing.assert_allclose(spectrum.eigenvalues, expected.eigenvalues, rtol=1e-9)


def rounded(seed):
    """Dense data of 9 digits, with massless, rigid and undamped modes that only the rounding couples to D."""
    generator = np.random.default_rng(seed)
    X = generator.standard_normal((8, 8))
    diagonals = [1, 1, 1, 1, 1, 1, 0, 0], [0, 1, 0, 0, 1, 1, 0, 0], [0, 0, 2, 2, 3, 4, 1, 1]
    return qw.QEP(*(np.vectorize(lambda a: float(f"{a:.8e}"))(X.T @ np.diag(d) @ X) for d in diagonals), 1e-7)


@pytest.mark.parametrize("deflate", [qw.deflate_zero, qw.deflate_infinite])
def test_a_deflated_model_keeps_the_decisions_of_its_rounded_source(deflate):
    reduced = deflate(rounded(0)).reduced
    expected = qw.solve(reduced)
    assert expected.count("undamped") == 4
    once = model({"a": qw.io.to_bytes(reduced, "mat")})
    twice = model({"a": qw.io.to_bytes(once, "npz")})
    for P in (once, twice, rebuilt(reduced), pickle.loads(pickle.dumps(once))):
        spectrum = qw.solve(P)
        assert list(spectrum.kinds) == list(expected.kinds)
        np.testing.assert_allclose(spectrum.eigenvalues, expected.eigenvalues, rtol=1e-9)
    assert list(qw.solve(qw.QEP(reduced.M, reduced.D, reduced.K)).kinds) != list(expected.kinds)


def test_version_1_decisions_are_followed_unless_they_do_not_fit():
    """The damping of 1e-20 on the second coordinate is recorded as noise."""
    factors = {"M": np.eye(2), "D": np.array([[1], [1e-10]]), "K": np.diag([1.0, 2])}
    variables = {name: F @ F.T for name, F in factors.items()}
    variables |= {f"{name}_factor": F for name, F in factors.items()}
    variables |= {"M_null": np.zeros((2, 0)), "K_null": np.zeros((2, 0))}
    variables |= {"modes_all": np.eye(2), "modes_missed": np.array([[0], [1.0]])}
    null = '{"missed": 0, "values": [], "tol": 1e-15, "warning": null}'
    modes = '{"frequencies": [1, 2], "multiplicities": [1, 1], "staying": [0, 1], "coupling": [1, 1e-10]}'
    text = f'{{"format": 1, "inherited": {{"M": {null}, "K": {null}, "modes": {modes}}}}}'
    for description, staying in ((text, [0, 1]), (text.replace("[0, 1]", "[0, 2]"), [0, 0])):
        P = model({"a": mat(variables | {"qepwidgets": description})})
        assert list(qw.undamped_modes(P).staying) == staying


def test_a_rank_that_only_the_factor_shows_survives():
    P = qw.QEP.from_factors(np.eye(2), None, [[1, 1e-9], [1, -1e-9]])
    assert qw.QEP(P.M, P.D, P.K).factorization("K").rank == 1
    for Q in (P, rebuilt(P), *(model({"a": qw.io.to_bytes(P, format)}) for format in FORMATS)):
        assert Q.factorization("K").rank == 2


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "model.npz"
    qw.save(qw.QEP(M, D, K), path)

    def disk_full(self, data):
        self.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_bytes", disk_full)
    assert "No space left" in refusal(qw.save, qw.QEP(1, 1, 1), path)
    assert list(tmp_path.iterdir()) == [path]
    assert_model(qw.load(path), MODEL)


def test_bad_arguments(tmp_path):
    P = qw.QEP(1, 1, 1)
    assert ".mat or .npz" in refusal(qw.save, P, tmp_path / "a.csv")
    assert "cannot be written" in refusal(qw.save, P, tmp_path / "missing" / "a.mat")
    assert "save needs a QEP" in refusal(qw.save, tmp_path / "a.mat", P)
    assert ".reduced" in refusal(qw.io.to_python, qw.deflate_zero(P))
    assert "'mat' or 'npz'" in refusal(qw.io.to_bytes, P, "csv")
    assert "qw.solve" in refusal(qw.io.to_csv, P)


@pytest.mark.parametrize("P", problems())
def test_python_source_rebuilds_the_model(P):
    assert_identical(rebuilt(P), P)


def test_python_source_of_a_large_banded_model_is_short():
    P = qw.models.rod(n=400)
    assert len(qw.io.to_python(qw.QEP(P.M, P.D, P.K))) < 2500
    assert_identical(rebuilt(P), P)


def test_csv_has_full_digits_and_no_nan():
    spectrum = qw.solve(qw.QEP(np.diag([1, 1, 0, 3]), np.diag([1, 1, 0, 0]), np.diag([0, 3, 1, 1])))
    text = qw.io.to_csv(spectrum)
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["kind"] for row in rows] == list(spectrum.kinds)
    assert [complex(float(row["real"]), float(row["imag"])) for row in rows[:6]] == list(
        spectrum.eigenvalues[:6]
    )
    assert float(rows[1]["frequency_hz"]) == pytest.approx(3**-0.5 / (2 * np.pi), rel=1e-15)
    assert (rows[3]["kind"], rows[3]["damping_ratio"], rows[7]["real"]) == ("overdamped", "", "")
    assert not {"nan", "inf", "None"} & {cell for row in rows for cell in row.values()}


def test_csv_calls_no_root_of_structural_damping_unstable():
    rows = csv.DictReader(io.StringIO(qw.io.to_csv(qw.solve(qw.QEP(1, None, 1e4 * (1 + 0.04j))))))
    other, mode = sorted(rows, key=lambda row: float(row["imag"]))
    assert (mode["kind"], float(mode["damping_ratio"])) == ("underdamped", pytest.approx(0.02, rel=1e-3))
    assert (other["kind"], other["damping_ratio"], other["frequency_hz"]) == ("not physical", "", "")
    assert float(other["real"]) == pytest.approx(2, rel=1e-3)
