// The parts of a mechanical drawing, as SVG path data. Points are [x, y].

const point = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const polyline = (points) => `M${points.map(point).join("L")}`;
const box = (x, y, width, height) => `M${point([x - width / 2, y - height / 2])}h${width}v${height}h${-width}z`;
const disc = (x, y, r) => `M${point([x - r, y])}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

/** Coordinates along and across the segment from p to q. */
function along(p, q) {
  const length = Math.hypot(q[0] - p[0], q[1] - p[1]) || 1;
  const [c, s] = [(q[0] - p[0]) / length, (q[1] - p[1]) / length];
  return [length, (a, b = 0) => [p[0] + a * c - b * s, p[1] + a * s + b * c]];
}

function spring(p, q, width = 6) {
  const [length, at] = along(p, q);
  const lead = Math.min(12, 0.15 * length);
  const turns = Array.from({ length: 8 }, (_, i) => at(lead + ((length - 2 * lead) * (i + 0.5)) / 8, i % 2 ? width : -width));
  return polyline([p, at(lead), ...turns, at(length - lead), q]);
}

/** A cylinder fixed to p, and a piston fixed to q that slides in it. `rest` is their distance at rest. */
function dashpot(p, q, rest, width = 6) {
  const [length, at] = along(p, q);
  const half = Math.min(0.3 * rest, 22);
  const [start, end] = [rest / 2 - half, Math.min(rest / 2 + half, length)];
  const piston = Math.max(start + 1, Math.min(end, length - rest / 2));
  return [
    [p, at(start)],
    [at(end, -width), at(start, -width), at(start, width), at(end, width)],
    [at(piston, 2 - width), at(piston, width - 2)],
    [at(piston), q],
  ].map(polyline).join("");
}

/** A fixed surface from p to q, hatched on its right-hand side. */
function ground(p, q) {
  const [length, at] = along(p, q);
  const hatches = Array.from({ length: Math.floor(length / 7) }, (_, i) => polyline([at(7 * i + 7), at(7 * i + 1, 7)]));
  return polyline([p, q]) + hatches.join("");
}

/** A curve through points, rounded at each of them. */
function smooth(points) {
  const near = (i) => points[Math.max(0, Math.min(points.length - 1, i))];
  const pull = (i, sign) => point([0, 1].map((k) => near(i)[k] + (sign * (near(i + 1)[k] - near(i - 1)[k])) / 6));
  return `M${point(points[0])}${points.slice(1).map((p, i) => `C${pull(i, 1)} ${pull(i + 1, -1)} ${point(p)}`).join("")}`;
}
