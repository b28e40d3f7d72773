"""Take the screenshots in docs/images: python -m tests.browser.images."""

from pathlib import Path

from tests.browser.dashboard import card, open_dashboard, press
from tests.browser.harness import launch_browser, open_page, serve, visit

FOLDER = Path(__file__).parents[2] / "docs" / "images"
TOWER = {"example": "tower", "material": "modal"}
# The page, its query, and the title of the card; no title means the whole first screen.
IMAGES = {
    "home": ("index", {}, None),
    "oscillator": ("oscillator", {}, None),
    "stability": ("stability", {"load": 1.8, "damping": 0.1}, None),
    "placed": ("workbench", TOWER | {"tab2": "Where to damp"}, None),
    "workbench": ("workbench", TOWER, None),
    "energy": ("optimal_damping", {}, "Decay of the energy"),
    "sweep": ("stability", {"example": "rotor", "speed": 2.5}, "Frequency and damping"),
    "pseudospectrum": ("robustness", {}, "Arbitrary changes"),
    "spectrum": ("workbench", {}, "Eigenvalues"),
    "drawing": ("workbench", {}, "The selected mode"),
    "table": ("workbench", {"tab2": "Modes"}, "Modes"),
    "modes": ("workbench", TOWER, "The lowest modes"),
    "tower": ("workbench", TOWER, "The selected mode"),
    "steps": ("zero_deflation", {"step": 4}, "4 of"),
    "ranks": ("zero_deflation", {"tab": "Ranks"}, "Rank decisions"),
    "ratios": ("rod", {}, "Damping ratio"),
    "free": ("oscillator", {}, "Free response"),
    "forced": ("tutorial", {}, "Frequency response"),
    "paper": ("reproduction", {}, "Example 21"),
}


def main():
    with serve() as server, launch_browser() as browser:
        for name, (notebook, query, title) in IMAGES.items():
            with visit(browser, reduced_motion="reduce") as page:
                (open_page if notebook == "index" else open_dashboard)(page, server.url(notebook, **query))
                if name == "placed":
                    press(page, "Place and tune 2 dampers")
                    page.evaluate("document.querySelectorAll('*').forEach((part) => part.scrollTo(0, 0))")
                target = page if title is None else card(page, title)
                target.screenshot(path=FOLDER / f"{name}.png")


if __name__ == "__main__":
    main()
