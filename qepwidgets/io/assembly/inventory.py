"""The matrices that the files hold, and the problem from a choice among them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any, TypeAlias

from qepwidgets.core.base.arguments import as_real
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import number
from qepwidgets.core.problem.conventions import LEFT_OUT
from qepwidgets.core.problem.sparse_qep import Problem
from qepwidgets.io.assembly.coordinates import Chosen
from qepwidgets.io.assembly.further import gyroscopic, is_gyroscopic_by_name, structural_damping
from qepwidgets.io.assembly.leftovers import Leftovers
from qepwidgets.io.assembly.problem import assemble, is_saved_model
from qepwidgets.io.assembly.proposal import Assignment, Unassigned, overview, propose, suggested_roles
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.names import MEANINGS, ROLES, Match, file_path
from qepwidgets.io.base.options import Options
from qepwidgets.io.base.quoting import quoted

# Given a problem, its K and all that was read: the problem with a geometry, the files of its mesh, and what
# damping that mesh defines.
Mesher: TypeAlias = Callable[[Problem, Found, Sequence[Found]], tuple[Problem, set[str], str]]


@dataclass(frozen=True, eq=False)
class Inventory:
    """The matrices found. Each has a unique `.name`, a `.source`, a `.shape`, and an `.error` if unusable."""

    matrices: tuple[Found, ...]
    options: Options
    mesher: Mesher | None = None

    @classmethod
    def of(cls, matrices: Sequence[Found], options: Options, mesher: Mesher | None = None) -> "Inventory":
        """The inventory of these matrices, each under the shortest name that tells it apart.

        That is its variable or file; where two share that, file:variable; and as a last resort a number is
        added.
        """
        renamings = (
            lambda found, _: found.variable or _file_name(found.source),
            lambda found, _: f"{found.source}:{found.variable}" if found.variable else found.source,
            lambda found, count: f"{found.name} #{count}",
        )
        for stage, rename in enumerate(renamings):
            counts = Counter(found.name for found in matrices)
            matrices = [
                replace(found, name=rename(found, count)) if stage == 0 or counts[found.name] > 1 else found
                for count, found in enumerate(matrices, 1)
            ]
        return cls(tuple(matrices), options, mesher)

    @property
    def proposal(self) -> dict[str, str | None] | None:
        """The names proposed for "M", "D" and "K" (D may be None), or None if `reason` says why not."""
        if self.reason:
            return None
        assignment = propose(self.matrices, {})
        return {role: found.name if (found := assignment[role]) else None for role in ROLES}

    @property
    def reason(self) -> str | None:
        """Why the names do not settle which matrix is which, or None if they do."""
        return str(error) if (error := self.obstacle) else None

    @property
    def obstacle(self) -> QEPError | None:
        """The same as an error. It is that of a matrix, if one that is wanted could not be read."""
        try:
            propose(self.matrices, {})
        except QEPError as error:
            return error
        return None

    def find(self, name: str) -> Found | None:
        """The matrix of this name. Case, extension and folder matter only where they tell two apart."""
        spellings = (
            lambda found: found.name,
            lambda found: f"{PurePosixPath(found.source).name}:{found.variable}",
            lambda found: found.variable or PurePosixPath(found.source).stem,
            lambda found: found.variable.rpartition(".")[2],
        )
        for fold in (str, str.casefold):
            for spell in spellings:
                hits = [found for found in self.matrices if fold(spell(found)) == fold(name)]
                hits = [found for found in hits if not found.is_stray] or hits
                if len(hits) == 1 and name:
                    return hits[0]
        return None

    def pick(self, role: str, name: Any) -> Found | None:
        """The matrix that the user names for a role. D=0 stands for no damping."""
        if means_no_damping(role, name):
            return None
        if not isinstance(name, str):
            raise QEPError(
                f"{role} is of type {type(name).__name__}. Pass the name of a matrix or of a file."
            )
        if found := self.find(name):
            return found
        raise Unassigned(
            f"There is no single matrix or file {quoted(name)} for {role}. {overview(self.matrices)}"
        )

    def finds_damping(self, M: str, K: str) -> bool:
        """Whether a matrix would be taken as D, or asked about, beside the M and K of these names."""
        try:
            return propose(self.matrices, {"M": self.pick("M", M), "K": self.pick("K", K)})["D"] is not None
        except QEPError:
            return True

    def assemble(
        self,
        M: str | None = None,
        D: str | int | None = None,
        K: str | None = None,
        *,
        tol: float | None = None,
        rigid: int | None = None,
        speed: float | None = None,
    ) -> Any:
        """The problem from the matrices of these names. None takes the proposed one, and D=0 none."""
        names = {"M": M, "D": D, "K": K}
        picked = {role: self.pick(role, name) for role, name in names.items() if name is not None}
        return self.build(picked, tol, rigid, speed)

    def build(
        self,
        picked: Assignment,
        tol: float | None,
        rigid: int | None,
        speed: float | None,
        beside: Sequence[Found] = (),
    ) -> Any:
        """The problem from the `picked` matrices, with the proposed ones for the other roles.

        `beside` are the matrices of files that were given for one role. They are accounted for like the rest.
        """
        speed = None if speed is None else as_real("speed", speed)
        everything = [*self.matrices, *beside]
        suggested = suggested_roles(everything)
        used = {role: found for role, found in propose(self.matrices, picked).items() if found}

        def left() -> list[Found]:
            return [found for found in everything if found not in used.values()]

        declined = "D" in picked and "D" not in used
        if not declined and (H := structural_damping(used["K"], left(), suggested)):
            used["H"] = H
        if speed is not None:
            misnamed = "D" in used and "D" not in picked and is_gyroscopic_by_name(used["D"])  # as C_gyro is
            used["G"] = used.pop("D") if misnamed else gyroscopic(used["K"], left())
        chosen = {role: used[role] for role in "MDKHG" if role in used}
        labels = _label_file(used, left())
        if labels:
            chosen["K"] = replace(chosen["K"], labels=labels.labels)
        P = assemble(chosen, tol, rigid, speed, self.options)
        P, mesh_files, defined = self.mesher(P, used["K"], everything) if self.mesher else (P, set(), "")
        # A file may hold both a mesh and matrices.
        of_the_mesh = [
            f for f in left() if f.source in mesh_files and (f.error or not f.is_square or not f.variable)
        ]
        rest = [found for found in left() if found is not labels and found not in of_the_mesh]
        account = Leftovers(rest, used, suggested, P.n, stated="D" in picked).notes()
        if defined and "D" not in picked and not used.keys() & {"D", "H"}:
            remedy = "Export it, or add it to D. To go without, pass D=0."
            account.insert(0, f"{LEFT_OUT}{defined}, but no damping matrix was found. {remedy}")
        choices = [] if is_saved_model(chosen) else _choices(used, picked, suggested, speed)
        if not used.keys() & {"D", "H", "G"} and not any(note.startswith(LEFT_OUT) for note in account):
            choices.append("No damping matrix was given, so D = 0.")
        return P.replace(notes=[*choices, *account, *P.notes]) if choices or account else P


def _file_name(source: str) -> str:
    """The last part of a path. A folder keeps its slash."""
    return PurePosixPath(source).name + "/" * source.endswith("/")


def _label_file(used: Chosen, left: Sequence[Found]) -> Found | None:
    """The file that labels the rows of K or M under the same name, as job.dof does for job.sti."""
    if used["K"].labels or used["K"].indexing == "nodes":
        return None
    stems = [file_path(used[role].source.lower()).with_suffix("") for role in "KM"]
    lists = {
        file_path(found.source.lower()).with_suffix(""): found
        for found in left
        if found.labels and found.error
    }
    return next((lists[stem] for stem in stems if stem in lists), None)


def _choices(
    used: Chosen, picked: Assignment, suggested: Mapping[Found, Match], speed: float | None
) -> list[str]:
    """How the matrices were chosen, where that is not obvious."""
    notes, taken = [], []
    for role in filter(used.__contains__, ROLES):
        found = used[role]
        if role not in picked and (found.variable or PurePosixPath(found.source).stem).upper() != role:
            taken.append(f"{role} is {found.name}")
        elif found in suggested and (other := suggested[found].role) != role and found.variable != "C":
            notes.append(f"{found.place} is used as {role}, though its name suggests {MEANINGS[other]}.")
    if taken:
        notes.insert(0, f"Going by the names, {', '.join(taken)}.")
    if "H" in used:
        notes.append(f"{used['H'].name} is structural damping H, so the stiffness is K + iH.")
    if speed is not None:
        notes.append(f"D includes {number(speed, 8)} times the gyroscopic matrix {used['G'].name}.")
    return notes


def means_no_damping(role: str, value: Any) -> bool:
    """Whether the user passed D=0 in place of a name or a file."""
    return role == "D" and type(value) in (int, float) and value == 0
