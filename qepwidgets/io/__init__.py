"""Reading and writing matrix files.

Each part imports only from those below it, and `assembly` and `readers` do not know each other::

    loading     load, and its two relatives for uploads and pasted text
    meshes/     the readers of meshes, and the geometry that one gives a problem
    assembly/   which matrix is which, and the problem that they make
    readers/    one reader for each format
    saving/     save, the format of its files, and the exports
    base/       what they share: options, limits, the record of a matrix, and numbers as text
"""

from qepwidgets.io.loading import load
from qepwidgets.io.saving.export import to_python
from qepwidgets.io.saving.files import save
from qepwidgets.io.saving.plant import to_state_space
from qepwidgets.io.saving.saved import to_bytes
from qepwidgets.io.saving.shapes import shapes_to_csv, shapes_to_vtk
from qepwidgets.io.saving.tables import to_csv

__all__ = [
    "load",
    "save",
    "shapes_to_csv",
    "shapes_to_vtk",
    "to_bytes",
    "to_csv",
    "to_python",
    "to_state_space",
]
