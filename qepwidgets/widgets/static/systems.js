// Each system draws itself for displacements u in [−1, 1], as lists of path data by layer.

const WIDTH = 480;
const HEIGHT = 250;
const MIDDLE = HEIGHT / 2;

function chain({ masses, ends, springs, dampers, rigid }, u, out) {
  const n = masses.length;
  const [left, right] = ends.map((end) => end === "fixed");
  const pitch = Math.min(190, (WIDTH - 24) / (n + (left + right) * 0.4));
  const side = Math.min(70, 0.36 * pitch);
  const rest = (i) => WIDTH / 2 + pitch * (i - (n - 1) / 2 + 0.2 * (left - right));
  const x = (i) => rest(i) + 0.2 * pitch * u[i];
  const half = (i) => (masses[i] ? (side * (0.6 + 0.4 * Math.sqrt(masses[i]))) / 2 : 0);
  const [tall, floor, width] = [Math.max(44, side), MIDDLE + 85, Math.min(7, pitch / 9)];
  const walls = [rest(-0.9), rest(n - 0.1)];
  if (left) out.frame.push(ground([walls[0], MIDDLE - 50], [walls[0], MIDDLE + 50]));
  if (right) out.frame.push(ground([walls[1], MIDDLE + 50], [walls[1], MIDDLE - 50]));

  const link = ([i, j], layer, part, sign) => {
    const y = MIDDLE + 0.28 * tall * sign;
    const edge = (k, direction) => [x(k) + direction * half(k), y];
    const draw = (p, q, length) => {
      if (part === dashpot) out[layer].push(dashpot(p, q, length, width));
      else out[layer].push(rigid ? box((p[0] + q[0]) / 2, y, q[0] - p[0], width) : spring(p, q, width));
    };
    if (j === i + 1) return draw(edge(i, 1), edge(j, -1), pitch - half(i) - half(j));
    if (j !== null) {
      const top = MIDDLE - tall / 2 - 14 - 9 * (j - i);
      out[layer].push(...[i, j].map((k) => polyline([[x(k), MIDDLE - tall / 2], [x(k), top]])));
      return draw([x(i), top], [x(j), top], rest(j) - rest(i));
    }
    if (i === 0 && left) return draw([walls[0], y], edge(0, -1), 0.9 * pitch - half(0));
    if (i === n - 1 && right) return draw([walls[1], y], edge(i, 1), 0.9 * pitch - half(i));
    const [foot, low] = [rest(i) - 0.62 * Math.min(pitch, 90) * sign, floor - 26 + 10 * sign];
    out[layer].push(polyline([[x(i), MIDDLE + tall / 2], [x(i), low]]));
    out.frame.push(ground([foot, low - 11 * sign], [foot, low + 11 * sign]));
    draw([foot, low], [x(i), low], Math.abs(rest(i) - foot));
  };
  springs.forEach((pair) => link(pair, "springs", spring, -1));
  dampers.forEach((pair) => link(pair, "dampers", dashpot, 1));
  masses.forEach((mass, i) => {
    out.guides.push(polyline([[rest(i), MIDDLE - tall / 2 - 12], [rest(i), MIDDLE + tall / 2 + 12]]));
    if (mass) out.masses.push(box(x(i), MIDDLE, 2 * half(i), tall));
    else out.nodes.push(box(x(i), MIDDLE, 4, tall));
    out.labels.push([rest(i), MIDDLE - tall / 2 - 17, i + 1]);
  });
}

function ring({ masses, springs, dampers }, u, out) {
  const polar = (i, r, turn = 0) => {
    const angle = (2 * Math.PI * i) / masses.length + turn;
    return [WIDTH / 2 + r * Math.cos(angle), MIDDLE - r * Math.sin(angle)];
  };
  const [radius, rim] = [84, 132];
  const at = (i) => polar(i, radius + 20 * u[i]);
  out.guides.push(disc(WIDTH / 2, MIDDLE, radius));
  if (springs.some(([, j]) => j === null)) out.frame.push(disc(WIDTH / 2, MIDDLE, 13), disc(WIDTH / 2, MIDDLE, 2));
  for (const [i, j] of springs) out.springs.push(spring(j === null ? polar(i, 13) : at(j), at(i), 4));
  for (const [i, j] of dampers) {
    if (j === null) out.frame.push(ground(polar(i, rim, -0.1), polar(i, rim, 0.1)));
    const rest = j === null ? rim - radius : along(polar(i, radius), polar(j, radius))[0];
    out.dampers.push(dashpot(j === null ? polar(i, rim) : at(j), at(i), rest));
  }
  masses.forEach((mass, i) => {
    (mass ? out.masses : out.nodes).push(disc(...at(i), mass ? 5 + 10 * Math.sqrt(mass) : 4));
    out.labels.push([...polar(i, radius + 30, 0.22), i + 1]);
  });
}

