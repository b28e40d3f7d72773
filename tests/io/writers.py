"""A small model, and writers for the formats that no library here writes."""

import functools
import io
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import qepwidgets as qw
from qepwidgets.io.loading import read_files

M = np.diag([1.5, 2.0, 0.25, 0.0])
D = np.array([[0.5, -0.5, 0, 0], [-0.5, 0.5, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0.0]])
K = np.array([[2500.5, -1250, 0, 0], [-1250, 3000, -0.125, 0], [0, -0.125, 7, -3], [0, 0, -3, 3]])
MODEL = {"M": M, "D": D, "K": K}
# Neither symmetric nor real, so that a transposed or conjugated reading shows.
SKEW = np.array([[1, 2 + 1j, 0, 0], [3, 4, 0, -5j], [0, 6, 7, 0], [8, 0, 0, 9]])


def encoded(content):
    return content.encode() if isinstance(content, str) else content


def read(files, **options):
    """The inventory of files given as {name: text or bytes}."""
    return read_files({name: encoded(content) for name, content in files.items()}, **options)


def model(files, **options):
    return read(files, **options).assemble()


def single(content, name="K.txt", **options):
    """The model that has the one matrix of this file as M and as K."""
    inventory = read({name: content}, **options)
    (found,) = inventory.matrices
    return inventory.assemble(M=found.name, D=0, K=found.name)


def assert_model(P, expected=MODEL):
    for name, A in expected.items():
        np.testing.assert_array_equal(getattr(P, name), A, err_msg=name)


def refusal(function, *args, **options):
    """The message of the QEPError that a call raises, which must be one line."""
    with pytest.raises(qw.QEPError) as caught:
        function(*args, **options)
    message = str(caught.value)
    assert message.isprintable()
    assert len(message) < 1500
    return message


def table(A, separator=",", number="{:g}", end="\n"):
    return "".join(separator.join(number.format(value) for value in row) + end for row in A)


def entries(A, first=1):
    return [(i + first, j + first, A[i, j].item()) for j, i in np.argwhere(A.T).tolist()]


def triplets(A, first=1):
    return "".join(f"{i} {j} {value!r}\n" for i, j, value in entries(A, first))


def written(writer, *args, **options):
    file = io.BytesIO()
    writer(file, *args, **options)
    return file.getvalue()


def mat(variables, **options):
    return written(scipy.io.savemat, variables, **options)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return written(book.save)


def element(kind, data, order="<"):
    """A data element of a version 5 .mat file."""
    return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)


def array_head(name, kind, shape, order="<"):
    flags, sizes = struct.pack(order + "II", kind, 0), struct.pack(order + "ii", *shape)
    return element(6, flags, order) + element(5, sizes, order) + element(1, name.encode(), order)


def double(name, A, order="<"):
    values = element(9, np.asarray(A, order + "f8").tobytes("F"), order)
    return element(14, array_head(name, 6, np.shape(A), order) + values, order)


def compressed(variable):
    packed = zlib.compress(variable)
    return struct.pack("<II", 15, len(packed)) + packed


def mat5(*variables, order="<"):
    return b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(order + "HH", 0x100, 0x4D49) + b"".join(variables)


