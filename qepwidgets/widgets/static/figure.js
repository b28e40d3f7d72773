// Draws a plotly figure's JSON. plotly.js comes from the page if it has it, and otherwise once from the kernel.

const ASK_AGAIN_MS = 5000;
const OFF_SCREEN_DELAY_MS = 250;
const IN_VIEW = 0.5;
const CONFIG = {
  displaylogo: false,
  typesetMath: false,
  doubleClick: "reset",
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { format: "svg" },
};

function loadPlotly(model) {
  globalThis.qepPlotly ??= new Promise((resolve) => (page.gotPlotly = resolve));
  // Ask again after a while: the widget that asked first may belong to a kernel that is gone.
  if (page.gotPlotly && !(Date.now() - page.askedAt < ASK_AGAIN_MS)) {
    page.askedAt = Date.now();
    model.on("msg:custom", (message, buffers) => {
      if (message.type !== "plotly" || !page.gotPlotly) return;
      const resolve = page.gotPlotly;
      page.gotPlotly = null;
      const src = URL.createObjectURL(new Blob(buffers, { type: "text/javascript;charset=utf-8" }));
      document.head.append(element("script", { src, onload: () => resolve(globalThis.Plotly) }));
    });
    model.send({ type: "plotly" });
  }
  return globalThis.qepPlotly;
}

/** Give the figure's ink and paper the colours of the page's theme. */
function themed(figure, { ink, paper }, el) {
  const style = getComputedStyle(el);
  const text = JSON.stringify(figure).replaceAll(ink, style.color).replaceAll(paper, style.backgroundColor);
  const result = JSON.parse(text);
  if (matchMedia("(pointer: coarse)").matches) result.layout.dragmode = false;
  return result;
}

/** Report the abscissa under the pointer while it is dragged across the plot. */
function reportDrags(plot, send) {
  const report = (event) => {
    const area = plot.querySelector(".nsewdrag").getBoundingClientRect();
    const [low, high] = plot.layout.xaxis.range;
    send(low + (high - low) * Math.min(1, Math.max(0, (event.clientX - area.left) / area.width)));
  };
  plot.classList.add("qep-draggable");
  plot.addEventListener("pointerdown", (event) => {
    if (!event.target.classList.contains("nsewdrag")) return;
    plot.setPointerCapture(event.pointerId);
    report(event);
  });
  plot.addEventListener("pointermove", (event) => plot.hasPointerCapture(event.pointerId) && report(event));
}

function render({ model, el }) {
  const { body, frame } = card(model, el);
  const plot = element("div", { role: "img", "aria-label": model.get("title") });
  let Plotly, content, timer, drawing, stale, onScreen = false;
  el.classList.add("qep-figure");
  body.append(plot);

  const listen = () => {
    plot.on("plotly_click", ({ points }) => {
      const index = points.map((point) => point.customdata?.[0]).find(Number.isInteger);
      if (index !== undefined) request(model, "select", [index]);
    });
    if (content.draggable) reportDrags(plot, latestOnly(model, "drag"));
  };
  const draw = async () => {
    if (!stale || drawing || !Plotly || !body.clientWidth) return;
    const first = !plot.data;
    const { data, layout } = themed(content.figure, content.colours, el);
    [stale, drawing] = [false, true];
    try {
      await Plotly.react(plot, data, { ...layout, width: body.clientWidth }, CONFIG);
    } finally {
      drawing = false;
    }
    if (first) listen();
    plot.dataset.drawn = Number(plot.dataset.drawn ?? 0) + 1;
    el.ariaBusy = String(stale);
    if (stale) draw();
  };
  const redraw = () => {
    stale = Boolean(content);
    el.ariaBusy = String(stale);
    // Plots in view go first, and the others follow a few times a second.
    if (onScreen) return draw();
    timer ??= setTimeout(() => {
      timer = null;
      draw();
    }, OFF_SCREEN_DELAY_MS);
  };

  follow(model, el, (next) => {
    content = next;
    frame(content);
    body.style.height = `${content.figure.layout.height}px`;
    redraw();
  });
  loadPlotly(model).then((library) => {
    Plotly = library;
    redraw();
  });

  const resized = new ResizeObserver(() => (stale || body.clientWidth !== plot.layout?.width) && setTimeout(redraw));
  const scrolled = new IntersectionObserver(
    (entries) => {
      onScreen = entries.at(-1).intersectionRatio >= IN_VIEW;
      if (onScreen) draw();
    },
    { threshold: IN_VIEW },
  );
  const rethemed = new MutationObserver(redraw);
  resized.observe(body);
  scrolled.observe(body);
  rethemed.observe(document.body, { attributeFilter: ["data-jp-theme-light"] });
  return () => {
    for (const observer of [resized, scrolled, rethemed]) observer.disconnect();
    clearTimeout(timer);
    Plotly?.purge(plot);
  };
}

export default { render };
