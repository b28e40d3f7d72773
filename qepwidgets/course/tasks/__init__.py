"""The numbers, inputs and checks of each assignment. Its text and solutions are in ../texts/NAME.md."""

from qepwidgets.course.tasks import damper, hyperbolic, limits, undamped, zeros

# In the order in which they are set.
SHEETS = {
    "limits": limits.SHEET,
    "zeros": zeros.SHEET,
    "hyperbolic": hyperbolic.SHEET,
    "undamped": undamped.SHEET,
    "damper": damper.SHEET,
}
