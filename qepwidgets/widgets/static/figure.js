// Draws a plotly figure's JSON.

const TOUCH = matchMedia("(pointer: coarse)");
const CONFIG = {
  displaylogo: false,
  typesetMath: false,
  doubleClick: "reset",
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { format: "svg" },
};
const WITHOUT_ZOOM = { ...CONFIG, modeBarButtons: [["toImage"]] };
const configFor = ({ xaxis, yaxis }) => (xaxis?.fixedrange && yaxis?.fixedrange ? WITHOUT_ZOOM : CONFIG);

/** A copy of the figure, whose ink and paper have the colours of the page's theme. */
function themed(figure, { ink, paper }, { color, backgroundColor }) {
  const copy = (value) => {
    if (value === null || typeof value !== "object") return value === ink ? color : value === paper ? backgroundColor : value;
    if (Array.isArray(value)) return value.map(copy);
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item)]));
  };
  const result = copy(figure);
  if (TOUCH.matches) result.layout.dragmode = false;
  return result;
}

/** Report the abscissa under the pointer while it is dragged across the plot, and with `both` the ordinate too. */
function reportDrags(plot, send, both) {
  const between = ([low, high], share) => low + (high - low) * Math.min(1, Math.max(0, share));
  const report = ({ clientX, clientY }) => {
    const area = plot.querySelector(".nsewdrag").getBoundingClientRect();
    const x = between(plot.layout.xaxis.range, (clientX - area.left) / area.width);
    send(...(both ? [x, between(plot.layout.yaxis.range, (area.bottom - clientY) / area.height)] : [x]));
  };
  plot.classList.add(both ? "qep-pointable" : "qep-draggable");
  plot.addEventListener("pointerdown", (event) => {
    if (!event.target.classList.contains("nsewdrag")) return;
    plot.setPointerCapture(event.pointerId);
    report(event);
  });
  plot.addEventListener("pointermove", (event) => plot.hasPointerCapture(event.pointerId) && report(event));
}

/** Whether the markers of any trace carry the index that a click selects. */
const isSelectable = ({ data }) => data.some(({ customdata }) => Number.isInteger(customdata?.[0]?.[0]));

/** Let the keys go through the markers that a click can select, and have a screen reader say where they are. */
function selectByKeys(model, plot) {
  const moves = { ArrowRight: "next", ArrowUp: "next", ArrowLeft: "back", ArrowDown: "back", PageUp: "leap", PageDown: "leap back", Home: "first", End: "last" };
  const said = element("span", { className: "qep-unseen", role: "status" });
  const send = latestOnly(model, "arrow");
  Object.assign(plot, { tabIndex: 0, role: "application" });
  plot.setAttribute("aria-description", "The arrow keys select a marker.");
  plot.after(said);
  keepKeys(plot);
  model.on("msg:custom", ({ type, text }) => type === "selected" && document.activeElement === plot && (said.textContent = text));
  plot.addEventListener("keydown", (event) => {
    if (event.target !== plot || !moves[event.key] || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    send(moves[event.key]);
  });
}

/** To a screen reader the layers of a plot are one picture, and its tools stand beside that. */
function nameLayers(plot) {
  const [picture, ...others] = plot.querySelectorAll(".main-svg");
  Object.assign(picture ?? {}, { role: "img", ariaLabel: plot.ariaLabel });
  for (const layer of others) layer.ariaHidden = "true";
}

/** A plot takes long to draw for the first time. Each waits for the one before it to be on the screen. */
function myTurn() {
  const turn = page.lastTurn;
  page.lastTurn = Promise.resolve(turn).then(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))));
  return turn;
}

function render({ model, el }) {
  const { body, frame } = card(model, el);
  const plot = element("div", { role: "group" });
  let Plotly, content, drawing, stale, scaffold, last, theme, traces = [], size = {};
  el.classList.add("qep-figure");
  body.append(plot);

  const listen = () => {
    plot.on("plotly_click", ({ points }) => {
      const index = points.map((point) => point.customdata?.[0]).find(Number.isInteger);
      if (index !== undefined) request(model, "select", [index]);
    });
    plot.on("plotly_relayout", () => content.figure.data.some(({ type }) => type === "scattergl") && redraw());
    if (content.draggable) reportDrags(plot, latestOnly(model, "drag"), content.draggable === "xy");
  };
  const draw = async () => {
    if (stale && Plotly && !size.width) measure();
    if (!stale || drawing || !Plotly || !size.width) return;
    const first = !plot.data;
    drawing = true;
    if (first) await myTurn();
    if (!Plotly) return;
    const figure = themed(content.figure, content.colours, theme);
    Object.assign(figure.layout, size);
    // A user's zoom lasts for as long as the figure's revision.
    const zoomed = !first && figure.layout.uirevision === plot.layout.uirevision;
    figure.data = traces = inPlaceOf(traces, thinned(figure, zoomed ? plot.layout : figure.layout));
    [last, scaffold] = [scaffold, scaffoldOf(figure)];
    stale = false;
    try {
      if (!scaffold || scaffold !== last || !movePoints(Plotly, plot, figure)) {
        delete plot._fullLayout?._skipDefaults; // in case the last move has not been drawn
        await Plotly.react(plot, figure.data, figure.layout, configFor(figure.layout));
        nameLayers(plot);
        if (plot.role === "group" && isSelectable(figure)) selectByKeys(model, plot);
      }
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
    draw();
  };

  follow(model, el, (next) => {
    content = next;
    frame(content);
    plot.ariaLabel = content.title ?? model.get("title");
    body.style.height = `${content.figure.layout.height}px`;
    redraw();
  });
  loadPlotly(model).then(
    (library) => {
      Plotly = library;
      redraw();
    },
    (error) => {
      body.replaceWith(element("p", { className: "qep-error", role: "alert" }, error.message));
      el.ariaBusy = "false";
    },
  );

  // Size and colours are noted here, as reading them at each step would make the browser lay out the page again.
  const measure = () => {
    const { color, backgroundColor } = getComputedStyle(el);
    const before = JSON.stringify([size, theme]);
    [size, theme] = [{ width: body.clientWidth, height: body.clientHeight }, { color, backgroundColor }];
    if (size.width && (stale || before !== JSON.stringify([size, theme]))) {
      el.ariaBusy = String(Boolean(content));
      setTimeout(redraw);
    }
  };
  const resized = new ResizeObserver(measure);
  const rethemed = new MutationObserver(() => requestAnimationFrame(measure)); // JupyterLab hides itself for a moment
  resized.observe(body);
  rethemed.observe(document.body, { attributeFilter: ["data-jp-theme-light"] });
  return () => {
    resized.disconnect();
    rethemed.disconnect();
    Plotly?.purge(plot);
    Plotly = null;
  };
}

export default { render };
