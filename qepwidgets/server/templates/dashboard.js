// The life of a page around its widgets: the loading screen, and the notice when its kernel is gone.
const qepPage = (() => {
  const POLL_MS = 3000;
  const SLOW_MS = 10000;
  const WIDGET_VIEW = "application/vnd.jupyter.widget-view+json";
  const ANYWIDGET_START_MS = 2000;
  const PATIENT_START_MS = 300000;
  const byId = (id) => document.getElementById(id);
  const dark = document.documentElement.dataset.theme === "dark";

  Object.assign(document.body.dataset, {
    jpThemeLight: String(!dark),
    jpThemeName: dark ? "JupyterLab Dark" : "JupyterLab Light",
  });
  document.body.classList.add(dark ? "theme-dark" : "theme-light");
  byId(dark ? "qep-theme-light" : "qep-theme-dark").remove();
  byId("qep-ended").querySelector("button").onclick = () => location.reload();
  byId("qep-capped").querySelector("button").onclick = () => (byId("qep-capped").hidden = true);
  const slow = setTimeout(() => {
    byId("qep-loading-text").textContent = "Still working. This takes longer when many arrive at once.";
  }, SLOW_MS);

  // anywidget drops for good each widget that has not started after 2 s, which a slow or busy device exceeds.
  const abortAfter = AbortSignal.timeout.bind(AbortSignal);
  AbortSignal.timeout = (ms) => abortAfter(ms === ANYWIDGET_START_MS ? PATIENT_START_MS : ms);

  function say(text) {
    const notice = byId("qep-ended");
    notice.hidden = !text;
    if (notice.firstElementChild.textContent !== text) notice.firstElementChild.textContent = text;
    byId("rendered_cells").style.filter = text ? "grayscale(1)" : ""; // Its results stay readable.
  }

  function reveal() {
    clearTimeout(slow);
    byId("qep-loading")?.remove();
  }

  async function until(condition) {
    while (!condition()) await new Promise((resolve) => setTimeout(resolve, 20));
  }

  // Widgets are shown only once all their models have come from the kernel. Voilà would ask for them at
  // once, and a request that a slow device cannot answer within 2 s ends in "model not found".
  async function showWidgets() {
    await until(() => window.jupyterapp);
    const manager = await window.jupyterapp.widgetManagerPromise.promise;
    await until(() => manager.restoredStatus);
    const shown = [...document.querySelectorAll(".qep-cell[data-model]")].map((cell) => {
      const renderer = manager.rendermime.createRenderer(WIDGET_VIEW);
      renderer.addClass("jp-OutputArea-output");
      renderer.constructor.attach(renderer, cell);
      return renderer.renderModel({ data: { [WIDGET_VIEW]: { model_id: cell.dataset.model } } });
    });
    await Promise.all(shown);
  }

  async function kernelState(url) {
    try {
      const reply = await fetch(url, { cache: "no-store" });
      const { connections, cuts, why } = await reply.json().catch(() => ({}));
      if (reply.status === 404 || reply.status === 403) return { state: "ended", why };
      return { state: connections > 0 ? "connected" : "unconnected", cuts, why };
    } catch {
      return { state: "unreachable" };
    }
  }

  function sayEnded(why, otherwise) {
    reveal();
    say(why ? `${why} The page had to be ended for that. Reload it to go on; a model must be uploaded again.` : otherwise);
  }

  async function watch(url, wasConnected = false, cutsShown = 0) {
    const { state, cuts = cutsShown, why } = await kernelState(url);
    if (state === "ended") {
      sayEnded(why, "This page has ended: it lay unused for long, or its computation stopped. Reload it to go on.");
      return;
    }
    if (cuts > cutsShown && why) {
      byId("qep-capped").firstElementChild.textContent = `${why} It was stopped. Try a smaller model.`;
      byId("qep-capped").hidden = false;
    }
    const lost = state === "unreachable" || (state === "unconnected" && wasConnected);
    say(lost ? "The connection to the server is lost. If it does not come back, reload the page." : "");
    setTimeout(watch, POLL_MS, url, wasConnected || state === "connected", cuts);
  }

  // Voilà's front end calls this once it runs.
  window.cellLoaded = true;
  window.voila_finish = () => showWidgets().finally(reveal);

  return {
    watch: (url) => setTimeout(watch, POLL_MS, url),
    fail: (why) => sayEnded(why, "This page could not be started. Reload it to try again."),
  };
})();
