// Draws the map's check.

const VERDICTS = {
  unique: "knows where it is",
  look_alike: "could be elsewhere too",
  corridor: "is in a corridor that fixes no position",
  empty: "sees too little to be sure",
};
const OUTCOMES = {
  found: (length) => `was localized after ${length}`,
  wrong: (length) => `was localized at a wrong place after ${length}`,
  symmetric: () => "found that no drive tells the look-alikes apart",
  stuck: (length) => `saw no way on after ${length}`,
  too_far: (length) => `was still in doubt after ${length}`,
};

const data = JSON.parse(byId("data").textContent);
const { summary } = data;
const remedies = summary.remedies ?? [];
const driven = summary.places.filter((place) => place.drive);

class CheckView extends MapView {
  picked = null;

  pick(pixel) {
    const reach = Math.max(summary.spacing * this.camera.scale, 30);
    this.picked = summary.places[this.nearest(summary.places.map((place) => place.pose), pixel, reach)] ?? this.picked;
    if (this.picked) describe(this.picked, this);
    this.camera.redraw();
  }

  /** For a button of the side panel, which on a phone lies below the map. */
  show(points) {
    this.camera.fit(points, summary.range);
    this.canvas.scrollIntoView({ block: "nearest" });
  }

  paint(context) {
    const radius = 0.4 * summary.spacing * this.camera.scale;
    context.globalAlpha = 0.7;
    for (const verdict of Object.keys(VERDICTS)) {
      context.fillStyle = colour(verdict);
      for (const { pose } of summary.places.filter((place) => place.verdict === verdict)) {
        context.beginPath();
        context.arc(...this.toScreen(pose), radius, 0, 2 * Math.PI);
        context.fill();
      }
    }
    context.globalAlpha = 1;
    this.drawDrives(context);
    this.drawFixtures(context, data.fixtures);
    remedies.forEach((remedy, i) => this.drawRemedy(context, remedy, remedies.slice(0, i + 1).filter(({ kind }) => kind === remedy.kind).length));
    if (this.picked) this.drawPicked(context, radius);
  }

  drawDrives(context) {
    const taken = [];
    context.textAlign = "center";
    for (const { pose, drive } of driven) {
      const [x, y] = this.toScreen(pose);
      if (taken.some(([u, v]) => Math.abs(u - x) < 32 && Math.abs(v - y) < 13)) continue;
      taken.push([x, y]);
      this.drawLabel(context, drive.outcome === "found" ? `${Math.ceil(drive.distance)} m` : "×", x, y + 4, colour("text"));
    }
    context.textAlign = "start";
  }

  drawRemedy(context, { kind, x, y, yaw = 0, side = 0, site_entry: entry }, number) {
    const [blue, half] = [colour("accent"), Math.max((side * this.camera.scale) / 2, 4)];
    const poses = entry?.reflectors?.map((place) => [...place, Math.PI / 4]) ?? [[x, y, yaw]];
    const [middle] = poses.map((pose) => this.drawSquare(context, pose, half, "white", blue));
    if (kind === "tag") stroke(context, [middle, compose([...middle, -yaw], [13, 0])], blue, 2);
    const text = Object.keys(entry?.landmarks ?? {})[0] ?? `${kind} ${number}`;
    context.font = `bold ${FONT}`;
    const { width } = context.measureText(text);
    const left = middle[0] + half + 3 + width < context.canvas.clientWidth ? middle[0] + half + 3 : middle[0] - half - 3 - width;
    // Remedies of different kinds are often proposed for one spot.
    this.drawLabel(context, text, left, middle[1] + { box: 4, tag: -9, reflectors: 17 }[kind], blue);
  }

  drawPicked(context, radius) {
    const { pose, look_alikes: twins, look_alike_floors: floors } = this.picked;
    const isHere = (_, i) => floors[i] === summary.floor;
    const blue = colour("accent");
    stroke(context, twins.filter(isHere).flatMap((twin) => [this.toScreen(pose), this.toScreen(twin), null]), blue, 1.5);
    twins.forEach((twin, i) => {
      if (!isHere(twin, i)) return;
      const [x, y] = this.toScreen(twin);
      this.drawArrow(context, twin, "white", blue);
      this.drawLabel(context, String(i + 1), x + 9, y - 9, blue);
    });
    this.drawRing(context, pose, Math.max(radius, 12), blue);
    this.drawArrow(context, pose, blue, "white");
  }
}

/** Only some places were driven from, so the others name the nearest of those. */
function driveText({ pose, verdict, drive }) {
  if (verdict === "unique") return "It need not drive.";
  const told = ({ outcome, distance }) => OUTCOMES[outcome](`${distance.toFixed(1)} m`);
  if (drive) return `A robot that drove from here ${told(drive)}.`;
  const away = (place) => Math.hypot(place.pose[0] - pose[0], place.pose[1] - pose[1]);
  const nearest = driven.reduce((a, b) => (away(b) < away(a) ? b : a));
  return `No drive was tried from here. A robot that woke ${away(nearest).toFixed(1)} m away ${told(nearest.drive)}.`;
}

function describe(place, view) {
  byId("chosen").textContent = `At ${poseText(place.pose)}, it ${VERDICTS[place.verdict]}.`;
  byId("drive").textContent = driveText(place) + (place.look_alikes.length ? " Its look-alikes:" : "");
  byId("look-alikes").replaceChildren();
  place.look_alikes.forEach((twin, i) => {
    const [item, floor] = [append(byId("look-alikes"), "li"), place.look_alike_floors[i]];
    if (floor === summary.floor) appendButton(item, poseText(twin), () => view.show([place.pose, twin]));
    else item.append(`${poseText(twin)}, on floor ${floor}`);
  });
}

function writeText() {
  document.title = byId("title").textContent = `Check of ${summary.map.split(/[/\\]/).pop()}${summary.floor && `, floor ${summary.floor}`}`;
  byId("subtitle").textContent = [
    `${summary.places.length} places, ${summary.spacing.toFixed(1)} m apart`,
    `drives from ${driven.length} of them`,
    `a lidar of ${summary.range} m and ${Math.round((180 * summary.field_of_view) / Math.PI)}°`,
    "the building is as drawn",
  ].join(" · ");
  for (const [verdict, text] of Object.entries(VERDICTS)) {
    const entry = append(byId("legend"), "li");
    append(entry, "i").style.background = colour(verdict);
    entry.append(`${text}: ${percent(summary.shares[verdict])}`);
  }
  append(byId("legend"), "li", "A number is the drive from there until localized, and × a drive that failed.", "hint");
  data.findings.forEach(([title, text], i) => {
    const [item, remedy] = [append(byId("findings"), "li"), remedies[i - 1]];
    if (remedy) appendButton(item, title, () => view.show([[remedy.x, remedy.y]]));
    else append(item, "span", title);
    item.append(text);
  });
  byId("advice").textContent = data.advice;
  byId("entries").hidden = !data.entries.length;
  data.entries.forEach((line) => append(byId("entries"), "code", line));
  (summary.warnings.length ? summary.warnings : ["Nothing is wrong with it."]).forEach((text) => append(byId("warnings"), "li", text));
}

writeText();
const camera = new Camera(await loadMap(data.map), coalesced(() => view.draw()));
const view = new CheckView(byId("map"), "The map, coloured by what a robot that wakes there knows", camera);
append(byId("map"), "p", MAP_HELP, "hint");
camera.reset();
