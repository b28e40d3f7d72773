// Thousands of markers mostly cover each other. Drawing one for each spot of the screen looks the same, and is few enough
// for SVG. WebGL takes a second to start without a graphics card, and cannot move its points alone.

const SPOT_PX = 3;
// About what the axes and the legend take of a plot's width and height.
const MARGINS_PX = 90;
const MOST_IN_SVG = 1500;

/** Gives the spot of a value along an axis of this many pixels, or NaN beyond it. Null if the axis has no fixed range. */
function spotsAlong(axis, pixels) {
  if (!Array.isArray(axis?.range) || axis.autorange) return null;
  const [low, high] = axis.range;
  return (value) => {
    const share = ((axis.type === "log" ? Math.log10(value) : value) - low) / (high - low);
    return value !== null && share >= -0.05 && share <= 1.05 ? Math.round((share * (pixels - MARGINS_PX)) / SPOT_PX) : NaN;
  };
}

const isPlaces = (values) => Array.isArray(values) && values.every((value) => typeof value !== "string");

/** Equal markers on the first axes, with nothing but POINT_KEYS given for each point. */
function isUniform(trace) {
  const hasList = (part) => Object.values(part).some((value) => Array.isArray(value) || (value && typeof value === "object" && hasList(value)));
  const rest = Object.fromEntries(Object.entries(trace).filter(([key]) => !POINT_KEYS.includes(key)));
  return trace.mode === "markers" && !trace.xaxis && !trace.yaxis && [trace.x, trace.y].every(isPlaces) && !hasList(rest) && !trace.opacity && !trace.marker?.opacity;
}

/** The traces with their WebGL markers thinned out and in SVG, for the ranges of `axes`; or as they are, if that fails. */
function thinned({ data, layout }, axes) {
  const many = data.filter((trace) => trace.type === "scattergl");
  const [across, up] = [spotsAlong(axes.xaxis, layout.width), spotsAlong(axes.yaxis, layout.height)];
  if (!many.length || !across || !up || !many.every(isUniform)) return data;
  let count = 0;
  const few = data.map((trace) => {
    if (!many.includes(trace)) return trace;
    const spots = new Map();
    for (let i = trace.x.length - 1; i >= 0; i--) spots.set(across(trace.x[i]) * 1e5 + up(trace.y[i]), i);
    spots.delete(NaN);
    const kept = spots.size ? [...spots.values()].toSorted((i, j) => i - j) : [0];
    const lists = POINT_KEYS.filter((key) => Array.isArray(trace[key])).map((key) => [key, kept.map((i) => trace[key][i])]);
    count += kept.length;
    return { ...trace, ...Object.fromEntries(lists), type: "scatter" };
  });
  return count <= MOST_IN_SVG ? few : data;
}
