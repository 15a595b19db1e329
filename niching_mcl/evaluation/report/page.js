// Fills the page from its data.

const RUN_COLOURS = [
  "#0b5cd5", "#e0670b", "#7a3fc4", "#0e8f8f", "#b0265f", "#6b7a12",
  "#1c2430", "#d94fc0", "#8a5a2b", "#4fa8f0", "#c9a400", "#7b8694",
];
const MAX_DOUBTS = 10;

const data = JSON.parse(byId("data").textContent);
const { summary } = data;
const runs = data.runs.map((run, i) => ({ ...run, name: summary.runs[i].strategy, style: RUN_COLOURS[i % 12] }));

const short = (value) => String(Number(value.toPrecision(3)));
const lengthText = (metres) => (metres < 1 ? `${short(100 * metres)} cm` : `${short(metres)} m`);

function writeHeader() {
  const name = summary.bag.split(/[/\\]/).filter(Boolean).slice(-2).join("/") || summary.bag;
  document.title = byId("title").textContent = `Replay of ${name}`;
  const facts = [`${summary.scans.toLocaleString("en")} scans`, clockText(summary.duration), lengthText(summary.distance)];
  if (runs.length === 1) {
    const [{ time_in_state: times, reference, scan_fit: fit }] = summary.runs;
    facts.push(`localized ${((100 * times.localized) / (summary.duration || 1)).toFixed(1)}% of the time`);
    if (reference) facts.push(`position RMSE ${lengthText(reference.position_error.rmse)}`);
    if (fit) facts.push(`mean scan fit ${Math.round(100 * fit.mean)}%`);
  }
  byId("subtitle").textContent = facts.join(" · ");
  const faults = summary.runs[0].robot_faults;
  for (const { text, first, last } of faults) {
    append(byId("robot"), "li", `Robot, ${clockText(first)} to ${clockText(last)}: ${text}`);
  }
  const isFault = (warning) => faults.some(({ text }) => text === warning);
  summary.warnings.filter((warning) => !isFault(warning)).forEach((warning) => append(byId("warnings"), "li", warning));
}

function writeTables() {
  const head = append(append(byId("figures"), "thead"), "tr");
  for (const name of ["", ...runs.map((run) => run.name)]) {
    const cell = append(head, "th");
    name.split(/(?=_)/).forEach((part) => cell.append(part, document.createElement("wbr")));
  }
  const addRow = (body, label, cells, best = []) => {
    const row = append(body, "tr");
    append(row, "th", label);
    cells.forEach((cell, i) => append(row, "td", cell, best[i] ? "best" : ""));
  };
  const [figures, input] = ["figures", "input"].map((id) => append(byId(id), "tbody"));
  data.table.forEach((row) => addRow(figures, ...row));
  const { layout } = summary;
  Object.entries({
    Bag: summary.bag,
    Map: summary.map,
    Scans: layout.scan_topics.join(", ") + (summary.scans_left_out ? ` (${summary.scans_left_out} left out)` : ""),
    Odometry: `${layout.odom_frame} → ${layout.base_frame}, from ${layout.has_odometry ? (layout.odom_topic ?? "TF") : "the scans alone"}`,
    "First stamp": `${summary.first_stamp.toFixed(3)} s`,
    "Initial pose": summary.initial_pose?.join(", ") ?? "none: the whole map is searched",
    Reference: summary.reference ?? "none: only the scan fit says how good the poses are",
    Seed: summary.runs[0].parameters.random_seed,
  }).forEach(([label, text]) => addRow(input, label, [text]));
}

/** Buttons that go to the longest stretches in which the first strategy was not localized. */
function writeDoubts(seek) {
  const [{ strategy: name, not_localized: doubts }] = summary.runs;
  const longest = [...doubts].sort((a, b) => b[1] - b[0] - (a[1] - a[0])).slice(0, MAX_DOUBTS);
  const heading = append(byId("doubts"), "h3", `When ${name} was not localized `);
  if (!doubts.length) append(heading, "small", "never");
  if (doubts.length > MAX_DOUBTS) append(heading, "small", `the longest ${MAX_DOUBTS} of ${doubts.length}`);
  const list = append(byId("doubts"), "div", "", "tools");
  for (const [start, end] of doubts.filter((doubt) => longest.includes(doubt))) {
    append(list, "button", `${clockText(start)} for ${(end - start).toFixed(1)} s`).onclick = () => seek(Number(start.toFixed(3)));
  }
}

