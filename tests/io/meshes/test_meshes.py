"""Decks, bulk data and tables of nodes, as programs and people write them."""

import gzip
import shutil

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

import qepwidgets as qw
from qepwidgets.core.geometry.geometry import rigid_motions
from qepwidgets.core.problem.nodes import buildable_places, coordinate_names
from qepwidgets.io.loading import read_files
from tests.structures import block, column, deck, job, lattice, written

COLUMN = column(3)
JOB = job(COLUMN)
DECK = JOB["job.inp"]
NODES, ELEMENTS = (
    DECK.partition("NSET=ALL\n")[2].partition("*STEP")[0].split("*ELEMENT, TYPE=C3D8, ELSET=ALL\n")
)
FREE = block(1, 2, 2)


def load(tmp_path, files, **options):
    return qw.load(written(tmp_path / "job", files), **options)


def bare(tmp_path, mesh, name="nodes.csv", order=slice(None)):
    """The free block, whose matrices do not name their rows, with this mesh."""
    M, K = (A[order][:, order] for A in lattice(*FREE))
    np.savez(tmp_path / "model.npz", M=M, K=K)
    return qw.load(tmp_path / "model.npz", mesh=written(tmp_path, {name: mesh}) / name)


@pytest.mark.parametrize(
    "files",
    [
        {},
        {"job.inp": DECK.lower().replace(", ", " ,\t").replace("\n", "\r\n** a comment\r\n\r\n")},
        {"job.inp": DECK.encode("utf-16")},
        {"job.inp": DECK.replace("C3D8, ", "C3D8,\n").replace(", 50, ", ", 50,\n").replace(".0,", ".D0,")},
        {"job.inp": "*HEADING\n*INCLUDE, INPUT=All.msh\n*STEP\n", "all.msh": DECK.partition("*STEP")[0]},
        {"job.inp": f"*NODE, INPUT=parts\\n.txt\n*ELEMENT,TYPE=C3D8R\n{ELEMENTS}", "parts/n.txt": NODES},
        {
            "job.inp": f"*Part, name=P\n*Node\n{NODES}*Element, type=C3D8I\n{ELEMENTS}*End Part\n"
            "*Instance, name=I, part=P\n*End Instance\n"
        },
        {"old.inp": deck(column(2).geometry)},
    ],
    ids=["plain", "spelling", "UTF-16", "run on", "include", "subfolder", "part", "two decks"],
)
def test_a_jobs_mesh_is_found_however_its_deck_is_written(tmp_path, files):
    P = load(tmp_path, JOB | files)
    assert P.geometry == COLUMN.geometry
    assert not qw.solve(P).warnings
    assert "The geometry is that of job/job.inp." in P.notes


def test_a_zip_an_upload_and_a_named_mesh_give_the_same(tmp_path):
    folder = written(tmp_path / "job", JOB)
    files = {name: text.encode() for name, text in JOB.items() if name != "job.inp"}
    elsewhere = written(tmp_path / "other", {"mesh.txt": DECK}) / "mesh.txt"
    problems = [
        qw.load(shutil.make_archive(str(tmp_path / "job"), "zip", folder)),
        qw.load(folder, mesh="job.inp"),
        qw.load([folder / name for name in files], mesh=elsewhere),
        read_files(files | {"job.inp.gz": gzip.compress(DECK.encode())}).assemble(),
    ]
    assert all(P.geometry == COLUMN.geometry for P in problems)
    assert qw.load(folder, mesh=False).geometry is None


def test_an_upload_includes_nothing_from_the_disk(tmp_path):
    path = written(tmp_path, {"all.msh": DECK}) / "all.msh"
    files = {name: text.encode() for name, text in (JOB | {"job.inp": f"*INCLUDE, INPUT={path}\n"}).items()}
    P = read_files(files).assemble()
    assert P.geometry is None
    assert any("which is not there" in note for note in P.notes)


