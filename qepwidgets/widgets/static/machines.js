// The systems that a load makes unstable. Like those in systems.js, each draws itself for displacements u.

/** An arrow of this length, which points along `direction` and ends at `tip`. */
function arrow(tip, direction, length, out, label) {
  if (length < 1) return;
  const [, at] = along(tip, [tip[0] - direction[0], tip[1] - direction[1]]);
  const head = Math.min(9, length);
  out.frame.push(polyline([tip, at(length)]), polyline([at(head, -0.55 * head), tip, at(head, 0.55 * head)]));
  if (label) out.labels.push(label);
}

const loadLength = (load) => (load ? 14 + 42 * load : 0);
const coil = ([x, y]) => polyline(Array.from({ length: 31 }, (_, i) => [x + (12 + i / 3) * Math.cos(i / 3), y + (12 + i / 3) * Math.sin(i / 3)]));

function column({ positions, load, follower }, u, out) {
  const [x, foot, height] = [240, 244, 190];
  const nodes = [[x, foot], [x, foot - 1], ...positions.map((position, i) => [x + 44 * u[i], foot - height * position])];
  const [below, tip] = nodes.slice(-2);
  out.guides.push(polyline([[x, foot], [x, foot - height]]));
  out.frame.push(ground([x - 70, foot], [x + 70, foot]));
  out.beam.push(smooth(nodes));
  const direction = follower ? [below[0] - tip[0], below[1] - tip[1]] : [0, 1];
  arrow([tip[0], tip[1] - 5], direction, loadLength(load), out, [x + 145, 205, follower ? "the load follows the tip" : "the load stays upright"]);
}

function pendulum({ load }, u, out) {
  const [base, length] = [[240, 238], 88];
  const end = ([x, y], angle, far = length) => [x + far * Math.sin(0.4 * angle), y - far * Math.cos(0.4 * angle)];
  const knee = end(base, u[0]);
  const tip = end(knee, u[1]);
  out.guides.push(polyline([base, [base[0], base[1] - 2 * length]]));
  out.frame.push(ground([base[0] - 70, base[1]], [base[0] + 70, base[1]]));
  out.springs.push(coil(base), coil(knee));
  out.beam.push(polyline([base, knee, tip]));
  out.masses.push(disc(...knee, 11), disc(...tip, 8));
  out.nodes.push(disc(...base, 4));
  arrow(end(tip, u[1], 11), [knee[0] - tip[0], knee[1] - tip[1]], loadLength(load), out, [385, 205, "the load follows the rod"]);
}

/** From the side and a little from ahead, and beside that along the shaft, where the whirl shows as an orbit. */
function rotor({ load, mode }, [x, y, slopeX, slopeY], out) {
  const [left, right, level, front] = [24, 316, 125, 412];
  const seen = (axial, across, up) => [axial + 0.35 * across, level - up - 0.12 * across];
  const middle = (left + right) / 2;
  const shaft = Array.from({ length: 17 }, (_, i) => {
    const [bow, twist] = [26 * Math.sin((Math.PI * i) / 16), -14 * Math.sin((Math.PI * i) / 8)];
    return seen(left + ((right - left) * i) / 16, bow * x + twist * slopeX, bow * y + twist * slopeY);
  });
  const rim = Array.from({ length: 32 }, (_, i) => {
    const [c, s] = [62 * Math.cos((Math.PI * i) / 16), 62 * Math.sin((Math.PI * i) / 16)];
    return seen(middle - 0.3 * (c * slopeX + s * slopeY), 26 * x + c, 26 * y + s);
  });
  out.guides.push(polyline([[left, level], [right, level]]));
  for (const at of [left, right]) out.frame.push(`M${at} ${level}l-9 16h18z`, ground([at - 14, level + 16], [at + 14, level + 16]));
  out.beam.push(smooth(shaft));
  out.masses.push(`${polyline(rim)}z`);

  const size = (i) => Math.hypot(mode.re[i], mode.im[i], mode.re[i + 1], mode.im[i + 1]);
  const first = size(0) >= size(2) ? 0 : 2;
  const orbit = Array.from({ length: 33 }, (_, i) => {
    const part = (k) => mode.re[k] * Math.cos((Math.PI * i) / 16) - mode.im[k] * Math.sin((Math.PI * i) / 16);
    return [front + 36 * part(first), level - 36 * part(first + 1)];
  });
  const [across, up] = first ? [slopeX, slopeY] : [x, y];
  out.guides.push(polyline(orbit));
  out.masses.push(disc(front + 36 * across, level - 36 * up, 6));
  out.labels.push([front, level + 66, first ? "orbit of the tilt" : "orbit of the centre"]);
  if (load) arrow([front - 8 - 22 * load, level - 56], [-1, 0], 16 + 44 * load, out, [front, level - 72, "spin"]);
}

function brake({ load }, [sideways, up], out) {
  const [x, y, surface] = [240 + 20 * sideways, 120 - 16 * up, 212];
  out.frame.push(ground([90, 90], [90, 150]), ground([318, 6], [354, 42]), polyline([[110, surface], [390, surface]]));
  out.springs.push(spring([90, 120], [x - 32, y]), spring([336, 24], [x + 32, y - 26]), spring([x, y + 26], [x, surface - 8]));
  out.masses.push(box(x, y, 64, 52));
  out.nodes.push(box(x, surface - 4, 44, 8));
  arrow([300, surface + 18], [1, 0], 100, out, [250, surface + 36, "the surface moves"]);
  arrow([x + 26 + 50 * load, surface - 8], [1, 0], 50 * load, out, [356, surface - 22, "friction"]);
}

const MACHINES = { column, pendulum, rotor, brake };
