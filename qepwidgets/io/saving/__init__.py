"""Writing: the files of `save`, and the exports as CSV and Python.

The saved format is defined here in both directions, so the readers and the assembly import from this package.
"""
