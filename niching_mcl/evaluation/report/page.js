// Fills the page from its data.

const RUN_COLOURS = [
  "#0b5cd5", "#e0670b", "#7a3fc4", "#0e8f8f", "#b0265f", "#6b7a12",
  "#1c2430", "#d94fc0", "#8a5a2b", "#4fa8f0", "#c9a400", "#7b8694",
];

const data = JSON.parse(byId("data").textContent);
const { summary } = data;
const withIndex = (mark) => ({ ...mark, index: data.rows.indexOf(mark.row) });
const runs = data.runs.map((run, i) => {
  const figures = summary.runs[i];
  return { ...run, figures, name: figures.strategy, style: RUN_COLOURS[i % 12], marks: run.marks.map(withIndex) };
});

function writeHeader() {
  const name = summary.bag.split(/[/\\]/).filter(Boolean).slice(-2).join("/") || summary.bag;
  document.title = byId("title").textContent = `Replay of ${name}`;
  const facts = [`${summary.scans.toLocaleString("en")} scans`, clockText(summary.duration), lengthText(summary.distance)];
  if (runs.length === 1) {
    const [{ time_in_state: times, reference, scan_fit: fit }] = summary.runs;
    facts.push(`localized ${((100 * times.localized) / (summary.duration || 1)).toFixed(1)}% of the time`);
    if (reference) facts.push(`position RMSE ${lengthText(reference.position_error.rmse)}`);
    if (fit) facts.push(`mean scan fit ${percent(fit.mean)}`);
  }
  const compared = Math.max(...summary.runs.map(({ reference }) => reference?.time_compared ?? 0));
  if (data.reference) facts.push(`the reference covers ${percent(compared / (summary.duration || 1))} of the time`);
  byId("subtitle").textContent = facts.join(" · ");
  if (summary.excerpt) {
    byId("excerpt").textContent = `This is an excerpt that starts ${summary.excerpt.start} s into the bag. All times count from its first scan.`;
  }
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
  const detections = Object.entries(summary.detections).map(([name, count]) => `${count} of ${name}`);
  Object.entries({
    Bag: summary.bag,
    Map: summary.map,
    Scans: layout.scan_topics.join(", ") + (summary.scans_left_out ? ` (${summary.scans_left_out} left out)` : ""),
    Odometry: `${layout.odom_frame} → ${layout.base_frame}, from ${layout.has_odometry ? (layout.odom_topic ?? "TF") : "the scans alone"}`,
    ...(summary.fixes ? { Fixes: `${summary.fixes} on ${layout.fix_topics.join(", ")}` } : {}),
    ...(detections.length ? { Detections: detections.join(", ") } : {}),
    "First stamp": `${summary.first_stamp.toFixed(3)} s`,
    "Initial pose": summary.initial_pose?.join(", ") ?? "none: the whole map is searched",
    ...(summary.initial_floor ? { "Initial floor": summary.initial_floor } : {}),
    Reference: summary.reference ?? "none: only the scan fit says how good the poses are",
    Seed: summary.runs[0].parameters.random_seed,
  }).forEach(([label, text]) => addRow(input, label, [text]));
}

