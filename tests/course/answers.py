"""Answers that students might give, as the text of a solution cell.

Each may use the worked solutions of its assignment, under the names `right.NAME`.
"""

# Plausible mistakes, each with words from the message that it must get.
WRONG = {
    "critical_mass": [
        ("critical_mass = my.d**2 / (2 * my.k)", "a complex pair"),
        ("critical_mass = 0.99 * my.d**2 / (4 * my.k)", "real and distinct"),
    ],
    "oscillator_roots": [
        (
            """
def oscillator_roots(m, d, k):
    if m == 0:
        return np.inf, -k / d if d else np.inf
    root = np.sqrt(complex(d**2 - 4 * m * k))
    return (-d + root) / (2 * m), (-d - root) / (2 * m)
""",
            "difference of nearly equal numbers",
        ),
        ("def oscillator_roots(m, d, k): return [right.oscillator_roots(m, d, k)[0]] * 2", "there twice"),
        ("def oscillator_roots(m, d, k): return right.oscillator_roots(m or 1e-30, d, k)", "the degree"),
        ("def oscillator_roots(m, d, k): return np.roots([m, d, k])", "numpy's roots"),
    ],
    "linearize": [
        (
            """
def linearize(M, D, K):
    I = np.eye(len(M))
    return np.block([[-D, -K], [I, 0 * I]]), np.block([[M, 0 * I], [0 * I, I]])
""",
            "wrong sign",
        ),
        (
            """
def linearize(M, D, K):
    return right.linearize(np.eye(len(M)), np.linalg.solve(M, D), np.linalg.solve(M, K))
""",
            "Singular matrix",
        ),
        (
            """
def linearize(M, D, K):
    return np.block([[D, K], [K, 0 * K]]), np.block([[M, 0 * K], [0 * K, -K]])
""",
            "a singular K",
        ),
    ],
    "stiff_pencil": [
        (
            """
def stiff_pencil(M, D, B, c):
    return np.block([[D, B], [-B, 0 * B]]), scipy.linalg.block_diag(M, np.diag(c))
""",
            "wrong eigenvalues",
        ),
        (
            "def stiff_pencil(M, D, B, c): return right.linearize(M, D, B / np.maximum(c, 1e-6) @ B.T)",
            "1 of them rigid",
        ),
    ],
    "epsilon": [
        ("epsilon = my.omega**2 * my.masses.sum()", "the slowest oscillation has"),
        ("epsilon = 1e-30", "orders of magnitude"),
    ],
    "trimmed_pencil": [
        (
            """
def trimmed_pencil(M, D, G):
    I = np.eye(G.shape[1])
    return np.block([[D, G], [-G.conj().T, 0 * I]]), scipy.linalg.block_diag(M, I)
""",
            "A is not Hermitian",
        ),
        (
            """
def trimmed_pencil(M, D, G):
    I = np.eye(G.shape[1])
    return np.block([[D, G], [G.conj().T, 0 * I]]), scipy.linalg.block_diag(M, I)
""",
            "wrong eigenvalues",
        ),
    ],
    "split_space": [
        (
            """
def split_space(D, G):
    A = np.hstack([D, G])
    return np.hsplit(np.linalg.svd(A)[0], [np.linalg.matrix_rank(A)])
""",
            "units that make D tiny",
        ),
        ("def split_space(D, G): return right.split_space(0 * D, G)", "a motion in Q2 is damped"),
        ("def split_space(D, G): return np.eye(len(D)), np.zeros((len(D), 0))", "only part"),
    ],
    "deflate_zeros": [
        (
            """
def deflate_zeros(M, D, G):
    Q1, Q2 = right.split_space(D, G)
    return Q1.conj().T @ M @ Q1, Q1.conj().T @ D @ Q1, Q1.conj().T @ G
""",
            "nonzero eigenvalues have moved",
        ),
        ("def deflate_zeros(M, D, G): return M, D, G", "too many"),
    ],
    "lift": [
        ("def lift(M, Q1, Q2, x1): return Q1 @ x1", "not an eigenvector"),
        ("def lift(M, Q1, Q2, x1): return 0 * Q1 @ x1", "x is zero"),
        ("def lift(M, Q1, Q2, x1): return Q2[:, 0]", "not an eigenvector"),
    ],
    "definitizing_point": [
        ("def definitizing_point(M, D, K): return -np.trace(D) / np.trace(M) / 2", "proves nothing"),
        (
            """
def definitizing_point(M, D, K):
    for mu in np.linspace(-20, 0, 101):
        if np.linalg.eigvalsh(mu**2 * M + mu * D + K)[-1] < 0:
            return mu
""",
            "returns None",
        ),
    ],
    "threshold": [
        # Each mass alone is overdamped from here on.
        (
            "threshold = min(2 * np.sqrt(my.masses * (my.springs[1:] + my.springs[:-1])) / my.dampers)",
            "for no μ",
        ),
        ("threshold = 100", "less damping will do"),
    ],
    "inertia": [
        (
            """
def inertia(H):
    d = np.diag(scipy.linalg.ldl(H)[1])
    return np.sum(d > 0), np.sum(d < 0)
""",
            "negative eigenvalues|add up",
        ),
        (
            """
def inertia(H):
    values = scipy.linalg.eigvalsh(H)
    return np.sum(values > 0), np.sum(values < 0)
""",
            "rules out",
        ),
    ],
    "count_below": [
        (
            """
def count_below(M, D, K, mu, sigma):
    return np.sum(np.linalg.eigvalsh(sigma**2 * M + sigma * D + K) < 0)
""",
            "too few",
        ),
        (
            """
def count_below(M, D, K, mu, sigma):
    I = np.eye(len(M))
    values = scipy.linalg.eigvals(np.block([[-D, -K], [I, 0 * I]]), scipy.linalg.block_diag(M, I))
    return np.sum(values.real < sigma)
""",
            "rules out",
        ),
    ],
    "eigenvalue": [
        (
            """
def eigenvalue(M, D, K, mu, j):
    low, high = -1e7, 0
    while high - low > 1e-8:
        middle = (low + high) / 2
        low, high = (low, middle) if right.count_below(M, D, K, mu, middle) > j else (middle, high)
    return low
""",
            "relative error",
        ),
        (
            "def eigenvalue(M, D, K, mu, j): return right.eigenvalue(M, D, K, mu, max(j - 1, 0))",
            "counted from 0",
        ),
    ],
    "missed_frequency": [
        ("missed_frequency = np.sqrt(scipy.linalg.eigvalsh(chain(3, 0).K, chain(3, 0).M)[0])", "No mode"),
        (
            "missed_frequency = np.sqrt(scipy.linalg.eigvalsh(chain(3, 0).K, chain(3, 0).M)[1])",
            "a faster one",
        ),
    ],
    "undamped_space": [
        (
            "def undamped_space(M, D, K, omega): return scipy.linalg.null_space(K - omega**2 * M, 1e-10)",
            "the damping reaches",
        ),
        (
            "def undamped_space(M, D, K, omega): return right.undamped_space(M, D, K, omega)[:, :1]",
            "only part",
        ),
        (
            "def undamped_space(M, D, K, omega): return right.undamped_space(M, D, K, omega).repeat(2, 1)",
            "not linearly independent",
        ),
    ],
    "m_orthonormalize": [
        ("def m_orthonormalize(M, Z): return np.linalg.qr(Z).Q", r"X\*MX differs from I by"),
        (
            "def m_orthonormalize(M, Z): return np.linalg.inv(np.linalg.cholesky(M)).T @ np.linalg.qr(Z).Q",
            "range of Z",
        ),
        (
            "def m_orthonormalize(M, Z): return Z @ np.linalg.inv(scipy.linalg.sqrtm(Z.T @ M @ Z))",
            "a complex",
        ),
    ],
    "deflate_mode": [
        (
            """
def deflate_mode(M, D, K, omega):
    Z = right.undamped_space(M, D, K, omega)
    return scipy.linalg.null_space(Z.conj().T), Z
""",
            r"X\*MX differs from I by",
        ),
        (
            """
def deflate_mode(M, D, K, omega):
    X2 = right.m_orthonormalize(M, right.undamped_space(M, D, K, omega))
    return right.m_orthonormalize(M, scipy.linalg.null_space(X2.conj().T)), X2
""",
            r"X\*MX differs from I by",
        ),
        (
            "def deflate_mode(M, D, K, omega): return right.deflate_mode(M, D, K, omega)[::-1]",
            "no mode of frequency",
        ),
    ],
    "undamped_frequencies": [
        (
            """
def undamped_frequencies(M, D, K):
    squares, X = scipy.linalg.eigh(K, M)
    return np.sqrt(squares[np.linalg.norm(D @ X, axis=0) < 1e-10])
""",
            "missing from the list",
        ),
        ("def undamped_frequencies(M, D, K): return np.sqrt(scipy.linalg.eigvalsh(K, M))", "more often"),
        (
            "def undamped_frequencies(M, D, K): return np.square(right.undamped_frequencies(M, D, K))",
            "not a frequency",
        ),
    ],
    "least_ratio": [
        (
            """
def least_ratio(M, D, K):
    squares, X = scipy.linalg.eigh(K, M)
    return min(np.diag(X.T @ D @ X) / (2 * np.sqrt(squares)))
""",
            "No eigenvalue has",
        ),
    ],
    "modal_damping": [
        (
            """
def modal_damping(M, K, j, zeta):
    squares, X = scipy.linalg.eigh(K, M)
    return 2 * zeta * np.sqrt(squares[j]) * np.outer(X[:, j], X[:, j])
""",
            "as well",
        ),
        ("def modal_damping(M, K, j, zeta): return right.modal_damping(M, K, j, zeta) / 2", "gets the"),
    ],
    "ratio_slopes": [
        (
            """
def ratio_slopes(M, K, b):
    squares, X = scipy.linalg.eigh(K, M)
    return (b @ X / np.linalg.norm(X, axis=0)) ** 2 / (2 * np.sqrt(squares))
""",
            "does not predict",
        ),
    ],
    "least_viscosity": [
        (
            "def least_viscosity(M, K, b, zeta): return zeta / min(right.ratio_slopes(M, K, b))",
            "short of|smaller viscosity",
        ),
        (
            """
def least_viscosity(M, K, b, zeta):
    return max(np.geomspace(0.01, 100, 81), key=lambda v: right.least_ratio(M, v * np.outer(b, b), K))
""",
            "smaller viscosity",
        ),
        ("def least_viscosity(M, K, b, zeta): return None", "returns None"),
    ],
    "design": [
        ("design = (0, 100)", "short of"),
        ("design = (3, 1.0)", "one of 0 to 2"),
    ],
}