def mat73(variables, edit=None):
    """A version 7.3 file as MATLAB lays it out. `edit(file)` may add to it."""

    def stored(values):
        if not np.iscomplexobj(values):
            return values
        return np.rec.fromarrays([values.real, values.imag], names="real,imag")

    def put(parent, name, value):
        if isinstance(value, dict):
            node, kind = parent.create_group(name), "struct"
            for key, member in value.items():
                put(node, key, member)
        elif isinstance(value, str):
            node, kind = parent.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"), "char"
        elif scipy.sparse.issparse(value):
            node, kind, A = parent.create_group(name), "double", value.tocsc()
            node.attrs["MATLAB_sparse"] = np.uint64(A.shape[0])
            node["jc"] = A.indptr.astype("u8")
            if A.nnz:
                node["ir"], node["data"] = A.indices.astype("u8"), stored(A.data)
        else:
            node, kind = parent.create_dataset(name, data=stored(value.T), compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
        if edit:
            edit(file)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + buffer.getvalue()[128:]


def market(A, symmetry="general"):
    body = entries(A)
    head = f"%%MatrixMarket matrix coordinate real {symmetry}\n% a comment\n{len(A)} {len(A)} {len(body)}\n"
    return head + triplets(A)


def harwell_boeing(A, kind="RSA", *, ansys=False, title="A matrix"):
    """The fields of the values touch, as they do in Fortran's output."""
    S = scipy.sparse.csc_array(A)
    values = np.c_[S.data.real, S.data.imag].ravel() if kind[0] in "Cc" else S.data
    numbers = [f"{value:13.6E}".replace("E", "D" if ansys else "E") for value in values]
    parts = [[f"{i + 1:2d}" for i in S.indptr], [f"{i + 1:1d}" for i in S.indices], numbers]
    parts += [[" 0.000000D+00"] * len(A)] * ansys
    cards = [["".join(part[i : i + 3]) for i in range(0, len(part), 3)] for part in parts]
    lines = [
        title.ljust(72) + "KEY",
        "".join(f"{count:14d}" for count in (sum(map(len, cards)), *map(len, cards))),
        kind.ljust(14) + "".join(f"{count:14d}" for count in (*A.shape, S.nnz, 0)),
        "(3I2)".ljust(16) + "(3I1)".ljust(16) + ("(3d13.6)".ljust(20) * 2 if ansys else "(1P,3E13.6)"),
        *[f"F{1:27d}{len(A):14d}"] * ansys,
    ]
    return "\n".join(lines + [line for card in cards for line in card]) + "\n"


NODES = [(-1, 1), (1, 1), (1, 2), (7, 3)]


def abaqus(A, part=np.tril):
    return "".join(
        "{},{}, {},{}, {:22.15e}\n".format(*NODES[i], *NODES[j], value) for i, j, value in entries(part(A), 0)
    )


GRIDS = [(1, 3), (1, 5), (2, 3), (10, 1)]


def dmig(name, A):
    lines = [f"DMIG    {name:8}{0:8}{6:8}{2:8}{0:8}{'':16}{len(A):8}"]
    for j in np.flatnonzero(np.triu(A).any(axis=0)):
        lines.append("DMIG*   {:16}{:16}{:16}".format(name, *GRIDS[j]))
        for i in np.flatnonzero(A[: j + 1, j]):
            lines.append("*       {:16}{:16}{:16.9E}".format(*GRIDS[i], A[i, j]).replace("E", "D"))
    return "\n".join(lines) + "\n"


def substructure(matrices, *, unsymmetric=False):
    """On the nodes 7 and 3, of which the first has the directions 1, 2 and 6, and the second only 2."""
    lines = [
        "**",
        "** GENERATION OF SUBSTRUCTURE Z1",
        "*USER ELEMENT, NODES=   2, LINEAR" + ", UNSYM" * unsymmetric,
    ]
    lines += ["** ELEMENT NODES", "**    3,    7", "    1,    2,    6", "    2,    2"]
    for kind, A in matrices.items():
        lines.append(f"*MATRIX,TYPE={kind}")
        for j in range(len(A)):
            column = [
                f"{value:21.14E}".replace("-0.", "-.") for value in A[: None if unsymmetric else j + 1, j]
            ]
            lines += [",".join(column[i : i + 3]) + "," * (j % 2) for i in range(0, len(column), 3)]
    return "\n".join(lines) + "\n"


def petsc(A, name="", kind="seqaij"):
    def number(value):
        real = f"{value.real:.17g}" + "." * float(value.real).is_integer()
        return f"{real} {'-+'[int(value.imag > 0)]} {abs(value.imag):.17g} i" if value.imag else real

    rows = ["".join(f" ({j}, {number(row[j])}) " for j in np.flatnonzero(row)) for row in A]
    head = f"Mat Object: {name + ' ' * bool(name)}1 MPI process\n  type: {kind}\n"
    return head + "".join(f"row {i}:{row}\n" for i, row in enumerate(rows))


# 1211216 is the class id with which PETSc starts a matrix.
def petsc_binary(A, integer=">i4", *, dense=False):
    S, scalar = scipy.sparse.csr_array(A), ">c16" if np.iscomplexobj(A) else ">f8"
    if dense:
        return np.array([1211216, *A.shape, -1], integer).tobytes() + A.astype(scalar).tobytes()
    integers = np.r_[1211216, A.shape, S.nnz, np.diff(S.indptr), S.indices]
    return integers.astype(integer).tobytes() + S.data.astype(scalar).tobytes()


def op4_text(matrices, exponent="E"):
    lines = []
    for name, A in matrices.items():
        lines.append(f"{A.shape[1]:8}{len(A):8}{1:8}{2:8}{name:8}1P,3{exponent}23.16")
        for j, column in enumerate([*A.T, [1.0]], 1):
            numbers = [f"{value:23.16E}".replace("E", exponent) for value in column]
            lines.append(f"{j:8}{1:8}{len(column):8}")
            lines += ["".join(numbers[i : i + 3]) for i in range(0, len(numbers), 3)]
    return "\n".join(lines) + "\n"


def op4_binary(matrices, order="<"):
    records = []
    for name, A in matrices.items():
        records.append(struct.pack(order + "4i8s", A.shape[1], len(A), 1, 2, name.ljust(8).encode()))
        for j, column in enumerate([*A.T, [1.0]], 1):
            records.append(struct.pack(f"{order}3i{len(column)}d", j, 1, 2 * len(column), *column))
    markers = [struct.pack(order + "i", len(record)) for record in records]
    return b"".join(marker + record + marker for marker, record in zip(markers, records, strict=True))


def as_windows_saves(text):
    """A text in the encodings and with the line ends that editors and shells give it."""
    crlf = text.replace("\n", "\r\n")
    spaced = text.replace("\n", "  \n\n")
    return [
        crlf.encode(),
        crlf.encode("utf-8-sig"),
        crlf.encode("utf-16"),
        spaced.encode(),
        text.rstrip().encode() + b"\r",
    ]


def octave():
    size = "# rows: 4\n# columns: 4\n"
    return (
        "# Created by Octave 9.1.0\n"
        f"# name: M\n# type: diagonal matrix\n{size}{table(np.diag(M)[:, None])}\n\n"
        f"# name: D\n# type: sparse matrix\n# nnz: 4\n{size}{triplets(D)}\n\n"
        f"# name: K\n# type: matrix\n{size}{table(K, ' ')}\n\n"
    )


@functools.cache
def samples():
    """One small file of each format, by name."""
    sparse = {name: scipy.sparse.csc_array(A) for name, A in MODEL.items()}
    return {
        "v4.mat": mat(sparse | {"M": M}, format="4"),
        "v6.mat": mat({"model": sparse | {"M": M}, "cell": np.array([[1.0, "a"]], dtype=object)}),
        "v7.mat": mat(sparse | {"K": SKEW}, do_compression=True),
        "saved.mat": qw.io.to_bytes(qw.QEP(M, D, K, labels=["a", "b", "c", "d"]), "mat"),
        "saved.npz": qw.io.to_bytes(qw.QEP(M, D, K), "npz"),
        "K.npy": written(np.save, K),
        "K.npz": written(scipy.sparse.save_npz, sparse["K"], compressed=False),
        "book.xlsx": workbook({name: A.tolist() for name, A in MODEL.items()}),
        "model.zip": zipped({"M.csv": table(M), "K.mtx": market(K)}, zipfile.ZIP_STORED),
        "octave.txt": octave().encode(),
        "K.mtx": market(np.tril(K), "symmetric").encode(),
        "K.rsa": harwell_boeing(np.tril(K), ansys=True).encode(),
        "STIF1.mtx": abaqus(K).encode(),
        "K.sti": triplets(np.triu(K)).encode(),
        "model.pch": (dmig("KAAX", K) + dmig("MAAX", M)).encode(),
        "Z1.mtx": substructure({"STIFFNESS": K, "MASS": M}).encode(),
        "K.petsc": petsc(K).encode(),
        "K.bin": petsc_binary(K),
        "text.op4": op4_text({"KAA": K, "MAA": M}).encode(),
        "binary.op4": op4_binary({"KAA": K, "MAA": M}),
        "K.csv": b'Stiffness\n;a;b;c\na;"2,5";-1;0\nb;-1;2,5;-1\nc;0;-1;1+2i\n',
        "model.m": b"M = diag([1 2]); % kg\nD = zeros(2)\nK = 1e3*np.array([[2, -1],\n [-1, 1/2]])\n",
    }


def pyyeti_op4():
    """Importing it changes how NumPy prints, which would break the examples in docstrings."""
    with np.printoptions():
        return pytest.importorskip("pyyeti.nastran.op4")