def test_an_instance_is_moved_and_then_turned(tmp_path):
    text = f"*Instance, name=I, part=P\n1., 0., 0.\n0.,0.,0., 0.,0.,1., 90.\n*Node\n{NODES}*End Instance\n"
    x, y, z = COLUMN.geometry.nodes.T
    assert_allclose(load(tmp_path, JOB | {"job.inp": text}).geometry.nodes, np.c_[-y, x + 1, z], atol=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (deck(column(2).geometry), "It has no node 130, which the matrices have"),
        (
            DECK.replace("\n50, ", "\n-1, ")
            .replace("\n160, ", "\n50, ")
            .replace("\n-1, ", "\n160, ")
            .replace(", 50,", ", 0,")
            .replace(", 160\n", ", 50\n")
            .replace(", 0,", ", 160,"),
            r"Node \d+ shares an element with node \d+, but K",
        ),
        (DECK.replace("\n10, ", "\n11, "), "An element has node 10, which is not defined"),
        (DECK + "*NODE\n10, 5, 5, 5\n", "Node 10 is defined twice"),
        (DECK + "*NGEN\n1, 9\n", r"\*NGEN is not followed"),
        (DECK.replace("\n20, 1.0", "\n20, l.0"), "line 5: 'l.0' is not a finite number"),
        ("*INCLUDE, INPUT=job.inp\n", "include one another without end"),
    ],
    ids=["missing node", "renumbered", "element", "twice", "generated", "typo", "loop"],
)
def test_a_mesh_that_does_not_fit_is_refused_if_named_and_else_left_out(tmp_path, text, cause):
    with pytest.raises(qw.QEPError, match=cause):
        load(tmp_path, JOB | {"job.inp": text}, mesh="job.inp")
    P = qw.load(tmp_path / "job")
    assert P.geometry is None
    assert any(note.startswith("The mesh was left out") for note in P.notes)


def table(header, row):
    return header + "".join(row.format(i + 1, *position) for i, position in enumerate(FREE[0]))


@pytest.mark.parametrize(
    "text",
    [
        table("node,x,y,z\n", "{},{},{},{}\n"),
        table("", "{1} {2} {3}\n"),
        table("", "{0}  {1:.6e}  {2:.6e}  {3:.6e}\r\n"),
        table("\ufeffMy block\nZ [m];Node ID;X [m];Y [m]\n", "{3};{0};{1};{2}\n").replace(".", ","),
        table("# x\ty\tz\tthickness\n", "{1}\t{2}\t{3}\t9\n"),
        table("# x y z\n", "{1} {2} {3}\n"),
        table('"x" "y" "z"\n', '"{}" {} {} {}\n'),
        table("Node ID X [mm] Y [mm] Z Location (mm)\n", "{} {} {} {}\n"),
        table("X1,X2,X3,label\n", "{1},{2},{3},{0}\n"),
        table("Knoten,x_m,y_m,z_m\n", "{},{},{},{}\n"),
        table("node,dof,x,y,z\n", "{0},UX,{1},{2},{3}\n{0},2,{1},{2},{3}\n{0},z,{1},{2},{3}\n"),
    ],
)
def test_a_table_of_nodes(tmp_path, text):
    assert bare(tmp_path, text).geometry == qw.Geometry(FREE[0], numbers=np.arange(1, 19))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("node,x,y,height\n", "{},{},{},{}\n"), "No column is named z, and 'height' could be it"),
        (table("Knoten,x,y,z\n", "{}0,{},{},{}\n"), "No column is named node, and 'Knoten' could be it"),
        (table("x y z\n", "{}0 {} {} {}\n"), "This header has 3 columns, and the rows 4"),
        (table("east,north,up\n", "{1},{2},{3}\n"), "does not name a column x"),
        (table("", "{1},{2},{3},{0}\n"), "could be in its last column"),
        ("0,0,0\n1,1.5,0\n2,3,1\n", "could be x or the node's number"),
    ],
    ids=range(6),
)
def test_a_table_that_could_be_read_in_two_ways_is_refused(tmp_path, text, cause):
    with pytest.raises(qw.QEPError, match=cause):
        bare(tmp_path, text)


def with_dofs(*dofs):
    """The job with further coordinates, each with a mass and a spring of its own."""
    added = "".join(f"{i} {i} 7.5\n" for i in range(COLUMN.n + 1, COLUMN.n + 1 + len(dofs)))
    more = {"job.sti": added, "job.mas": added, "job.dof": "\n".join(dofs)}
    return {name: text + more.get(name, "") for name, text in JOB.items()}


