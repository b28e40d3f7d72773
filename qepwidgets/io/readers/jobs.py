"""The other files of a finite element job: its input deck, its logs and its results.

Many are full of numbers in rows, and would pass for tables. The usual ones are known by their content. For
the rest the name is a hint: such a file counts only if it reads as nothing but square matrices, or has M and
K under their names.
"""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePosixPath

from qepwidgets.core.base.errors import QEPError
from qepwidgets.io.base.errors import UNKNOWN_FORMAT, JobFile, NeedsExport, NotAMatrix
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.names import file_path, match, speaks_of_damping
from qepwidgets.io.base.source import ByProduct, Source

ABAQUS_EXPORT = (
    "In Abaqus, add a step with *MATRIX GENERATE, STIFFNESS, MASS, VISCOUS DAMPING and *MATRIX OUTPUT with "
    "the same words."
)
NASTRAN_EXPORT = "Punch the matrices with PARAM,EXTOUT,DMIGPCH, or write them to an OP4 file."
ANSYS_EXPORT = (
    "In ANSYS, export the matrices: enter /AUX2 and FILE,job,full, then HBMAT,K,txt,,ASCII,STIFF,NO,YES, and "
    "likewise for MASS and DAMP."
)
NO_MATRIX = "It belongs to a job, but holds no matrix. Pass the exported matrices, or the whole folder."

TELLING_LINES = 5000  # A deck or a result shows what it is within this many lines; a round figure.
# Pictures and documents, which are not even mentioned if they hold no matrix.
DOCUMENTS = {".png", ".jpg", ".jpeg", ".svg", ".pdf", ".fig", ".docx", ".pptx"}
_LIKE_DAMPING = re.compile(r"[BCD]\w{0,5}")  # such as Ceq
_SCRIPTS = {".py", ".m", ".jl", ".ipynb", ".sh", ".bat", ".ps1", ".mac", ".tcl", ".edp", ".c", ".cpp", ".f"}
# What Abaqus, CalculiX, Nastran, ANSYS, SAP2000, COMSOL and PETSc keep beside the matrices.
_BY_PRODUCTS = re.compile(
    r"\.(inp|odb|sta|msg|com|prt|sim|stt|mdl|pac|sel|abq|fil|ipm|lck|env|cae|jnl|rpy"
    r"|frd|cvg|12d|eig|fbd|nam|msh|f04|f06|op2|xdb|master|dball"
    r"|full|sub|emat|esav|rst|db|cdb|mode|err|mntr|bcs|dsp|stat|mlv|ldhi|rdb"
    r"|sdb|sbk|s2k|\$2k|txa|txc|txe|mph)"
)
# Extensions that matrices have too. The latter mark a by-product only under the name of a job.
_LOGS, _COMMON = {".log", ".md", ".res", ".info"}, {".dat", ".out", ".h5", ".xml"}
# Extensions that show the stem to be the name of a job.
_OF_A_JOB = {".inp", ".odb", ".sti", ".frd", ".bdf", ".nas", ".f06", ".pch", ".full", ".db", ".txk", ".sdb"}

_TEXTS = (
    (
        r"(?i)^\*(HEADING|NODE|ELEMENT|PART|STEP|MATERIAL|INCLUDE|NSET|ELSET|BOUNDARY)[ \t]*(,|\r?$)",
        NeedsExport,
        f"This is an input deck, not a matrix. {ABAQUS_EXPORT} In CalculiX, use *FREQUENCY, "
        "SOLVER=MATRIXSTORAGE. Then pass the folder of the job.",
    ),
    (r"(?i)^ {0,8}/(PREP7|SOLU|BATCH)\b", NeedsExport, f"This is an ANSYS input file. {ANSYS_EXPORT}"),
    (r"(?i)^\*CLOAD\b", JobFile, "These are Abaqus's loads, not a matrix. Pass the STIF and MASS files."),
    (
        r"^    1C\s*$|^    1U(USER|DATE|PGM)|E I G E N V A L U E +O U T P U T|\(vx,vy,vz\) for set"
        r"|SUMMARY OF (JOB|C[0O]NVERGENCE) INFORMATION",
        JobFile,
        "These are a job's results, not its matrices. Pass the exported matrices, or the whole folder.",
    ),
)
_NASTRAN = re.compile(r"^(?:BEGIN BULK|CEND\s*$|ENDDATA|\$TITLE +=|\$EIGENVALUE +=|-CONT-)", re.MULTILINE)
# A comment or a card could also be a table's title or label, so these need one of Nastran's extensions.
_NASTRAN_CARD = re.compile(r"^(?:\$|(?:GRID|SPOINT|ASET1?|CONM2|CELAS\d|CBAR|CQUAD4)[*, ]+\d)", re.MULTILINE)
_NASTRAN_SUFFIXES = (".pch", ".bdf", ".nas", ".blk")
# The standard header of ANSYS's binary files is a record of 100 integers. The first is 4 in a .full file.
_ANSYS_FULL = re.compile(rb"(?s)d\0\0\0(.{4})?\x04\0\0\0")
_BINARIES = {
    **dict.fromkeys((".full", ".sub", ".emat"), f"ANSYS's binary files are not read. {ANSYS_EXPORT}"),
    **dict.fromkeys((".odb", ".sim"), f"Abaqus's binary files are not read. {ABAQUS_EXPORT}"),
    ".op2": f"Nastran's OP2 files are not read. {NASTRAN_EXPORT}",
    ".mph": "COMSOL's models are not read. Get Kc, Dc and Ec with mphmatrix, and save them in a .mat file.",
}


