"""The way from page to page."""

from typing import Any, NamedTuple

import traitlets

from qepwidgets.core.base.errors import QEPError
from qepwidgets.widgets.assets import asset
from qepwidgets.widgets.scripted import Scripted
from qepwidgets.widgets.snapshot import Part


class Page(NamedTuple):
    name: str
    short: str
    title: str
    question: str
    group: str = "The paper"


BEYOND, OWN = "Beyond it", "Your own"

PAGES = (
    Page(
        "oscillator",
        "Oscillator",
        "One oscillator",
        "What happens as the mass vanishes, or the spring turns rigid?",
    ),
    Page(
        "zero_deflation",
        "Zeros",
        "Deflating zeros",
        "Where do the zero eigenvalues go, and why not just add εI to K?",
    ),
    Page("rod", "Rod", "A rod with massless nodes", "The same for infinite eigenvalues, live at n = 1602."),
    Page(
        "imaginary_deflation",
        "Undamped",
        "Deflating undamped modes",
        "Which modes does the damping miss, and how are they split off?",
    ),
    Page(
        "hyperbolic",
        "Hyperbolic",
        "Hyperbolic problems",
        "When is every mode overdamped, and how does inertia count eigenvalues?",
    ),
    Page(
        "damping_design",
        "Design",
        "Designing a damper",
        "How do I move ±iω off the axis and leave the rest alone?",
    ),
    Page(
        "reproduction",
        "Numbers",
        "The paper's numbers",
        "Do they hold? Printed beside computed, for every example.",
    ),
    Page(
        "optimal_damping",
        "Optimum",
        "The best dampers",
        "Where do a few dampers go, and how stiff should they be?",
        BEYOND,
    ),
    Page(
        "stability",
        "Stability",
        "Losing stability",
        "At what load or speed does it buckle or flutter, and does damping help?",
        BEYOND,
    ),
    Page(
        "robustness",
        "Robustness",
        "How near is instability?",
        "Why are the critical eigenvalues called critical?",
        BEYOND,
    ),
    Page(
        "workbench",
        "Workbench",
        "Your own model",
        "Which of my modes are rigid, massless or undamped, and where do I put a damper?",
        OWN,
    ),
    Page(
        "tutorial",
        "Tutorial",
        "Build a dashboard",
        "How do I make a page like these, in under 20 lines?",
        OWN,
    ),
)


class NavBar(Scripted):
    """Under Voilà, the links to the dashboards and the choice of theme. It also styles the page's text.

    Parameters
    ----------
    current : str, optional
        The page to mark as the present one, by the name of its notebook.
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Raises
    ------
    QEPError
        If no built-in page has that name.

    Examples
    --------
    >>> from qepwidgets import widgets as w
    >>> bar = w.NavBar("oscillator")
    >>> w.NavBar("pendulum")
    Traceback (most recent call last):
    qepwidgets...QEPError: There is no page 'pendulum'. Choose one of: index, oscillator, ...
    """

    _esm = asset("common.js", "groups.js", "navbar.js")
    _css = asset("base.css", "page.css")

    _pages = traitlets.List([page._asdict() for page in PAGES]).tag(sync=True)
    _current = traitlets.Unicode().tag(sync=True)

    def __init__(self, current: str = "index", **options: Any) -> None:
        names = ["index", *(page.name for page in PAGES)]
        if current not in names:
            raise QEPError(f"There is no page {current!r}. Choose one of: {', '.join(names)}.")
        super().__init__(_current=current, **options)


class PageCards(Scripted):
    """A card with a picture for each dashboard, which links to it.

    Parameters
    ----------
    **options
        Keywords that every widget takes, such as `layout` and `tooltip`.

    Examples
    --------
    The widgets of the home page:

    >>> import ipywidgets
    >>> from qepwidgets import widgets as w
    >>> home = ipywidgets.VBox([w.NavBar(), w.PageCards()])
    """

    _esm = asset("common.js", "groups.js", "cards.js")
    _css = asset("base.css", "cards.css")

    _pages = traitlets.List[dict[str, str]]().tag(sync=True)

    def __init__(self, **options: Any) -> None:
        super().__init__(
            _pages=[page._asdict() | {"picture": asset(f"cards/{page.name}.svg")} for page in PAGES],
            **options,
        )

    def _snapshot_parts(self) -> list[Part]:
        return [Part(f"{page.title} ({page.name}.ipynb): {page.question}") for page in PAGES]