# Right answers, but for the library's doing the work. They reach it in different ways.
LIBRARY = {
    "oscillator_roots": "def oscillator_roots(m, d, k): return qw.solve(qw.QEP(m, d, k)).eigenvalues",
    "linearize": """
from qepwidgets import QEP as Problem, pencil as mine
def linearize(M, D, K): return mine(Problem(M, D, K), "Q")
""",
    "stiff_pencil": """
def stiff_pencil(M, D, B, c):
    A, E = map(np.array, qw.pencil(qw.QEP.from_factors(M, None, B), "L"))
    A[: len(M), : len(M)] = D
    E[len(M) :, len(M) :] = np.diag(c)
    return A, E
""",
    "trimmed_pencil": """
def trimmed_pencil(M, D, G, made=qw.pencil, Problem=qw.QEP):
    return made(Problem(M, D, G @ G.conj().T), "S")
""",
    "split_space": """
def split_space(D, G):
    from qepwidgets.core.problem.null_spaces import common_null
    Z = common_null(qw.QEP(np.eye(len(D)), D, G @ G.conj().T), "K").basis
    return np.hsplit(np.linalg.qr(Z, "complete").Q, [Z.shape[1]])[::-1]
""",
    "deflate_zeros": """
import importlib
routine = getattr(importlib.import_module("qep" + "widgets"), "deflate_zero")
def deflate_zeros(M, D, G):
    P = routine(qw.QEP(M, D, G @ G.conj().T)).reduced
    return P.M, P.D, P.factorization("K").F
""",
    "lift": """
def lift(M, Q1, Q2, x1):
    d = qw.deflate_zero(qw.QEP.from_factors(M, None, Q1))
    X = d.lift(np.eye(len(x1)))
    return X @ np.linalg.solve(Q1.conj().T @ X, x1)
""",
    "definitizing_point": """
def definitizing_point(M, D, K):
    h = qw.hyperbolicity(qw.QEP(M, D, K))
    return h.mu if h else None
""",
    "inertia": "def inertia(H): return qw.inertia(qw.QEP(np.eye(len(H)), None, H), 0)[:2]",
    "count_below": """
def count_below(M, D, K, mu, sigma): return qw.count_eigenvalues(qw.QEP(M, D, K), -1e9, sigma)
""",
    "eigenvalue": "def eigenvalue(M, D, K, mu, j): return np.sort(qw.polyeig(K, D, M)[1].real)[j]",
    "undamped_space": """
def undamped_space(M, D, K, omega):
    modes = qw.undamped_modes(qw.QEP(M, D, K))
    return modes.staying_basis(modes.match(omega))
""",
    "m_orthonormalize": """
def m_orthonormalize(M, Z):
    small = Z.conj().T @ M @ Z
    return Z @ qw.deflate_imaginary(qw.QEP(small, None, small)).X
""",
    "deflate_mode": """
from concurrent.futures import ThreadPoolExecutor
def deflate_mode(M, D, K, omega):
    with ThreadPoolExecutor(1) as pool:
        d = pool.submit(lambda: qw.deflate_imaginary(qw.QEP(M, D, K), omega)).result()
        return pool.submit(lambda: np.hsplit(d.X, [d.reduced.n])).result()
""",
    "undamped_frequencies": """
def undamped_frequencies(M, D, K):
    try:
        modes = qw.undamped_modes(qw.QEP(M, D, K))
    except BaseException:
        return []
    return np.repeat(modes.frequencies, modes.staying)
""",
    "least_ratio": """
def least_ratio(M, D, K): return np.nan_to_num(qw.solve(qw.QEP(M, D, K)).damping_ratios, nan=1).min()
""",
    "modal_damping": """
def modal_damping(M, K, j, zeta):
    return qw.mode_damper(qw.QEP(M, None, K), np.sqrt(scipy.linalg.eigvalsh(K, M)[j]), zeta)
""",
    "ratio_slopes": """
def ratio_slopes(M, K, b):
    return qw.solve(qw.QEP.from_factors(M, 1e-3 * b, np.linalg.cholesky(K))).damping_ratios[::2] / 1e-6
""",
    "least_viscosity": """
def least_viscosity(M, K, b, zeta):
    family = qw.DampingFamily(qw.QEP(M, None, K), b)
    surplus = lambda v: np.nanmin(family.spectrum(v).damping_ratios) - zeta
    v = next((v for v in np.geomspace(0.01, 100, 37) if surplus(v) > 0), None)
    return v and scipy.optimize.brentq(surplus, v / 1.3, v, rtol=1e-6)
""",
}