def by_products(names: Iterable[str]) -> dict[str, ByProduct]:
    """Those of the files of one folder, archive or upload that are named like a by-product of a job."""
    paths = {name: file_path(name.lower()) for name in names}
    jobs = Counter(path.stem for path in paths.values() if path.suffix in _OF_A_JOB)
    found: dict[str, ByProduct] = {}
    for name, path in paths.items():
        of_a_job = jobs[path.stem] > (path.suffix in _OF_A_JOB)  # Another file shows the stem to be a job's.
        is_printout = path.suffix == ".out" and jobs  # It may be named for the solver instead.
        if _BY_PRODUCTS.fullmatch(path.suffix):
            found[name] = "surely" if of_a_job else "perhaps"
        elif path.suffix in _LOGS or (path.suffix in _COMMON and of_a_job) or is_printout:
            found[name] = "perhaps"
    return found


def is_hidden(path: PurePosixPath) -> bool:
    """Whether an operating system or an editor has put the file there."""
    folders = any(part in ("__MACOSX", ".git", ".ipynb_checkpoints") for part in path.parts)
    return folders or path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini")


def refuse_job_text(text: str, source: Source) -> None:
    """Refuse the decks and the results of Abaqus, CalculiX and ANSYS. The start of the text may do."""
    for pattern, kind, message in _TEXTS:
        if re.search(pattern, text, re.MULTILINE):
            raise source.error(message, kind=kind)


def refuse_nastran_text(text: str, source: Source) -> None:
    """Refuse a Nastran deck or punch file, once it is known to have no DMIG cards."""
    named = file_path(source.name.lower()).suffix.startswith(_NASTRAN_SUFFIXES)
    if _NASTRAN.search(text) or (named and _NASTRAN_CARD.search(text)):
        message = f"This Nastran file has no DMIG cards, and so no matrix. {NASTRAN_EXPORT}"
        raise source.error(message, kind=NeedsExport)


def is_result(head: bytes, source: Source) -> bool:
    """Whether a text has an extension that only a program's own files have, and starts with words."""
    own = _BY_PRODUCTS.fullmatch(file_path(source.name.lower()).suffix)
    return bool(own and re.search(rb"[A-Za-z]{4}", head)) and b"MatrixMarket" not in head


def unknown_binary(head: bytes, source: Source) -> QEPError:
    """The error for a binary file that no reader knows, with the way to export if its program is known."""
    suffix = ".full" if _ANSYS_FULL.match(head) else file_path(source.name.lower()).suffix
    if suffix in _BINARIES:
        return source.error(_BINARIES[suffix], kind=NeedsExport)
    return source.error(UNKNOWN_FORMAT.format(""), kind=NotAMatrix)


def only_matrices(found: list[Found]) -> bool:
    """Whether the tables in a by-product are all square matrices, or have a mass and a stiffness by name."""
    matrices = [each for each in found if each.is_square and not each.error and each.order > 1]
    roles = {role.role for each in matrices if (role := match(each, by_file=False))}
    return bool(found) and (len(matrices) == len(found) or roles >= {"M", "K"})


def refuse_script(found: list[Found], source: Source) -> None:
    """Refuse a program that only computes or loads matrices. Its K = load(…) must not rival the K itself."""
    written_out = any(each.values is not None and each.is_square and each.order > 1 for each in found)
    if written_out or file_path(source.name.lower()).suffix not in _SCRIPTS:
        return
    roles = {each: role.role for each in found if (role := match(each, by_file=False))}
    if roles and all(each.values is not None for each in roles):  # a model of scalars
        return
    for each in found:
        name = each.variable
        damping = roles.get(each) == "D" or _LIKE_DAMPING.fullmatch(name) or speaks_of_damping(name)
        if damping and not each.is_stray:
            raise source.error(f"It sets {name}, but code is not run. Save that matrix to a file.")
    raise source.error("This is a program, and code is not run. Save its matrices.", kind=JobFile)
