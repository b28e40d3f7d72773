"""The matrices that the files hold, and the problem from a choice among them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.base.text import listing
from qepwidgets.core.problem.qep import QEP
from qepwidgets.io.assembly.problem import assemble
from qepwidgets.io.assembly.proposal import Assignment, Unassigned, overview, propose, suggested_roles
from qepwidgets.io.base.found import Found
from qepwidgets.io.base.names import ROLES
from qepwidgets.io.base.options import Options
from qepwidgets.io.base.quoting import quoted


@dataclass(frozen=True, eq=False)
class Inventory:
    """The matrices found. Each has a unique `.name`, a `.source`, a `.shape`, and an `.error` if unusable."""

    matrices: tuple[Found, ...]
    options: Options

    @classmethod
    def of(cls, matrices: Sequence[Found], options: Options) -> "Inventory":
        """The inventory of these matrices, each under the shortest name that tells it apart.

        That is its variable or file; where two share that, file:variable; and as a last resort a number is
        added.
        """
        renamings = (
            lambda found, _: found.variable or PurePosixPath(found.source).name,
            lambda found, _: f"{found.source}:{found.variable}" if found.variable else found.source,
            lambda found, number: f"{found.name} #{number}",
        )
        for stage, rename in enumerate(renamings):
            counts = Counter(found.name for found in matrices)
            matrices = [
                replace(found, name=rename(found, number)) if stage == 0 or counts[found.name] > 1 else found
                for number, found in enumerate(matrices, 1)
            ]
        return cls(tuple(matrices), options)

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
        try:
            propose(self.matrices, {})
        except QEPError as error:
            return str(error)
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

    def assemble(
        self,
        M: str | None = None,
        D: str | int | None = None,
        K: str | None = None,
        *,
        tol: float | None = None,
        rigid: int | None = None,
    ) -> QEP:
        """The problem from the matrices of these names. None takes the proposed one, and D=0 none."""
        names = {"M": M, "D": D, "K": K}
        return self.build(
            {role: self.pick(role, name) for role, name in names.items() if name is not None}, tol, rigid
        )

    def build(self, picked: Assignment, tol: float | None, rigid: int | None) -> QEP:
        """The problem from the `picked` matrices, with the proposed ones for the other roles."""
        assignment = propose(self.matrices, picked)
        notes = self._notes(assignment, picked)
        labelled = assignment | {"K": self._with_labels(assignment["K"])}
        return assemble(labelled, notes, tol, rigid, self.options)

    def _with_labels(self, K: Found | None) -> Found | None:
        """CalculiX writes the labels of job.sti to job.dof."""
        for other in self.matrices:
            if K and other.labels and other.source.lower() == K.source.lower().removesuffix(".sti") + ".dof":
                return replace(K, labels=other.labels)
        return K

    def _notes(self, assignment: Assignment, picked: Assignment) -> list[str]:
        """How the matrices were chosen, where that is not obvious, and what was left."""
        notes, taken = [], []
        outside = [found for found in picked.values() if found and found not in self.matrices]
        suggested = suggested_roles([*self.matrices, *dict.fromkeys(outside)])
        for role in ROLES:
            found = assignment[role]
            if found is None:
                notes.append("No damping matrix was given, so D = 0.")
            elif role not in picked and (found.variable or PurePosixPath(found.source).stem).upper() != role:
                taken.append(f"{role} is {found.name}")
            elif found in suggested and (other := suggested[found].role) != role and found.variable != "C":
                notes.append(f"{found.place} is used as {role}, though its name suggests {ROLES[other]}.")
        if taken:
            notes.insert(0, f"Going by the names, {', '.join(taken)}.")
        left = [found for found in self.matrices if found not in assignment.values()]
        shapes = {found.shape for found in assignment.values() if found}
        unused = [found.name for found in left if found.shape in shapes - {(1, 1)} or found in suggested]
        if unused and len(picked) < len(ROLES):
            notes.append(f"Not used: {listing(unused)}.")
        if unread := [found.name for found in left if found.shape is None and found.name not in unused]:
            notes.append(f"Skipped, as no matrix could be read from them: {listing(unread)}.")
        return notes


def means_no_damping(role: str, value: Any) -> bool:
    """Whether the user passed D=0 in place of a name or a file."""
    return role == "D" and type(value) in (int, float) and value == 0
