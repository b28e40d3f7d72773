"""Five assignments, with numbers of each student's own and checks of their answers."""

from qepwidgets.course.assignment import Assignment

__all__ = ["Assignment"]