def test_the_nodes_that_calculix_adds_have_no_place_and_get_no_damper(tmp_path):
    P = load(tmp_path, with_dofs("161.1", "161.2") | {"job.inp": DECK.replace("C3D8", "C3D8I")})
    assert P.geometry.coordinate_directions[-3:].tolist() == ["z", "", ""]
    assert buildable_places(P) == buildable_places(COLUMN)


def test_a_node_that_calculix_has_expanded_is_named_and_offered_once(tmp_path):
    P = load(tmp_path, with_dofs("160.3"))
    assert coordinate_names(P)[-2:] == ("node 160 z", "node 160 z, copy 2")
    assert P.n - 1 not in buildable_places(P)
    assert P.without(["node 160 z, copy 2", "node 50 dof 1"]).labels == P.labels[1:-1]


def test_a_mesh_with_the_same_cells_and_other_positions_is_refused(tmp_path):
    nodes, cells = block(2, 2, 4)
    geometry = qw.Geometry(nodes, {"hexahedron": cells}, numbers=np.arange(1, len(nodes) + 1))
    M, K = lattice(nodes, cells)
    files = job(qw.QEP(M, None, K, geometry=geometry))
    moved = qw.Geometry(nodes[:, ::-1] ** 2, geometry.cells, numbers=geometry.numbers)
    with pytest.raises(qw.QEPError, match="Node 1 does not lie where K has it"):
        load(tmp_path, files | {"job.inp": deck(moved)}, mesh="job.inp")
    in_other_units = qw.Geometry(1000 * nodes + 1e6, geometry.cells, numbers=geometry.numbers)
    assert load(tmp_path, files | {"job.inp": deck(in_other_units)}).geometry == in_other_units


@pytest.mark.parametrize(
    ("lines", "tied"),
    [
        ("", []),
        ("*EQUATION\n", [10, 20, 30, 40]),
        ("*NSET,NSET=A,GENERATE\n10,30,10\n*NSET,NSET=B\nA,\n*BOUNDARY\nB,1,3\n40,3\n*MPC\n", [40]),
        ("*BOUNDARY\nI.ALL, ENCASTRE\n*TIE\n", []),
        ("*NSET,NSET=T\n20\n*TRANSFORM,NSET=T\n*BOUNDARY\n20,1,2\n", [20]),
    ],
    ids=range(5),
)
def test_a_node_without_coordinates_is_held_only_if_no_tie_can_explain_it(tmp_path, lines, tied):
    P = load(tmp_path, JOB | {"job.inp": DECK + lines})
    qw.save(P.without([0]), tmp_path / "saved.npz")
    geometry = qw.load(tmp_path / "saved.npz").geometry
    assert geometry.numbers[geometry.tied].tolist() == tied
    assert not {node for place in buildable_places(P) for node in getattr(place, "nodes", ())} & set(tied)
    for node in tied:
        with pytest.raises(qw.QEPError, match=f"Node {node} is tied to others"):
            geometry.between(80, node)


def test_nastrans_tied_points_are_told_from_its_held_ones(tmp_path):
    qw.save(qw.QEP(1, None, 1, labels=["node 1 dof 1"]), tmp_path / "model.npz")
    cards = "".join(f"GRID,{i},,{i}.,0.,0.\n" for i in range(1, 8)) + "GRID,8,,8.,0.,0.,,123\n"
    written(tmp_path, {"model.bdf": cards + "SPC1,1,123,2,THRU,4\nSPC,1,5,1,0.,6,2\nRBE2,1,1,1,6,7\n"})
    geometry = qw.load(tmp_path / "model.npz", mesh=tmp_path / "model.bdf").geometry
    assert geometry.numbers[geometry.tied].tolist() == [6, 7]


