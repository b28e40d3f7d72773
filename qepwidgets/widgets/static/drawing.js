// Animates x(t) = Re(x·exp(λt)) in the browser, from a mode that is sent once.

const LAYERS = ["guides", "frame", "springs", "dampers", "curve", "beam", "masses", "nodes"];
const FRAME_MS = 40;
const PERIOD_S = 2;
const LOOP_S = 8;

function svgElement(tag, attributes = {}) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

/** exp(λt) as [re, im], slowed or sped up so that every mode can be watched, and started again and again. */
function phasor({ kind, rate: [decay, turn] }, seconds) {
  if (kind === "infinite") return [1, 0];
  if (kind === "zero") return [1 - ((seconds / 2) % 2), 0];
  const speed = turn ? (2 * Math.PI) / PERIOD_S : 1;
  const loop = decay ? Math.min(LOOP_S, 4 / Math.abs(decay * speed) + 0.5) : Infinity;
  const t = (seconds % loop) * speed;
  const size = Math.exp(decay * (decay > 0 ? t - loop * speed : t));
  return [size * Math.cos(turn * t), size * Math.sin(turn * t)];
}

const svgLabel = ([x, y, text]) => Object.assign(svgElement("text", { x, y }), { textContent: text });

/** The renderer of flat drawings, with the same parts as `meshView`. */
function flatView() {
  const svg = svgElement("svg", { viewBox: `0 -14 ${WIDTH} ${HEIGHT + 28}`, role: "img" });
  const paths = LAYERS.map((layer) => svg.appendChild(svgElement("path", { class: `qep-${layer}` })));
  const numbers = svg.appendChild(svgElement("g"));
  let content, labelled;
  const show = (next) => {
    [content, labelled] = [next, false];
    svg.style.setProperty("--mode", content.colour);
    svg.setAttribute("aria-label", content.caption);
  };
  const paint = ([c, s]) => {
    const u = content.mode.re.map((re, i) => re * c - content.mode.im[i] * s);
    const out = Object.fromEntries([...LAYERS, "labels"].map((layer) => [layer, []]));
    SYSTEMS[content.style](content, u, out);
    LAYERS.forEach((layer, i) => paths[i].setAttribute("d", out[layer].join("")));
    if (!labelled) numbers.replaceChildren(...out.labels.map(svgLabel));
    labelled = true;
  };
  return { node: svg, show, paint };
}

function render({ model, el }) {
  const { body, header, frame } = card(model, el);
  const views = {};
  let view, content, timer, waiting, started, onScreen = false;
  let playing = !matchMedia("(prefers-reduced-motion: reduce)").matches;

  const paint = () => view.paint(playing ? phasor(content, (performance.now() - started) / 1000) : [1, 0]);
  // In a frame of the browser's, so that a slow graphics card gets no more than it can draw.
  const paintSoon = () => {
    if (document.hidden || page.pending) return; // Frames never delay the answer to a control.
    waiting ??= requestAnimationFrame(() => {
      waiting = null;
      paint();
    });
  };
  const schedule = () => {
    clearInterval(timer);
    toggle.textContent = playing ? "Pause" : "Play";
    if (playing && onScreen && content) timer = setInterval(paintSoon, FRAME_MS);
  };
  const toggle = button("", () => {
    playing = !playing;
    started = performance.now();
    if (content) paint();
    schedule();
  });

  el.classList.add("qep-drawing");
  header.append(toggle);
  follow(model, el, (next) => {
    const wanted = next.style === "mesh" ? (views.mesh ??= meshView(model)) : (views.flat ??= flatView());
    if (wanted !== view) body.replaceChildren(wanted.node);
    [view, content, started] = [wanted, next, performance.now()];
    frame(content);
    view.show(content);
    paint();
    schedule();
  });
  const scrolled = new IntersectionObserver((entries) => {
    onScreen = entries.at(-1).isIntersecting;
    schedule();
  });
  scrolled.observe(body);
  return () => {
    scrolled.disconnect();
    clearInterval(timer);
    views.mesh?.close();
  };
}

export default { render };
