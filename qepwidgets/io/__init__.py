"""Reading and writing matrix files."""

from qepwidgets.io.loading import load, save
from qepwidgets.io.saving.export import to_csv, to_python
from qepwidgets.io.saving.saved import to_bytes

__all__ = ["load", "save", "to_bytes", "to_csv", "to_python"]