def test_a_dashpot_that_the_matrices_lack_is_reported(tmp_path):
    P = load(tmp_path, JOB | {"job.inp": DECK + "*ELEMENT, TYPE=DASHPOTA\n9, 50, 160\n*DASHPOT\n\n5.\n"})
    assert P.geometry == COLUMN.geometry
    found = qw.diagnose(P)
    assert found.warnings[0].startswith("Left out: job/job.inp has *DASHPOT, but no damping matrix")
    assert "There is no damping" not in " ".join(found.sentences)
    assert not qw.diagnose(qw.load(tmp_path / "job", D=0)).warnings


def test_an_array_of_nodes_beside_the_matrices_is_found(tmp_path):
    M, K = lattice(*FREE)
    scipy.io.savemat(tmp_path / "model.mat", {"M": M, "K": K, "nodes": FREE[0]})
    assert_allclose(qw.load(tmp_path / "model.mat").geometry.nodes, FREE[0])


def test_rows_in_another_order_or_number_are_not_guessed_at(tmp_path):
    text = table("node,x,y,z\n", "{},{},{},{}\n")
    with pytest.raises(qw.QEPError, match="do not seem to go node by node"):
        bare(tmp_path, text, order=np.arange(54).reshape(18, 3).T.ravel())
    with pytest.raises(
        qw.QEPError, match="would have 54 coordinates, and the matrices have 51, which leaves out node 18"
    ):
        bare(tmp_path, text, order=slice(3, None))
    with pytest.raises(qw.QEPError, match="could be x or the node's number"):
        bare(tmp_path, table("", "{0} {1} {2}\n"))


BULK = """\
SOL 103
CEND
BEGIN BULK
CORD2R,1,0,10.,0.,0.,10.,0.,1.,+A
+A,10.,1.,0.
CORD2C         2       1      0.      0.      0.      0.      0.      1.
              1.      0.      0.
CORD2S,3,,0.,0.,0.,0.,0.,1.
,1.,0.,0.
CORD1R,4,1,5,2
GRDSET,,1
GRID           1       0      0.      0.      0.
GRID           2              2.      3.      0.       1
GRID*                  3               2              2.             90.
*                    5.0               2
GRID,4,3,2.,90.,90.,3
GRID,5,0,0.,0.,1.+0
GRID,6,4,0.,0.,7.
INCLUDE 'bars.blk'
ENDDATA
GRID,7,0,9.,9.,9.
"""


def test_nastrans_systems_for_position_and_for_motion(tmp_path):
    labels = [f"node {node} dof {dof}" for node in (2, 3, 4) for dof in (1, 2, 3)] + ["node 99 dof 0"]
    qw.save(qw.QEP(np.eye(10), None, np.eye(10) + 1, labels=labels), tmp_path / "model.npz")
    written(tmp_path, {"model.bdf": BULK, "bars.blk": "CBAR,1,1,2,3\nCONROD,2,3,4\nCBUSH,3,1,4\n"})
    g = qw.load(tmp_path / "model.npz", mesh=tmp_path / "model.bdf").geometry
    # System 1 is at (10, 0, 0), with its x along the global y. System 2 is cylindrical in that.
    assert_allclose(g.nodes, [[0, 0, 0], [7, 2, 0], [8, 0, 5], [0, 2, 0], [0, 0, 1], [0, 0, 7]], atol=1e-14)
    x, y, z = np.eye(3)
    assert_allclose(g.axes, [y, -x, z, -x, -y, z, y, -z, -x, 0 * x], atol=1e-14)
    assert g.numbers[g.cells["line"]].tolist() == [[2, 3], [3, 4]]


@pytest.mark.parametrize(
    ("paths", "rigid", "shape"),
    [
        (["abaqus/rotor"], range(6), "hexahedron"),
        ([f"nastran/sol103_swept_plane.{end}" for end in ("pch", "bdf")], (2, 3, 4), "line"),
    ],
)
def test_on_a_public_free_body_the_meshs_rigid_motions_strain_nothing(models, paths, rigid, shape):
    P = qw.load([models / "formats" / path for path in paths])
    R = rigid_motions(P.geometry)[:, rigid]
    assert (np.abs(P.K @ R).max(axis=0) < 1e-6 * (np.abs(P.K) @ np.abs(R)).max(axis=0)).all()
    assert list(P.geometry.cells) == [shape]
