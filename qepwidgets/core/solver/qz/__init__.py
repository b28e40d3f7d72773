"""Problems outside the semidefinite theory, by deflation and QZ on the scaled companion form."""
