// Redrawing only what has moved. Plotly.react lays out the axes and the legend again, which is most of its time.

// What may differ between two figures that are otherwise the same.
const POINT_KEYS = ["x", "y", "text", "customdata", "textposition"];
const SHAPE_KEYS = ["x0", "x1"];
// How many traces without points a plot may keep.
const MOST_SPARE = 5;
const AT_ONCE = { mode: "immediate", transition: { duration: 0 }, frame: { duration: 0, redraw: false } };

const pick = (object, keys) => Object.fromEntries(keys.filter((key) => key in object).map((key) => [key, object[key]]));
const blanked = (object, keys) => ({ ...object, ...Object.fromEntries(Object.keys(pick(object, keys)).map((key) => [key, 0])) });

/** An upright line or band across the whole of a plot with the first x axis. */
function isUpright({ type, xref = "x", yref, y0, y1, label }) {
  return ["line", "rect"].includes(type) && xref === "x" && yref === "paper" && y0 === 0 && y1 === 1 && !label;
}

/** Other values would be categories, which the axis lists. */
const isNumbers = (values) => Array.isArray(values) && values.length > 0 && values.every((value) => value === null || typeof value === "number");

/** Points and lines in SVG, which are listed in the legend and are drawn on axes of a fixed range. */
function isMovable(trace, layout) {
  const hasRange = (axis) => Array.isArray(layout[axis]?.range) && !layout[axis].autorange;
  const axes = [(trace.xaxis ?? "x").replace("x", "xaxis"), (trace.yaxis ?? "y").replace("y", "yaxis")];
  return trace.type === "scatter" && trace.mode && [trace.x, trace.y].every(isNumbers) && axes.every(hasRange);
}

/** All of a figure but the places of its points and uprights, as text; or null if those cannot be moved alone. */
function scaffoldOf({ data, layout }) {
  if (!data.length || !data.every((trace) => isMovable(trace, layout))) return null;
  const shapes = layout.shapes?.map((shape) => (isUpright(shape) ? blanked(shape, SHAPE_KEYS) : shape));
  return JSON.stringify([data.map((trace) => blanked(trace, POINT_KEYS)), { ...layout, shapes }]);
}

const look = (trace) => JSON.stringify(blanked(trace, POINT_KEYS));
const isMark = (trace) => trace.showlegend === false && trace.mode?.startsWith("markers");

/**
 * The traces in the order of those `shown`, if the legend stays the same. Marks that the legend does not list come and go
 * in a drag. So the trace of one that has gone is kept without its points, and the next figure has the same scaffold.
 */
function inPlaceOf(shown, traces) {
  const left = traces.map((trace) => [look(trace), trace]);
  const placed = shown.map((old) => {
    const wanted = look(old);
    const i = left.findIndex(([its]) => its === wanted);
    return i >= 0 ? left.splice(i, 1)[0][1] : isMark(old) && { ...old, x: [null], y: [null] };
  });
  const all = [...placed, ...left.map(([, trace]) => trace)];
  return all.every(Boolean) && left.every(([, trace]) => isMark(trace)) && all.length <= traces.length + MOST_SPARE ? all : traces;
}

/** Plotly's animation leaves shapes where they are, so their paths are set here. False if they cannot be found. */
function moveUprights(plot, shapes = []) {
  const { xaxis, _size: area } = plot._fullLayout;
  return shapes.every((shape, i) => {
    const shown = plot.layout.shapes[i];
    if (shown.x0 === shape.x0 && shown.x1 === shape.x1) return true;
    const path = plot.querySelector(`.shapelayer path[data-index="${i}"]`);
    if (!path || !xaxis?.d2p || !area) return false;
    const [left, right] = [shape.x0, shape.x1].map((x) => xaxis._offset + xaxis.d2p(x));
    const [top, bottom] = [area.t, area.t + area.h];
    if (!Number.isFinite(left + right)) return false;
    path.setAttribute("d", shape.type === "line" ? `M${left},${bottom}L${right},${top}` : `M${left},${bottom}H${right}V${top}H${left}Z`);
    Object.assign(shown, pick(shape, SHAPE_KEYS));
    return true;
  });
}

const isAlike = (old, next) => (Array.isArray(next) ? Array.isArray(old) && old.length === next.length : old === next);

/**
 * Plotly checks all of a figure's settings again for each move, which takes a third of its time. If each trace keeps
 * its number of points, they are put into the checked copy, and Plotly is told that this is up to date.
 */
function spareChecks({ _fullData: checked, _fullLayout: layout }, points) {
  const fits = (trace, i) => Object.entries(trace).every(([key, next]) => !(key in checked[i]) || isAlike(checked[i][key], next));
  layout._skipDefaults = checked.length === points.length && points.every(fits);
  if (!layout._skipDefaults) return;
  points.forEach((trace, i) => Object.assign(checked[i], pick(trace, Object.keys(checked[i]))));
}

/** Move the points and uprights of a plot to those of a figure with the same scaffold. False if that cannot be done. */
function movePoints(Plotly, plot, { data, layout }) {
  if (!moveUprights(plot, layout.shapes)) return false;
  const points = data.map((trace) => pick(trace, POINT_KEYS));
  spareChecks(plot, points);
  // The promise fails when the next move overtakes this one, which is as it should be.
  Plotly.animate(plot, { data: points }, AT_ONCE).catch(() => {});
  return true;
}