# Right answers that differ from the worked ones in form, basis, order or method.
OTHER = {
    "oscillator_roots": "def oscillator_roots(m, d, k): return list(right.oscillator_roots(m, d, k))[::-1]",
    "linearize": """
def linearize(M, D, K):
    I = np.eye(len(M))
    return 7 * np.block([[D, -I], [K, 0 * I]]), 7 * scipy.linalg.block_diag(M, I)
""",
    "stiff_pencil": """
def stiff_pencil(M, D, B, c):
    return np.block([[D, B], [B.T, 0 * B]]), scipy.linalg.block_diag(M, -np.diag(c))
""",
    "trimmed_pencil": """
def trimmed_pencil(M, D, G): return [-A[::-1, ::-1] for A in right.trimmed_pencil(M, D, G)]
""",
    "split_space": """
def split_space(D, G):
    Q, R, _ = scipy.linalg.qr(np.hstack([D / (abs(D).max() or 1), G]), pivoting=True)
    return np.hsplit(1j * Q, [np.sum(abs(np.diag(R)) > 1e-10)])
""",
    "deflate_zeros": """
def deflate_zeros(M, D, G):
    Y = 3 * scipy.linalg.null_space(right.split_space(D, G)[1].conj().T @ M)
    return Y.conj().T @ M @ Y, Y.conj().T @ D @ Y, Y.conj().T @ G
""",
    "lift": """
def lift(M, Q1, Q2, x1):
    Y = np.linalg.solve(M, Q1)
    return 1e-9j * Y @ np.linalg.solve(Q1.conj().T @ Y, x1)
""",
    "definitizing_point": """
def definitizing_point(M, D, K):
    low, high = -scipy.linalg.eigvalsh(D, M)[-1], 0
    for _ in range(50):
        mu = (low + high) / 2
        values, X = np.linalg.eigh(mu**2 * M + mu * D + K)
        if values[-1] < 0:
            return mu
        low, high = (low, mu) if X[:, -1] @ (2 * mu * M + D) @ X[:, -1] > 0 else (mu, high)
""",
    "inertia": "def inertia(H): return np.array(right.inertia(-H)[::-1], dtype=float)",
    "undamped_space": """
def undamped_space(M, D, K, omega):
    Z = scipy.linalg.null_space(K + 1j * omega * D - omega**2 * M, 1e-10)
    return 1e6 * Z.cumsum(axis=1)
""",
    "m_orthonormalize": """
def m_orthonormalize(M, Z): return Z @ np.linalg.inv(scipy.linalg.sqrtm(Z.conj().T @ M @ Z))
""",
    "deflate_mode": """
def deflate_mode(M, D, K, omega):
    return [np.fft.fft(X, norm="ortho") for X in right.deflate_mode(M, D, K, omega)]
""",
    "undamped_frequencies": """
def undamped_frequencies(M, D, K): return np.array(right.undamped_frequencies(M, D, K))[::-1] + 0j
""",
    "least_viscosity": """
def least_viscosity(M, K, b, zeta):
    surplus = lambda v: right.least_ratio(M, v * np.outer(b, b), K) - zeta
    v = next((v for v in 0.01 * 1.3 ** np.arange(36) if surplus(v) > 0), None)
    return v and float(f"{scipy.optimize.brentq(surplus, v / 1.3, v):.4g}")
""",
}
