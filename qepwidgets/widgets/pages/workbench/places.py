"""Where the workbench's dampers are, on a mesh or without one, and the node that is selected."""

import contextlib
from typing import Any

import numpy as np

from qepwidgets.core.analysis.modal_table import modal_table
from qepwidgets.core.base.arrays import first_largest
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.geometry.geometry import Geometry, copy_numbers, places_between, row_of, why_at_rest
from qepwidgets.core.geometry.labels import NO_NODE, TRANSLATIONS
from qepwidgets.core.geometry.places import Place, Strut, coordinates_at, plain_ends
from qepwidgets.core.problem.conventions import supports_of
from qepwidgets.core.problem.nodes import at_whole_nodes
from qepwidgets.core.solver.interface import solve
from qepwidgets.plots.mesh import Mark, dampers_in
from qepwidgets.widgets.pages.workbench.material import MaterialAnalysis
from qepwidgets.widgets.store import derived

GROUND = "ground"
MOST = "most"  # the direction in which the selected mode moves a node most


def node_key(number: int | str) -> str:
    """A node as the second end of a damper, where a plain number would be a coordinate."""
    return f"node{number}"


class PlaceAnalysis(MaterialAnalysis):
    """The places that the controls stand for."""

    @derived
    def places(self) -> list[Place]:
        """The place of each added damper."""
        return [at_whole_nodes(self.model, self._place(i + 1)) for i in range(self.state.added)]

    def _place(self, i: int) -> Place:
        at, to = self.settings.read(f"at{i}"), self.settings.read(f"to{i}")
        if isinstance(to, int):
            return at, to
        return at if to == GROUND else self.lines_from(at)[to]

    @derived
    def has_lines(self) -> bool:
        """Whether a damper's second end is a node, and it acts along the line from the first."""
        return bool(self.geometry and np.isin(self.geometry.coordinate_directions, TRANSLATIONS).any())

    def lines_from(self, at: int) -> dict[str, Place]:
        """The place of a damper from this coordinate's node to each other one, by `node_key`."""

        def lines() -> dict[str, Place]:
            geometry = self.geometry
            if geometry is None or (start := geometry.coordinate_nodes[at]) == NO_NODE:
                return {}
            count = len(geometry.nodes)
            places = places_between(geometry, np.column_stack([np.full(count, start), np.arange(count)]))
            pairs = zip(geometry.numbers.tolist(), places, strict=True)
            return {node_key(number): place for number, place in pairs if place is not None}

        return self.settings.memoized(("lines", at), lines)

    def ends_of(self, place: Place) -> tuple[int, Any]:
        """The values of a damper's two controls that give this place."""
        if isinstance(place := plain_ends(place), int):
            return place, GROUND
        if not isinstance(place, Strut) and not self.has_lines:
            return place
        at = coordinates_at(place)[0]
        lines = self.lines_from(at)
        for key in [node_key(node) for node in place.nodes] if isinstance(place, Strut) else lines:
            if key in lines and set(coordinates_at(lines[key])) == set(coordinates_at(place)):
                return at, key
        raise QEPError(
            "Between two nodes a damper acts along the line that joins them, and this one would not. "
            "Pass P.geometry.between(first, second)."
        )

    @derived
    def directions(self) -> dict[str, int]:
        """The coordinate of the selected node in each direction in which it can move."""
        geometry, node = self.geometry, self.state.node
        if geometry is None or node is None:
            return {}
        own = np.flatnonzero(geometry.coordinate_nodes == row_of(geometry, node))
        return {
            name: geometry.coordinate(node, name) for name in geometry.coordinate_directions[own].tolist()
        }

    @derived
    def node_coordinate(self) -> int:
        """The coordinate that the selected node and direction stand for."""
        directions, geometry, node = self.directions, self.geometry, self.state.node
        if geometry is None or node is None:
            raise QEPError("No node is selected. Click on one that moves.")
        if not directions:
            raise QEPError(f"Node {node} is {why_at_rest(geometry, node)}. Click on one that moves.")
        if self.state.direction != MOST:
            return directions[self.state.direction]
        moving = [i for name, i in directions.items() if name in TRANSLATIONS] or list(directions.values())
        return max(moving, key=lambda i: abs(self.shape[i]))

    @derived
    def liveliest(self) -> int:
        """The translation at which the lowest mode of a mesh moves most, or else the first coordinate."""
        if self.geometry and self.has_lines:
            with contextlib.suppress(QEPError):
                shapes = modal_table(self.model, 1, spectrum=solve(self.model, modes=1)).shapes
                moving = np.isin(self.geometry.coordinate_directions, TRANSLATIONS)
                moving &= np.equal(copy_numbers(self.geometry), 1)
                return int(first_largest(np.abs(shapes).sum(axis=1) * moving))
        return 0

    @derived
    def geometry(self) -> Geometry | None:
        return self.model.geometry

    @derived
    def supports(self) -> list[int]:
        return supports_of(self.model).indices

    @derived
    def damper_nodes(self) -> list[Mark] | None:
        if (geometry := self.geometry) is None:
            return None
        pairs = dampers_in(self.model.D, geometry)
        added = []
        for i in range(1, self.state.added + 1):
            at, to = self.settings.read(f"at{i}"), self.settings.read(f"to{i}")
            if isinstance(to, int):
                end: int | None = int(geometry.coordinate_nodes[to])
            else:
                end = None if to == GROUND else row_of(geometry, int(to.removeprefix(node_key(""))))
            if NO_NODE not in (geometry.coordinate_nodes[at], end):
                added.append(Mark(at, end))
        return [*(pairs or ()), *added] if added else pairs