function building({ masses, dampers }, u, out) {
  const [base, span] = [HEIGHT - 14, 120];
  const storey = (base - 14) / masses.length;
  const corner = (i, side) => [WIDTH / 2 + (side * span) / 2 + (i < 0 ? 0 : 32 * u[i]), base - storey * (i + 1)];
  out.frame.push(ground([WIDTH / 2 - span, base], [WIDTH / 2 + span, base]));
  masses.forEach((_, i) => {
    for (const side of [-1, 1]) {
      const [[x0, y0], [x1, y1]] = [corner(i - 1, side), corner(i, side)];
      out.springs.push(`M${x0} ${y0}C${x0} ${y0 - storey / 2} ${x1} ${y1 + storey / 2} ${x1} ${y1}`);
    }
    out.masses.push(box(...corner(i, 0), span + 14, 10));
    out.labels.push([WIDTH / 2 - span - 10, corner(i, 0)[1], i + 1]);
  });
  for (const [i, j] of dampers) {
    const [lower, upper] = j === null ? [-1, i] : [i, j];
    out.dampers.push(dashpot(corner(lower, -1), corner(upper, 1), Math.hypot(span, storey * (upper - lower))));
  }
}

const lengthwise = (position) => 24 + position * (WIDTH - 48);

function supports(ends, y, out) {
  ends.forEach((end, side) => {
    const [x, up] = [lengthwise(side), side ? 24 : -24];
    if (end === "fixed") out.frame.push(ground([x, y + up], [x, y - up]));
    if (end === "pinned") out.frame.push(`M${x} ${y}l-9 16h18z`, ground([x - 14, y + 16], [x + 14, y + 16]));
  });
}

function groundedDamper(x, top, floor, rest, out) {
  out.dampers.push(dashpot([x, floor], [x, top], rest));
  out.frame.push(ground([x - 10, floor], [x + 11, floor]));
}

/** A damper between two points, hung below them. */
function linkDamper([p, q], level, out) {
  out.dampers.push(polyline([p, [p[0], level]]), polyline([q, [q[0], level]]));
  out.dampers.push(dashpot([p[0], level], [q[0], level], Math.abs(q[0] - p[0])));
}

/** Places too close to draw apart, as [place, how many]. */
function crowds(places) {
  const found = [];
  for (const x of places.toSorted((a, b) => a - b)) {
    if (x - found.at(-1)?.[0] < 14) found.at(-1)[1]++;
    else found.push([x, 1]);
  }
  return found;
}

/** The displacement along the axis is drawn twice: as sliding stripes, and as a graph. */
function rod({ masses, positions, ends, dampers }, u, out) {
  const [y, graph, stripes] = [178, 72, Math.min(positions.length, 48)];
  out.guides.push(polyline([[lengthwise(0), graph], [lengthwise(1), graph]]));
  out.curve.push(polyline(positions.map((position, i) => [lengthwise(position), graph - 58 * u[i]])));
  const [left, right] = [0, 1].map((side) => lengthwise(side) + (ends[side] === "free" ? 8 * u.at(-side) : 0));
  out.frame.push(box((left + right) / 2, y, right - left, 22));
  for (let stripe = 1; stripe <= stripes; stripe++) {
    const i = Math.round((stripe * positions.length) / stripes) - 1;
    const x = lengthwise(positions[i]) + 8 * u[i];
    out.curve.push(polyline([[x, y - 10], [x, y + 10]]));
  }
  supports(ends, y, out);
  for (const [x, count] of crowds(dampers.filter(([, j]) => j === null).map(([i]) => lengthwise(positions[i])))) {
    groundedDamper(x, y + 11, HEIGHT - 12, HEIGHT - y - 23, out);
    if (count > 1) out.labels.push([x + 22, y + 42, `×${count}`]);
  }
  for (const pair of dampers.filter(([, j]) => j !== null)) {
    linkDamper(pair.map((i) => [lengthwise(positions[i]), y + 11]), y + 40, out);
  }
  masses.forEach((mass, i) => mass || out.nodes.push(disc(lengthwise(positions[i]), y - 19, 4)));
}

function beam({ positions, ends, dampers }, u, out) {
  const y = 90;
  const nodes = positions.map((position, i) => [lengthwise(position), y - 42 * u[i]]);
  const held = (side) => (ends[side] === "free" ? [] : [[lengthwise(side), y]]);
  out.guides.push(polyline([[lengthwise(0), y], [lengthwise(1), y]]));
  out.beam.push(smooth([...held(0), ...nodes, ...held(1)]));
  supports(ends, y, out);
  for (const [i, j] of dampers) {
    if (j === null) groundedDamper(nodes[i][0], nodes[i][1], HEIGHT - 14, HEIGHT - 14 - y, out);
    else linkDamper([nodes[i], nodes[j]], y + 70, out);
  }
}

function bars({ masses }, u, out) {
  const n = masses.length;
  const x = (i) => lengthwise((i + 0.5) / n);
  const y = (i) => MIDDLE - 8 - 100 * u[i];
  out.guides.push(polyline([[lengthwise(0), MIDDLE - 8], [lengthwise(1), MIDDLE - 8]]));
  masses.forEach((mass, i) => {
    out.curve.push(polyline([[x(i), MIDDLE - 8], [x(i), y(i)]]));
    if (n <= 60) (mass ? out.masses : out.nodes).push(disc(x(i), y(i), Math.min(7, 190 / n)));
    if (n <= 20 || i === 0 || (i + 1) % Math.ceil(n / 8) === 0) out.labels.push([x(i), HEIGHT - 10, i + 1]);
  });
}

const SYSTEMS = { chain, ring, building, rod, beam, bars, ...MACHINES };
