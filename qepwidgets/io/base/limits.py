"""The limits that keep a huge or damaged file from using up time and memory.

They are round figures, chosen to leave room for a model of the default `max_size`, and not measured.
docs/formats.md lists them for users.
"""

MEGABYTE = 10**6

# These hold at the default max_size. `Options.scaled` raises them with its square.
TEXT_LIMIT = 100 * MEGABYTE  # one text file, one unpacked workbook, or one member of a zip other than .npy
LINE_LIMIT = 3_000_000  # the lines of any text
TABLE_LINE_LIMIT = 200_000  # the lines of a table or a literal, which are parsed cell by cell in Python
CELL_LIMIT = 20_000_000  # the cells of one text or workbook
TOTAL_LIMIT = 1250 * MEGABYTE  # all that one call unpacks; three complex 5000×5000 matrices take 1200 MB

# With sparse=, those of texts and of all that is unpacked are this many times as high. A sparse matrix may
# then have so many rows, and a dense one as many entries as `max_size` allows.
SPARSE_ALLOWANCE = 10
MAX_SPARSE_SIZE = 10_000_000

# These are fixed.
MAX_MATRICES = 2000  # files or matrices
MAX_NESTING = 8  # structs and cell arrays inside each other
MAX_MEMBERS = 100  # a longer cell or struct array is taken to hold results, not a model, and is skipped
