"""Take the screenshots in docs/images: python -m tests.browser.images."""

from pathlib import Path

from tests.browser.dashboard import card, open_dashboard
from tests.browser.harness import launch_browser, serve, visit

FOLDER = Path(__file__).parents[2] / "docs" / "images"
# The page, its query, and the title of the card; no title means the whole first screen.
IMAGES = {
    "dashboard": ("damping_design", {"rank": 1, "t": 0.6}, None),
    "energy": ("optimal_damping", {}, "Decay of the energy"),
    "sweep": ("stability", {"example": "rotor", "speed": 2.5}, "Frequency and damping"),
    "pseudospectrum": ("robustness", {}, "Arbitrary changes"),
    "spectrum": ("workbench", {}, "Eigenvalues"),
    "drawing": ("workbench", {}, "The selected mode"),
    "table": ("workbench", {"tab2": "Modes"}, "Modes"),
    "modes": ("workbench", {"example": "tower", "material": "modal"}, "The lowest modes"),
    "tower": ("workbench", {"example": "tower", "material": "modal"}, "The selected mode"),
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
                open_dashboard(page, server.url(notebook, **query))
                target = page if title is None else card(page, title)
                crop = {"clip": {"x": 0, "y": 0, "width": 1366, "height": 652}} if title is None else {}
                target.screenshot(path=FOLDER / f"{name}.png", **crop)


if __name__ == "__main__":
    main()
