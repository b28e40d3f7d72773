"""The compiled inner loops of the Ehrlich–Aberth iteration. Importing this module loads Numba.

The loops allocate nothing and call no array functions, which keeps their compilation short. They release
the interpreter lock and leave threading to the caller, as Numba's own thread pools do not survive both
forks and concurrent callers.
"""

import math
from typing import Any

import numba

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.linalg.compilation import compiled

# So many modes at a time keep h and h′ in the first-level cache.
_TILE = 576
# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_inner = numba.njit(**_OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True})


@_inner
def _admittances(modes: Array, z: complex, work: Array) -> None:
    """Fill `work` with the real and imaginary parts of h = 1/p, h′ and p′/p, and p's cancellation²."""
    x, y = z.real, z.imag
    square = x * x + y * y
    size = math.sqrt(square)
    ix, iy, inverse_size = x / square, -y / square, 1 / size
    jx, jy = ix * ix - iy * iy, 2 * ix * iy
    for j in range(modes.shape[1]):
        m, c, k = modes[0, j], modes[1, j], modes[2, j]
        px, py = m * x + k * ix + c, m * y + k * iy
        t = 1 / (px * px + py * py)
        hx, hy = px * t, -py * t
        sx, sy = m - k * jx, -k * jy
        gx, gy = sx * hx - sy * hy, sx * hy + sy * hx
        scale = m * size + c + k * inverse_size
        work[0, j], work[1, j] = hx, hy
        work[2, j], work[3, j] = gy * hy - gx * hx, -gx * hy - gy * hx
        work[4, j], work[5, j] = gx, gy
        work[6, j] = scale * scale * t


@_inner
def _set_apart(work: Array, always: int, limit: float, near: Array) -> int:
    """List the first `always` modes and those with the most cancellation, and drop them from the sums."""
    count = always
    for j in range(always):
        near[j] = j
    for j in range(always, work.shape[1]):
        if work[6, j] > limit:
            if count < len(near):
                near[count] = j
                count += 1
            else:
                least = always
                for b in range(always, count):
                    if work[6, near[b]] < work[6, near[least]]:
                        least = b
                if work[6, j] > work[6, near[least]]:
                    near[least] = j
    for b in range(count):
        for row in range(6):
            work[row, near[b]] = 0.0
    return count


@_inner
def _contract(products: Array, work: Array, sums: Array) -> complex:
    """Sum each row of `products` against h and against h′, two rows at a time. Return Σ p′/p."""
    for row in range(len(sums)):
        sums[row, 0] = sums[row, 1] = 0j
    for start in range(0, products.shape[1], _TILE):
        tile = slice(start, start + _TILE)
        hx, hy, dx, dy = work[0, tile], work[1, tile], work[2, tile], work[3, tile]
        for row in range(0, len(products), 2):
            first, second = products[row, tile], products[row + 1, tile]
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
            for j in range(len(first)):
                a, b = first[j], second[j]
                a0, a1, a2, a3 = a0 + a * hx[j], a1 + a * hy[j], a2 + a * dx[j], a3 + a * dy[j]
                b0, b1, b2, b3 = b0 + b * hx[j], b1 + b * hy[j], b2 + b * dx[j], b3 + b * dy[j]
            sums[row, 0] += complex(a0, a1)
            sums[row, 1] += complex(a2, a3)
            sums[row + 1, 0] += complex(b0, b1)
            sums[row + 1, 1] += complex(b2, b3)
    gx = gy = 0.0
    for j in range(work.shape[1]):
        gx += work[4, j]
        gy += work[5, j]
    return complex(gx, gy)


