"""Meshed structures that are assembled without the product, and their files as a program writes them."""

import itertools

import numpy as np
import scipy.sparse

import qepwidgets as qw

CUBE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def block(nx, ny, nz, size=(1.0, 1.4, 1.0)):
    """The nodes and hexahedra of a block of so many cells, with z varying slowest."""
    index = np.arange((nx + 1) * (ny + 1) * (nz + 1)).reshape(nz + 1, ny + 1, nx + 1)
    nodes = np.argwhere(index >= 0)[:, ::-1] * size
    cells = np.stack([index[k : k + nz, j : j + ny, i : i + nx].ravel() for i, j, k in CUBE], axis=1)
    return nodes, cells


def lattice(nodes, cells):
    """M and K for x, y and z of every node, with a mass of 2 at each and a bar between any two of a cell."""
    K = np.zeros((nodes.size, nodes.size))
    for a, b in {tuple(sorted(pair)) for cell in cells.tolist() for pair in itertools.combinations(cell, 2)}:
        w = np.zeros(nodes.shape)
        w[b] = (nodes[b] - nodes[a]) / np.linalg.norm(nodes[b] - nodes[a])
        w[a] = -w[b]
        K += 1e4 * np.outer(w, w)
    return 2 * np.eye(nodes.size), K


def column(storeys=6):
    """A column of cubes on a held base, whose nodes are numbered 10, 20, 30 and so on."""
    nodes, cells = block(1, 1, storeys)
    M, K = (A[12:, 12:] for A in lattice(nodes, cells))
    free = [(row, direction) for row in range(4, len(nodes)) for direction in "xyz"]
    numbers = 10 * np.arange(1, len(nodes) + 1)
    return qw.QEP(M, None, K, geometry=qw.Geometry(nodes, {"hexahedron": cells}, free, numbers=numbers))


def deck(geometry):
    lines = ["*HEADING", "A column", "*NODE, NSET=ALL"]
    lines += [
        f"{number}, {x!r}, {y!r}, {z!r}"
        for number, (x, y, z) in zip(geometry.numbers, geometry.nodes.tolist(), strict=True)
    ]
    lines += ["*ELEMENT, TYPE=C3D8, ELSET=ALL"]
    lines += [
        ", ".join(map(str, [i + 1, *geometry.numbers[cell]]))
        for i, cell in enumerate(geometry.cells["hexahedron"])
    ]
    return "\n".join([*lines, "*STEP", "*FREQUENCY, SOLVER=MATRIXSTORAGE", "*END STEP", ""])


def job(P):
    """The files of a CalculiX job."""

    def upper(A):
        A = scipy.sparse.triu(A, format="coo")
        return "".join(f"{i + 1} {j + 1} {x:.16e}\n" for i, j, x in zip(A.row, A.col, A.data, strict=True))

    g = P.geometry
    dofs = zip(g.numbers[g.coordinate_nodes], g.coordinate_directions, strict=True)
    labels = "".join(f"{node}.{'xyz'.index(direction) + 1}\n" for node, direction in dofs)
    return {"job.inp": deck(g), "job.sti": upper(P.K), "job.mas": upper(P.M), "job.dof": labels}


def written(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder
