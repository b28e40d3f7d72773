"""Reading and writing matrix files."""

from qepwidgets.io.export import to_csv, to_python
from qepwidgets.io.files import load, save
from qepwidgets.io.saved import to_bytes

__all__ = ["load", "save", "to_bytes", "to_csv", "to_python"]
