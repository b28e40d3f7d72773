"""The paper's examples, by number."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from types import MappingProxyType
from typing import Any, Literal

from qepwidgets.core.base.arrays import Array
from qepwidgets.core.base.errors import QEPError
from qepwidgets.core.problem.qep import QEP
from qepwidgets.models.continuous import STAND_IN, rod
from qepwidgets.models.paper import printed
from qepwidgets.models.paper.generators import Recipe, modal_system, random_system

Status = Literal["reproduced", "reconstruction", "stand-in"]
Key = int | tuple[int | str, int]

RECONSTRUCTION = (
    "A reconstruction of Example 39: the paper does not publish its matrices. They are built as its text "
    "describes, with the damped modes chosen to give the eigenvalues that it prints to two decimals."
)
_MASSES_NOTE = (
    "The masses are drawn from 5 to 20, which gives the printed numbers; the appendix says 1 to 10."
)


@dataclass(frozen=True, eq=False, repr=False)
class PaperExample:
    """An example of the paper, as `PAPER_EXAMPLES` describes it. `paper_example` builds its problem.

    Attributes
    ----------
    title : str
        Its number, and what it shows.
    note : str
        What a reader who compares it with the paper should know, or empty.
    status : {"reproduced", "reconstruction", "stand-in"}
        Whether the matrices are the paper's, are built from its description, or only have the same structure.
    printed : mapping of str to ndarray
        The lists of eigenvalues that the paper prints, under the name of what produced them.
    recipe : Recipe or None
        The generator and its arguments, which can be varied in size and rank. None if no generator makes it.

    Examples
    --------
    >>> import qepwidgets as qw
    >>> example = qw.models.PAPER_EXAMPLES[20]
    >>> example
    Example 20: S removes every zero
    >>> example.status, {name: len(values) for name, values in example.printed.items()}
    ('reproduced', {'polyeig': 10, 'S': 8})
    """

    title: str
    _source: Recipe | Callable[[], QEP]
    note: str = ""
    status: Status = "reproduced"
    printed: Mapping[str, Array] = field(default_factory=dict)

    @property
    def recipe(self) -> Recipe | None:
        """The generator and its arguments, or None for an example that is written out."""
        return self._source if isinstance(self._source, Recipe) else None

    def __post_init__(self) -> None:
        object.__setattr__(self, "printed", MappingProxyType(dict(self.printed)))

    def __repr__(self) -> str:
        return self.title


def _example_9(damped: int) -> QEP:
    return QEP.from_factors([[1, 0], [0, 1]], [damped == 0, damped == 1], [1, 0])


def _example_15() -> QEP:
    return QEP.from_factors([[1, 0], [0, 1]], None, [1, 0]).replace(D=[[1, 1], [1, 0]])


def _first_generator(n: int, w: tuple[int, ...], masses: tuple[int, int]) -> Recipe:
    return Recipe(random_system, (2, 0, 2), w, masses).varied(n=n)


# Two undamped modes at 5 and 7. Six with λ² − 2aλ + a² + b² for the printed pairs a ± bi, and two without a
# spring, λ(λ − a), for the printed real eigenvalues a.
_RECIPE_39 = Recipe(
    modal_system,
    d=(0, 0, 0.26, 0.38, 0.58, 0.66, 0.88, 0.98, 0.43, 0.63),
    w=(25, 49, 0.997, 0.977, 0.9866, 0.9925, 1.0036, 0.997, 0, 0),
    masses=(1, 1),
    notes=(RECONSTRUCTION,),
)

PAPER_EXAMPLES: Mapping[Key, PaperExample] = MappingProxyType(
    {
        1: PaperExample(
            "Example 1: one oscillator and its limits",
            partial(QEP, 2, 1, 8),
            "The paper gives formulas and no numbers. They are checked at m = 2, d = 1 and k = 8.",
        ),
        (9, 1): PaperExample(
            "Example 9, case 1: the damper holds the free mass",
            partial(_example_9, 1),
            printed=printed.EXAMPLE_9,
        ),
        (9, 2): PaperExample("Example 9, case 2: the damper misses the free mass", partial(_example_9, 0)),
        15: PaperExample(
            "Example 15: indefinite damping",
            _example_15,
            "D is indefinite on purpose: [D G] has full rank, and still 0 is an eigenvalue of S.",
        ),
        19: PaperExample("Example 19 (stand-in): a rod with massless nodes", rod, STAND_IN, "stand-in"),
        20: PaperExample(
            "Example 20: S removes every zero",
            _first_generator(5, (2, 3, 4), (5, 20)),
            _MASSES_NOTE,
            printed=printed.EXAMPLE_20,
        ),
        21: PaperExample(
            "Example 21: one zero is left for H",
            _first_generator(5, (2, 3), (5, 20)),
            _MASSES_NOTE,
            printed=printed.EXAMPLE_21,
        ),
        39: PaperExample(
            "Example 39 (reconstruction): deflating ±5i",
            _RECIPE_39,
            RECONSTRUCTION,
            "reconstruction",
            printed.EXAMPLE_39,
        ),
        40: PaperExample(
            "Example 40: deflating ±3i",
            Recipe(modal_system, (2, 3, 0, 0, 4, 2, 0, 2, 0, 0), (1, 3, 9, 16, 25, 36, 49, 4, 12, 0)),
            "The double eigenvalue −1 is defective, so rounding moves it by up to about 1e-7.",
            printed=printed.EXAMPLE_40,
        ),
        **{
            ("appendix", n): PaperExample(
                f"Appendix, n = {n}: several zeros are left for H",
                _first_generator(n, (2, 3, 4), (1, 10)),
                "The appendix gives code and no output, so Theorem 11 and plain QZ take the place of print.",
            )
            for n in (7, 10)
        },
        ("appendix", 5): PaperExample(
            "Appendix, n = 5: deflating ±3i, then ±4i",
            Recipe(modal_system, (2, 3, 0, 0, 4), (1, 3, 9, 16, 0)),
            "The appendix gives code and no output, so its exact eigenvalues take the place of print.",
        ),
    }
)


def keys_of(example: Any, case: Any) -> list[Key]:
    """The keys of PAPER_EXAMPLES that an example stands for: all its cases, unless one is named."""
    if isinstance(example, tuple) and len(example) == 2 and case is None:
        example, case = example
    names = {
        key: tuple(map(str, key)) if isinstance(key, tuple) else (str(key), None) for key in PAPER_EXAMPLES
    }
    cases = {its_case: key for key, (name, its_case) in names.items() if name == str(example).lower()}
    if not cases:
        known = ", ".join(dict.fromkeys(name if name.isdigit() else repr(name) for name, _ in names.values()))
        raise QEPError(f"The paper has no example {example!r}. Pass one of {known}.")
    if case is None:
        return list(cases.values())
    if str(case) not in cases:
        remedy = "Leave the case out" if None in cases else f"Pass one of {', '.join(map(str, cases))}"
        raise QEPError(f"Example {example!r} has no case {case!r}. {remedy}.")
    return [cases[str(case)]]


def paper_example(example: int | str | Key, *, case: int | None = None) -> QEP:
    """The problem of an example in the paper.

    Example 19 is a stand-in and Example 39 a reconstruction, and their `notes` say so.

    Parameters
    ----------
    example : int, str or tuple
        1, 9, 15, 19, 20, 21, 39, 40 or "appendix". A key of `PAPER_EXAMPLES` will do as well.
    case : int, optional
        Example 9 has the cases 1 and 2. Those of the appendix go by their size: 7 and 10 for its first
        generator, 5 for its second. The default is the first.

    Returns
    -------
    QEP
        The problem.

    Raises
    ------
    QEPError
        If there is no such example or case.

    Examples
    --------
    In Example 9, the damper holds the free mass in case 1, and misses it in case 2.

    >>> import qepwidgets as qw
    >>> [qw.solve(qw.models.paper_example(9, case=case)).count("zero") for case in (1, 2)]
    [1, 2]
    """
    source = PAPER_EXAMPLES[keys_of(example, case)[0]]._source
    return source.build() if isinstance(source, Recipe) else source()
