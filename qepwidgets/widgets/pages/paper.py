"""What the pages on the paper's examples share."""

from collections.abc import Mapping
from typing import Any, ClassVar

from qepwidgets.models import PAPER_EXAMPLES, compare_with_paper
from qepwidgets.models.paper.examples import Key
from qepwidgets.models.paper.generators import Recipe
from qepwidgets.models.paper.rows import Comparison
from qepwidgets.widgets.analysis import Analysis
from qepwidgets.widgets.parameters import Choice, Number
from qepwidgets.widgets.settings import Example
from qepwidgets.widgets.state import PageState
from qepwidgets.widgets.store import derived

# An example's name in a link, and its key.
KEYS: dict[str, Key] = {
    "-".join(map(str, key)) if isinstance(key, tuple) else str(key): key for key in PAPER_EXAMPLES
}
CAVEATS = {
    "reconstruction": "A reconstruction: the paper does not publish these matrices.",
    "stand-in": "A stand-in: the paper does not publish its rod.",
}


def paper_preset(name: str, **values: Any) -> Example:
    """The preset for an example, which says so if it is a reconstruction or a stand-in."""
    example = PAPER_EXAMPLES[KEYS[name]]
    return Example(example.title.partition(":")[0], values, CAVEATS.get(example.status, ""))


def recipe_of(name: str) -> Recipe:
    """The generator of an example that has one, which can be varied."""
    recipe = PAPER_EXAMPLES[KEYS[name]].recipe
    assert recipe is not None
    return recipe


def example_choice(examples: Mapping[str, Example]) -> Choice[str]:
    """The parameter `example`. The first one is the default."""
    return Choice(
        "Example", next(iter(examples)), {name: example.label for name, example in examples.items()}
    )


def method_choice(qr: str = "QR", svd: str = "SVD") -> Choice[str]:
    return Choice("Method", "qr", {"qr": qr, "svd": svd}, hint="The factorization that finds the null space")


def damping_factor() -> Number:
    return Number("Damping factor", 1.0, 0.01, 100, log=True, zero=True, hint="Multiplies D")


class PaperAnalysis(Analysis):
    """Compares the chosen example with the paper, by the state's `method`."""

    state: "PaperState"

    @derived
    def comparison(self) -> Comparison:
        return compare_with_paper(KEYS[self.state.example], method=self.state.method)


class PaperState(PageState):
    """A page whose `example` is one of the paper's, computed by its `method`."""

    _analysis_class: ClassVar[type[Analysis]] = PaperAnalysis
