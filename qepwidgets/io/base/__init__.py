"""What the other parts of `io` share: options, limits, the record of a matrix, and numbers as text."""
