// A mesh in three dimensions: turning it, clicking on its nodes, and the marks that lie over it.

// The largest displacement, as a share of the mesh's radius.
const SWING = 0.14;
const FIRST_VIEW = { yaw: -0.6, pitch: 0.35, zoom: 1 };
const RADIANS_PER_PIXEL = 0.01;
const KEY_PIXELS = 15;
// A press that moves no further than this is a click, and a node counts as hit within that many pixels.
const CLICK_PIXELS = 4;
const HIT_PIXELS = 14;
const DAMPER_PIXELS = 44;
const MOST_SUPPORT_MARKS = 300;

const dotProduct = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** The screen's axes to the right, upwards and towards the viewer. The model's z stays upright. */
function screenAxes({ yaw, pitch }) {
  const [c, s, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
  return [[c, -s, 0], [s * sp, c * sp, cp], [-s * cp, -c * cp, sp]];
}

/** How far the mesh reaches from the z axis, and along it. */
function reachOf({ positions }) {
  let [across, up] = [0, 0];
  for (let i = 0; i < positions.length; i += 3) {
    across = Math.max(across, Math.hypot(positions[i], positions[i + 1]));
    up = Math.max(up, Math.abs(positions[i + 2]));
  }
  return { across, up };
}

/** The node to select for a click: of the face in front, or else of the bars and dots nearby. */
function nodeAt([x, y], mesh, project) {
  const points = mesh.numbers.map((_, i) => project(i));
  const distance = (i) => Math.hypot(points[i][0] - x, points[i][1] - y);
  const nearest = (nodes) => nodes.reduce((best, i) => (distance(i) < distance(best) ? i : best));
  let front = null;
  for (let t = 0; t < mesh.triangles.length; t += 3) {
    const corners = mesh.triangles.slice(t, t + 3);
    const [a, b, c] = corners.map((i) => points[i]);
    const area = (p, q) => (p[0] - x) * (q[1] - y) - (q[0] - x) * (p[1] - y);
    const areas = [area(b, c), area(c, a), area(a, b)];
    const whole = areas[0] + areas[1] + areas[2];
    if (!whole || areas.some((part) => part * whole < 0)) continue;
    const depth = dotProduct(areas, [a[2], b[2], c[2]]) / whole;
    if (!front || depth > front.depth) front = { depth, corners };
  }
  const others = front ? [...mesh.bars, ...mesh.dots].filter((i) => points[i][2] >= front.depth) : [...points.keys()];
  const candidates = [...(front?.corners ?? []), ...others.filter((i) => distance(i) <= HIT_PIXELS)];
  return candidates.length ? nearest(candidates) : null;
}

/** The node that a key selects: Enter the one that moves most, and Page Up and Page Down those beside the selected one. */
function nodeFor(key, { numbers }, { re, im, node }) {
  const step = { PageUp: 1, PageDown: -1 }[key];
  if (step && node !== null) return (node + step + numbers.length) % numbers.length;
  if (!step && key !== "Enter") return null;
  const sizes = numbers.map((_, i) => Math.hypot(...re.slice(3 * i, 3 * i + 3), ...im.slice(3 * i, 3 * i + 3)));
  return sizes.reduce((most, size, i) => (size > sizes[most] ? i : most), 0);
}

/** Supports, dampers, the selected node and the axes, as SVG path data and labels. */
function marksOf(mesh, content, project, axes, height) {
  const stride = Math.ceil(mesh.supports.length / MOST_SUPPORT_MARKS);
  const supports = mesh.supports.filter((_, k) => k % stride === 0).map((i) => `M${point(project(i))}l-4 8h8z`);
  const dampers = content.dampers.map(({ start, end, axis }) => {
    const [from, rest] = [project(start), project(start, [0, 0])];
    if (end !== null) return dashpot(from, project(end), along(rest, project(end, [0, 0]))[0], 4);
    // Along its axis as that appears on the screen, and away from the middle of the structure.
    const outward = Math.sign(dotProduct(axis, mesh.positions.slice(3 * start, 3 * start + 3))) || 1;
    const [, at] = along(rest, [rest[0] + outward * dotProduct(axes[0], axis) + 1e-6, rest[1] - outward * dotProduct(axes[1], axis)]);
    return dashpot(at(DAMPER_PIXELS), from, DAMPER_PIXELS, 4) + ground(at(DAMPER_PIXELS, 9), at(DAMPER_PIXELS, -9));
  });
  const origin = [26, height - 24];
  const tip = (k, length) => [origin[0] + length * axes[0][k], origin[1] - length * axes[1][k]];
  const labels = ["x", "y", "z"].map((name, k) => [...tip(k, 23), name]);
  const chosen = content.node === null ? null : project(content.node);
  if (chosen) labels.push([chosen[0], chosen[1] - 16, `node ${mesh.numbers[content.node]}`]);
  return {
    supports: supports.join(""),
    dampers: dampers.join(""),
    frame: [0, 1, 2].map((k) => polyline([origin, tip(k, 15)])).join(""),
    chosen: chosen ? disc(chosen[0], chosen[1], 6) : "",
    labels,
  };
}

/** Dragging, the arrow keys, + and −, and the wheel with Ctrl move the `camera`. A plain wheel scrolls the page. */
function steer(stage, camera, moved, clicked) {
  let last, travelled;
  const turnBy = (dx, dy) => {
    camera.yaw += dx * RADIANS_PER_PIXEL;
    camera.pitch = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, camera.pitch + dy * RADIANS_PER_PIXEL));
    moved();
  };
  const zoomBy = (factor) => {
    camera.zoom = Math.max(0.5, Math.min(20, camera.zoom * factor));
    moved();
  };
  stage.addEventListener("pointerdown", (event) => {
    stage.setPointerCapture(event.pointerId);
    [last, travelled] = [event, 0];
  });
  stage.addEventListener("pointermove", (event) => {
    if (!stage.hasPointerCapture(event.pointerId)) return;
    const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
    [last, travelled] = [event, travelled + Math.hypot(dx, dy)];
    if (travelled > CLICK_PIXELS) turnBy(dx, dy);
  });
  stage.addEventListener("click", (event) => {
    const box = stage.getBoundingClientRect();
    if (travelled <= CLICK_PIXELS) clicked([event.clientX - box.left, event.clientY - box.top]);
  });
  stage.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.15 : 1 / 1.15);
  });
  stage.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[event.key];
    if (event.ctrlKey || event.metaKey || !(step || factor)) return;
    event.preventDefault();
    if (step) turnBy(KEY_PIXELS * step[0], KEY_PIXELS * step[1]);
    else zoomBy(factor);
  });
}

