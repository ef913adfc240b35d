// Draws the page's charts. An element's data-by lists the ids of the controls that choose its chart, or its child.
const charts = JSON.parse(document.getElementById("charts").textContent);
const options = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
const byId = id => document.getElementById(id);
const controlsOf = element => (element.dataset.by ?? "").split(" ").filter(Boolean);
const chosen = element => controlsOf(element).reduce((choices, id) => choices[byId(id).value], charts[element.id]);

// Draws the element's chosen chart with any extra traces. An element that is no chart shows only its chosen child.
function show(element, extraTraces = []) {
  if (!element.classList.contains("chart")) {
    return [...element.children].forEach((child, index) => child.hidden = index != byId(element.dataset.by).value);
  }
  const { data, layout } = chosen(element);
  const zoom = { uirevision: layout.uirevision ?? byId(controlsOf(element)[0])?.value };
  element.style.height = `${layout.height}px`;
  return Plotly.react(element, [...data, ...extraTraces], { ...structuredClone(layout), ...zoom }, options);
}

// Highlights one train's trips in the time-distance diagram, or removes the highlight if no train is given.
function follow(train) {
  const diagram = byId("diagram"), path = { x: [], y: [] };
  for (const trace of chosen(diagram).data) {
    trace.customdata?.forEach(([trainOfPoint], index) => {
      if (trainOfPoint === train) { path.x.push(trace.x[index]); path.y.push(trace.y[index]); }
    });
  }
  byId("let-go").hidden = !train;
  const line = { color: "#D55E00", width: 4 };
  show(diagram, train ? [{ ...path, line, name: train, mode: "lines", hoverinfo: "skip" }] : []);
}

const shown = [...document.querySelectorAll(".chart, [data-by]")];
document.addEventListener("input", ({ target }) => {
  if (target.id === "time") byId("time-shown").value = JSON.parse(target.dataset.times)[target.value];
  if (["line", "timetable"].includes(target.id)) byId("let-go").hidden = true;
  shown.filter(element => controlsOf(element).includes(target.id)).forEach(element => show(element));
});
Promise.all(shown.map(element => show(element))).then(() => {
  byId("diagram")?.on("plotly_click", ({ points }) => follow(points[0].customdata?.[0]));
  byId("let-go")?.addEventListener("click", () => follow(null));
  if (byId("map")) {
    placeMapLabels();
    byId("map").on("plotly_afterplot", placeMapLabels);
  }
  document.body.dataset.ready = "";
});