@_inner
def _assemble(
    modes: Array, U: Array, z: complex, sums: Array, near: Array, always: int, count: int, T: Array
) -> None:
    """Write the bordered matrix into T[0] and its derivative into T[1], scaled for pivoting."""
    r = U.shape[1]
    for a in range(r + count):
        for b in range(r + count):
            T[0, a, b] = T[1, a, b] = 0j
    pairs = r * (r + 1) // 2
    imaginary = r > 1 and len(sums) >= 2 * pairs
    row = 0
    for a in range(r):
        for b in range(a + 1):
            for part in range(2):
                skew = 1j * sums[pairs + row, part] if imaginary else 0j
                T[part, a, b], T[part, b, a] = sums[row, part] + skew, sums[row, part] - skew
            row += 1
        T[0, a, a] += 1.0
    modulus = math.sqrt(z.real * z.real + z.imag * z.imag)
    inverse = z.conjugate() * (1 / modulus**2)
    for b in range(count):
        j = near[b]
        T[0, r + b, r + b] = -(modes[0, j] * z + modes[1, j] + modes[2, j] * inverse)
        T[1, r + b, r + b] = modes[2, j] * inverse * inverse - modes[0, j]
        for a in range(r):
            T[0, r + b, a], T[0, a, r + b] = U[j, a], U[j, a].conjugate()
    for a in range(r + count):
        size = abs(T[0, a, a].real) + abs(T[0, a, a].imag)
        if a < r:
            size += 1.0
            for b in range(always, count):
                j = near[b]
                scale = modes[0, j] * modulus + modes[1, j] + modes[2, j] / modulus
                size += (U[j, a].real ** 2 + U[j, a].imag ** 2) / scale
        else:
            for b in range(r):
                size += T[0, a, b].real ** 2 + T[0, a, b].imag ** 2
        factor = 1 / math.sqrt(size)
        for part in range(2):
            for b in range(r + count):
                T[part, a, b] *= factor
                T[part, b, a] *= factor


@_inner
def _trace(T: Array, order: int) -> complex:
    """tr(T⁻¹T′), by differentiating Gaussian elimination. Infinite where T is exactly singular."""
    total = 0j
    for a in range(order):
        best, largest = a, 0.0
        for b in range(a, order):
            size = abs(T[0, b, a].real) + abs(T[0, b, a].imag)
            if not size <= largest:
                best, largest = b, size
        if largest == 0:
            return complex(math.inf, 0.0)
        for part in range(2):
            for b in range(a, order):
                T[part, a, b], T[part, best, b] = T[part, best, b], T[part, a, b]
        pivot = T[0, a, a] * (1 / largest)
        inverse = pivot.conjugate() * (1 / (largest * (pivot.real**2 + pivot.imag**2)))
        total += T[1, a, a] * inverse
        for b in range(a + 1, order):
            factor = T[0, b, a] * inverse
            slope = (T[1, b, a] - factor * T[1, a, a]) * inverse
            for c in range(a + 1, order):
                T[0, b, c] -= factor * T[0, a, c]
                T[1, b, c] -= factor * T[1, a, c] + slope * T[0, a, c]
    return total


@_inner
def _repulsion(roots: Array, i: int) -> tuple[complex, float]:
    """Σ 1/(zᵢ − zⱼ) and Σ 1/|zᵢ − zⱼ|² over j ≠ i."""
    x, y = roots[0, i], roots[1, i]
    sx = sy = crowding = 0.0
    for j in range(roots.shape[1]):
        dx, dy = x - roots[0, j], y - roots[1, j]
        square = dx * dx + dy * dy
        t = 1 / square if square > 0 else 0.0
        sx += dx * t
        sy -= dy * t
        crowding += t
    return complex(sx, sy), crowding


@compiled(
    "void(f8[:,::1], c16[:,::1], f8[:,::1], i8, f8, f8[:,::1], i8[::1], c16[:,::1],"
    " f8[:,::1], c16[:,::1], i8[::1], c16[:,:,::1])",
    **_OPTIONS,
)
def evaluate(
    modes: Array,
    U: Array,
    products: Array,
    always: int,
    limit: float,
    roots: Array,
    which: Array,
    out: Array,
    work: Array,
    sums: Array,
    near: Array,
    T: Array,
) -> None:
    """For each root in `which`: the logarithmic derivative of det(diag(p) + UU*), and the two repulsions.

    `modes` has the rows m, c and k, and `roots` the real and the imaginary parts. The last four arguments
    are work space.
    """
    for position in range(len(which)):
        i = which[position]
        z = complex(roots[0, i], roots[1, i])
        _admittances(modes, z, work)
        count = _set_apart(work, always, limit, near)
        far = _contract(products, work, sums)
        _assemble(modes, U, z, sums, near, always, count, T)
        out[position, 0] = far + _trace(T, U.shape[1] + count)
        out[position, 1], out[position, 2] = _repulsion(roots, i)