function makeCharts(player) {
  const parent = byId("charts");
  const longestName = Math.max(...runs.map((run) => run.name.length));
  const left = runs.length > 1 ? 12 + 6.5 * Math.max(longestName, 7) : 52;
  const axis = { duration: summary.duration || 1, player, left, chartHeight: data.reference ? 112 : 150 };
  const chart = (title, source, key, options) => {
    const curves = runs.map(({ style, moments, marks, [source]: series }) => ({
      style,
      times: series?.time ?? [0],
      values: series?.[key] ?? [null],
      exact: moments.map((moment) => moment[key]),
      peak: key === "position" ? marks.find((mark) => mark.kind === "worst")?.index : undefined,
    }));
    return new LineChart(parent, title, curves, options, axis);
  };
  const absent = "not compared";
  const length = { show: lengthText, least: 0.03, lowest: 0.001 };
  const angle = { show: (degrees) => `${short(degrees)}°`, least: 1, lowest: 0.01, absent };
  for (const { name, style } of runs.length > 1 ? runs : []) {
    const entry = append(byId("legend"), "label");
    append(entry, "i", "", "line").style.background = style;
    entry.append(name);
  }
  return [
    new StateChart(parent, runs, data.states, axis),
    ...(data.floors.length > 1 ? [new FloorChart(parent, runs[0], data.floors, axis)] : []),
    ...(data.reference
      ? [chart("Position error", "errors", "position", { ...length, absent }), chart("Heading error", "errors", "heading", angle)]
      : [chart("Position uncertainty", "track", "spread", length)]),
    chart("Confidence", "track", "confidence", { show: (share) => `${short(100 * share)}%`, least: 1 }),
    chart("Quality (scan fit)", "track", "quality", { show: percent, least: 1 }),
    chart("Hypotheses", "track", "hypotheses", { show: String, least: 3, lowest: 1 }),
  ];
}

function connectMapTools(scene) {
  const { camera, follow, layers, floors } = scene;
  byId("fit-route").onclick = () => camera.fit(scene.floor.route.length ? scene.floor.route : camera.corners, 4);
  byId("fixtures-layer").hidden = !floors.some((floor) => floor.map && floor.landmarks.length + floor.reflectors.length + floor.lifts.length);
  byId("messages-layer").hidden = !scene.messages;
  camera.onTaken = () => (follow.checked = false);
  follow.onchange = () => {
    const [best] = views[0].moment.ellipses;
    camera.set(best?.slice(0, 2) ?? camera.centre, Math.max(camera.scale, follow.checked ? camera.viewport[1] / 20 : 0));
  };
  byId("reference-layer").hidden = byId("errors-layer").hidden = !data.reference;
  for (const box of document.querySelectorAll("[data-layer]")) {
    box.onchange = () => {
      layers[box.dataset.layer] = box.checked;
      redraw();
    };
    box.onchange();
  }
  byId("map-help").textContent = `${MAP_HELP} A click on the route goes to that moment, and Space plays.`;
  views[0].measure();
  // A run that ends in doubt has rivals elsewhere on the map.
  if (summary.runs[0].final_state === "localized") byId("fit-route").click();
  else camera.reset();
}

/** A floor with all that is drawn on it. One that no pose was on has only its name. */
async function loadFloor(floor, number) {
  if (!floor.map) return floor;
  const { appeared, vanished, worst } = floor.changes;
  const areas = { appeared: appeared.area, vanished: vanished.area };
  const changes = { ...floor.changes, areas, worst: worst.map(withIndex), appeared: unpack(appeared.points), vanished: unpack(vanished.points) };
  const reference = data.reference && pointsOf(data.reference, number);
  const route = [...runs.flatMap((run) => pointsOf(run.track, number)), ...(reference ?? [])].filter(Boolean);
  const rivals = runs.flatMap((run) => run.moments.flatMap((moment) => (moment.floor === number ? moment.ellipses : [])));
  return { ...floor, number, map: await loadMap(floor.map), changes, reference, route, beyond: [...route, ...rivals] };
}

document.body.classList.toggle("several", runs.length > 1);
document.body.classList.toggle("many", runs.length > 3);
writeHeader();
writeTables();

const floors = await Promise.all(data.floors.map(loadFloor));
const redraw = coalesced(() => {
  showFloor(scene, views[0].moment);
  [...views, ...charts].forEach((part) => part.draw());
});
const floor = floors[runs[0].moments.at(-1).floor];
const camera = new Camera(floor.map, redraw, floor.beyond);
const player = new Player(data.times, summary.excerpt ? " of the excerpt" : "", redraw);
const scene = { camera, player, floors, floor, messages: data.messages, states: data.states, scans: data.scans, layers: {}, follow: byId("follow") };
const views = runs.map((run) => (run.view = new RunView(byId("maps"), run, scene)));
const charts = makeCharts(player);
writeWarnings(summary, runs, scene);
writeChanges(runs[0], scene);
connectMapTools(scene);
player.show(Infinity);
