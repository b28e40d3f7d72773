"""The labels by which coordinates are tied to nodes, with or without a mesh."""

import re
from collections.abc import Sequence

DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")
TRANSLATIONS = DIRECTIONS[:3]
NO_NODE = -1  # the node of a coordinate that has no place

_LABEL = re.compile(r"node (-?\d{1,18}) (?:dof (\d{1,3})|(r?[xyz]|deflection|rotation))")
_OF_A_BEAM = {"deflection": "y", "rotation": "rz"}


def node_label(node: int | str, dof: int | str) -> str:
    """The name of a coordinate, which is the same whichever program has numbered it."""
    return f"node {node} dof {dof}"


def index_with_label(i: int, labels: Sequence[str] | None) -> str:
    """A coordinate as messages and tables name it."""
    return f"{i} ({labels[i]})" if labels else str(i)


def nodes_in(labels: Sequence[str] | None) -> list[tuple[int, str]] | None:
    """The node and the direction of each coordinate, if every label gives them.

    The direction is empty for what is no motion in space, such as a scalar point or a pressure.
    """
    pairs = []
    for label in labels or ():
        if not (found := _LABEL.fullmatch(label)):
            return None
        node, dof, word = found.groups()
        direction = _OF_A_BEAM.get(word, word) or (DIRECTIONS[int(dof) - 1] if 1 <= int(dof) <= 6 else "")
        pairs.append((int(node), direction))
    return pairs or None
