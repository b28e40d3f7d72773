"""The examples of the paper: their generators, their printed values, and the comparison of the two."""