function writeChanges(seek) {
  for (const kind of ["appeared", "vanished"]) {
    byId(kind).textContent = `${kind} ${data.changes[kind].area.toFixed(1)} m²`;
  }
  const heading = append(byId("worst"), "h3", "Where the map was worst ");
  if (!data.changes.worst.length) append(heading, "small", "it fit wherever the robot was localized");
  const list = append(byId("worst"), "div", "", "tools");
  data.changes.worst.forEach(({ elapsed, fit }, i) => {
    append(list, "button", `${i + 1}: fit ${Math.round(100 * fit)}% at ${clockText(elapsed)}`).onclick = () => seek(elapsed);
  });
}

function makeCharts(seek) {
  const parent = byId("charts");
  const longestName = Math.max(...runs.map((run) => run.name.length));
  const left = runs.length > 1 ? 12 + 6.5 * Math.max(longestName, 7) : 52;
  const axis = { duration: summary.duration || 1, seek, left, chartHeight: data.reference ? 112 : 150 };
  const chart = (title, source, key, options) => {
    const curves = runs.map(({ style, [source]: series }) => ({ style, times: series?.time ?? [0], values: series?.[key] ?? [null] }));
    return new LineChart(parent, title, curves, options, axis);
  };
  const length = { show: lengthText, least: 0.03, lowest: 0.001 };
  const angle = { show: (degrees) => `${short(degrees)}°`, least: 1, lowest: 0.01 };
  for (const { name, style } of runs.length > 1 ? runs : []) {
    const entry = append(byId("legend"), "label");
    append(entry, "i", "", "line").style.background = style;
    entry.append(name);
  }
  return [
    new StateChart(parent, runs, data.states, axis),
    ...(data.reference
      ? [chart("Position error", "errors", "position", length), chart("Heading error", "errors", "heading", angle)]
      : [chart("Position uncertainty", "track", "spread", length)]),
    chart("Confidence", "track", "confidence", { show: (share) => `${short(100 * share)}%`, least: 1 }),
    chart("Quality (scan fit)", "track", "quality", { show: (share) => `${Math.round(100 * share)}%`, least: 1 }),
    chart("Hypotheses", "track", "hypotheses", { show: String, least: 3, lowest: 1 }),
  ];
}

function connectMapTools(scene, views) {
  const [{ canvas }] = views;
  const route = [...views.flatMap((view) => view.route), ...(scene.reference ?? [])].filter(Boolean);
  byId("fit-map").onclick = () => scene.fit(scene.corners, canvas, 0);
  byId("fit-route").onclick = () => scene.fit(route.length ? route : scene.corners, canvas, 4);
  byId("zoom-in").onclick = () => scene.zoom(1.5);
  byId("zoom-out").onclick = () => scene.zoom(1 / 1.5);
  byId("follow").onchange = ({ target }) => {
    scene.isFollowing = target.checked;
    if (target.checked) scene.scale = Math.max(scene.scale, canvas.clientHeight / 20);
    scene.redraw();
  };
  byId("reference-layer").hidden = !data.reference;
  for (const box of document.querySelectorAll("[data-layer]")) {
    box.onchange = () => {
      scene.layers[box.dataset.layer] = box.checked;
      scene.redraw();
    };
    box.onchange();
  }
  // A run that ends in doubt has rivals elsewhere on the map.
  byId(summary.runs[0].final_state === "localized" ? "fit-route" : "fit-map").click();
}

document.body.classList.toggle("several", runs.length > 1);
document.body.classList.toggle("many", runs.length > 3);
writeHeader();
writeTables();

const image = Object.assign(new Image(), { src: data.map.image });
await image.decode();

let isDrawDue = false;
function redraw() {
  if (isDrawDue) return;
  isDrawDue = true;
  queueMicrotask(() => {
    isDrawDue = false;
    [...views, ...charts].forEach((part) => part.draw(player.time));
  });
}

const moments = [...new Set(runs.flatMap((run) => run.snapshots.map(({ time }) => time)))].sort((a, b) => a - b);
const player = new Player(summary.duration, moments, redraw);
const seek = (time) => player.seek(time);
const scene = new Scene(data, image, redraw, seek);
const views = runs.map((run) => new MapView(byId("maps"), run.name, run, scene));
const charts = makeCharts(seek);
writeDoubts(seek);
writeChanges(seek);
connectMapTools(scene, views);
addEventListener("resize", redraw);
seek(summary.duration);
