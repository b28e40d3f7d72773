/** The dashboards as [name of a group, its pages], in their order. */
function inGroups(pages) {
  const names = new Set(pages.map(({ group }) => group));
  return [...names].map((name) => [name, pages.filter(({ group }) => group === name)]);
}
