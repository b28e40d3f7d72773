"""Find a Chromium for the browser tests. `python -m tests.browser.chromium` installs one if there is none."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

SETTING = "QEPWIDGETS_CHROMIUM"
NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


def find_chromium(playwright):
    """Return the browser named by the setting, else one on PATH, else Playwright's own, else None."""
    if named := os.environ.get(SETTING):
        if path := shutil.which(named):
            return path
        raise FileNotFoundError(f"{SETTING} is {named!r}, which is no program. Correct it or unset it.")
    for name in NAMES:
        if path := shutil.which(name):
            return path
    own = playwright.chromium.executable_path
    return own if Path(own).exists() else None


def install_with_apt():
    """Install Debian's package, if that needs no password."""
    if not shutil.which("apt-get"):
        return
    if os.geteuid() == 0:
        root = []
    elif shutil.which("sudo"):
        root = ["sudo", "--non-interactive"]
    else:
        return
    apt = [*root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet", "--yes"]
    subprocess.run([*apt, "update"], check=False)
    subprocess.run([*apt, "install", "--no-install-recommends", "chromium", "fonts-dejavu-core"], check=False)


def install_with_playwright():
    subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)


def main():
    with sync_playwright() as playwright:
        for install in (install_with_apt, install_with_playwright):
            if not find_chromium(playwright):
                install()
        path = find_chromium(playwright)
    if not path:
        sys.exit(f"Could not install Chromium. Install it yourself, and put it on PATH or in {SETTING}.")
    print(f"Browser tests use {path}")


if __name__ == "__main__":
    main()