/** A renderer for drawing.js: `show(content)` takes a mode, and `paint([c, s])` draws Re(x·(c + is)). */
function meshView(model) {
  const canvas = element("canvas");
  const svg = svgElement("svg");
  const legend = element("div", { className: "qep-ramp" }, "still", element("i"), "moves most");
  const stage = element("div", { className: "qep-stage", tabIndex: 0, role: "application" }, canvas, svg, legend);
  const layers = ["supports", "dampers", "frame", "chosen"];
  const paths = layers.map((layer) => svg.appendChild(svgElement("path", { class: `qep-${layer}` })));
  const labels = svg.appendChild(svgElement("g"));
  const camera = { ...FIRST_VIEW };
  let [surface, size, phase] = [surfaceOn(canvas), [0, 0], [0, 0]];
  let mesh, reach, content, project;
  if (!surface) {
    const node = element("p", { className: "qep-error" }, "This drawing needs WebGL 2, which the browser lacks or has switched off.");
    return { node, show: () => {}, paint: () => {}, close: () => {} };
  }

  const paint = (phasor = phase.map((part) => part / SWING)) => {
    phase = phasor.map((part) => SWING * part);
    if (!surface || !content || !size[0]) return;
    const axes = screenAxes(camera);
    const tall = reach.up * Math.cos(camera.pitch) + reach.across * Math.abs(Math.sin(camera.pitch));
    const scale = camera.zoom * Math.min(size[0] / 2 / (reach.across + SWING), (size[1] / 2 - 10) / (tall + SWING / 2));
    project = (i, [c, s] = phase) => {
      const place = [0, 1, 2].map((k) => mesh.positions[3 * i + k] + content.re[3 * i + k] * c - content.im[3 * i + k] * s);
      return [size[0] / 2 + scale * dotProduct(axes[0], place), size[1] / 2 - scale * dotProduct(axes[1], place), dotProduct(axes[2], place)];
    };
    surface.paint(axes, (scale * canvas.width) / size[0], phase);
    const marks = marksOf(mesh, content, project, axes, size[1]);
    layers.forEach((layer, i) => paths[i].setAttribute("d", marks[layer]));
    labels.replaceChildren(...marks.labels.map(svgLabel));
    stage.dataset.frames = Number(stage.dataset.frames ?? 0) + 1;
  };
  const show = (next) => {
    if (next.mesh !== content?.mesh) {
      mesh = unpack(model.get("_mesh_text"), model.get("_mesh_numbers"));
      reach = reachOf(mesh);
      surface?.setMesh(mesh);
    }
    content = next;
    surface?.setMode(content);
    stage.ariaLabel = `${content.caption} The arrow keys turn the drawing, + and − zoom, and Home undoes that. Enter, Page Up and Page Down select a node.`;
  };

  keepKeys(stage);
  const select = latestOnly(model, "node");
  const turnBack = () => Object.assign(camera, FIRST_VIEW) && paint();
  steer(stage, camera, paint, (where) => {
    const node = project ? nodeAt(where, mesh, project) : null;
    if (node !== null) select(mesh.numbers[node]);
  });
  stage.addEventListener("dblclick", turnBack);
  stage.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    const node = nodeFor(event.key, mesh, content);
    if (node !== null) select(mesh.numbers[node]);
    else if (event.key === "Home") turnBack();
    else return;
    event.preventDefault();
  });
  // A browser may take the context away, as when a page has many, and give it back later.
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", () => {
    const shown = content;
    [surface, content] = [surfaceOn(canvas), null];
    show(shown);
    paint();
  });
  const resized = new ResizeObserver(() => {
    size = [stage.clientWidth, stage.clientHeight];
    [canvas.width, canvas.height] = size.map((length) => Math.round(length * devicePixelRatio));
    paint();
  });
  resized.observe(stage);
  const close = () => {
    resized.disconnect();
    surface?.close();
  };
  return { node: stage, show, paint, close };
}
