"""What the frozen result objects share."""

import html
from typing import Any

import numpy as np

from qepwidgets.core.arrays import frozen


class Result:
    """A base for frozen objects: the text repr shows in HTML too, and copies keep their arrays read-only."""

    def _repr_html_(self) -> str:
        return "<p>" + html.escape(repr(self)).replace("\n", "<br>") + "</p>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {name: frozen(value) if isinstance(value, np.ndarray) else value for name, value in state.items()}
        )
