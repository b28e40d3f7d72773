"""Random numbers that depend on a key alone.

They come from SHA-256 in counter mode, since NumPy does not promise that its generators give the same
numbers in every version. A change to `integer` or `decimals` changes every student's numbers.
"""

import hashlib
import json
import math

import numpy as np

from qepwidgets.core.base.arrays import Array, gram

MANTISSA = 2**53


class Draws:
    """The stream of random numbers that belongs to a key. `imaginary=True` makes a matrix complex."""

    def __init__(self, *key: str) -> None:
        self._key = key
        self._count = 0

    def integer(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
        self._count += 1
        digest = hashlib.sha256(json.dumps([*self._key, self._count]).encode("ascii")).digest()
        return low + int.from_bytes(digest, "big") % (high - low + 1)

    def decimals(self, low: float, high: float, count: int) -> Array:
        """Numbers with two decimal places, which are the same to the last bit on every machine."""
        return np.array([self.integer(round(100 * low), round(100 * high)) / 100 for _ in range(count)])

    def decimal(self, low: float, high: float) -> float:
        """One number with two decimal places."""
        return float(self.decimals(low, high, 1)[0])

    def uniform(self, low: float, high: float) -> float:
        """A number between `low` and `high`."""
        return low + (high - low) * (self.integer(0, MANTISSA - 1) / MANTISSA)

    def array(self, low: float, high: float, *shape: int) -> Array:
        """An array of numbers between `low` and `high`."""
        return np.array([self.uniform(low, high) for _ in range(math.prod(shape))]).reshape(shape)

    def unitary(self, n: int, imaginary: bool = False) -> Array:
        """A matrix Q with Q*Q = I."""
        A = self.array(-1, 1, n, n)
        return np.linalg.qr(A + 1j * self.array(-1, 1, n, n) if imaginary else A).Q

    def factor(self, rows: int, columns: int, imaginary: bool = False) -> Array:
        """A matrix with no more columns than rows, and singular values between 0.7 and 2."""
        left, right = self.unitary(rows, imaginary)[:, :columns], self.unitary(columns, imaginary)
        return left * self.array(0.7, 2, columns) @ right

    def definite(self, n: int, imaginary: bool = False) -> Array:
        """A full, well-conditioned, Hermitian positive definite matrix."""
        return gram(self.factor(n, n, imaginary))
