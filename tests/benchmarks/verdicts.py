"""How often the stability verdict carries a doubt, and that it is never wrong without one."""

from collections import defaultdict

import numpy as np

from tests.benchmarks.solver import print_table
from tests.core.analysis import thresholds

MESHES = (5, 10, 20, 50, 100, 200)
DIGITS = (None, 12, 11, 10, 9, 8, 7, 6)


def outcomes():
    """For each precision and mesh: loads 1 % to each side of the threshold, and one up to 50 % to each."""
    found = defaultdict(list)
    for index, family in enumerate(thresholds.FAMILIES):
        for elements in MESHES:
            rng = np.random.default_rng([index, elements])
            # A shaft has two planes of bending, and so the same number of coordinates on half the elements.
            build = family(
                thresholds.mesh(rng, max(elements // 2, 5) if family is thresholds.whirl else elements)
            )
            for digits in DIGITS:
                for offset in (-0.01, 0.01, *np.array([-1, 1]) * 10 ** rng.uniform(-2, np.log10(0.5), 2)):
                    found[digits, elements].append(thresholds.outcome(build(1 + offset), 1 + offset, digits))
    return {key: np.array(rows) for key, rows in found.items()}


def main():
    found, rows = outcomes(), []
    for digits in DIGITS:
        right, doubted = np.vstack([found[digits, elements] for elements in MESHES]).T
        shares = [found[digits, elements][:, 1].mean() for elements in MESHES] + [doubted.mean()]
        rows.append(
            [
                digits or "all",
                *(f"{share:.0%}" for share in shares),
                np.sum(~right),
                np.sum(~right & ~doubted),
            ]
        )
    print(f"The share of verdicts with a doubt, of {len(found[None, 5])} for each number of elements.\n")
    print_table(["Digits", *map(str, MESHES), "All meshes", "Wrong", "Wrong without a doubt"], rows)


if __name__ == "__main__":
    main()
