"""The rules of WCAG 2.1 A and AA and the best practices, as far as axe-core can check them.

Opening a page takes longer than checking it, so other tests call `expect_accessible` on the pages they open.
"""

from tests.browser import mirror

SCRIPT = mirror.FOLDER / mirror.AXE
# A plot is one picture, and its thousands of parts would take most of the time.
RUN = """async (scope) => {
  const parts = { include: scope ?? "html", exclude: ".main-svg > *" };
  const { violations } = await axe.run(parts, { resultTypes: ["violations"], preload: false });
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 120)}`));
}"""


def violations(page, scope=None):
    if not page.evaluate("'axe' in window"):
        page.evaluate(f"() => {{ {SCRIPT.read_text(encoding='utf-8')} }}")
    return page.evaluate(RUN, scope)


def expect_accessible(page, scope=None):
    """Check the page, or what a selector matches. Without axe-core, one test in test_access.py is skipped."""
    if SCRIPT.exists():
        found = violations(page, scope)
        assert not found, "\n".join([page.url, *found])
