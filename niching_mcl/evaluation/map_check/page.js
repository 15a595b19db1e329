// Draws the map's check. The picture is in the frame of the map's image, in metres, with y down.

const VERDICTS = {
  unique: "knows where it is",
  look_alike: "could be elsewhere too",
  corridor: "is in a corridor that fixes no position",
  empty: "sees too little to be sure",
};

const byId = (id) => document.getElementById(id);
const { summary, map } = JSON.parse(byId("data").textContent);
const svg = byId("map");
const [width, height] = map.size;
const percent = (share) => `${Math.round(100 * share)}%`;
const position = ([x, y]) => `x ${x.toFixed(1)}, y ${y.toFixed(1)}`;

function write(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

function draw(parent, tag, attributes = {}) {
  const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  Object.entries(attributes).forEach(([name, value]) => shape.setAttribute(name, value));
  return shape;
}

function onPicture([x, y]) {
  const [dx, dy, cos, sin] = [x - map.origin[0], y - map.origin[1], Math.cos(map.origin[2]), Math.sin(map.origin[2])];
  return [cos * dx + sin * dy, height - (cos * dy - sin * dx)];
}

function choose({ pose, verdict, look_alikes: twins }, links) {
  const [x1, y1] = onPicture(pose);
  links.replaceChildren();
  for (const [x2, y2] of twins.map(onPicture)) {
    draw(links, "line", { x1, y1, x2, y2 });
    draw(links, "circle", { cx: x2, cy: y2, r: 0.3 * summary.spacing, class: "twin" });
  }
  const rivals = twins.length ? ` The lines lead to ${twins.length} of its look-alikes.` : "";
  byId("chosen").textContent = `At ${position(pose)}, it ${VERDICTS[verdict]}.${rivals}`;
}

function drawMap() {
  draw(svg, "image", { href: map.image, width, height, preserveAspectRatio: "none" });
  const [places, links, boxes] = [draw(svg, "g"), draw(svg, "g", { id: "links" }), draw(svg, "g")];
  for (const place of summary.places) {
    const [cx, cy] = onPicture(place.pose);
    const dot = draw(places, "circle", { cx, cy, r: 0.4 * summary.spacing, class: place.verdict });
    dot.onpointerenter = dot.onpointerdown = () => choose(place, links);
  }
  summary.boxes.forEach(({ x, y, side }, i) => {
    const [u, v] = onPicture([x, y]);
    draw(boxes, "rect", { x: u - side / 2, y: v - side / 2, width: side, height: side, class: "box" });
    draw(boxes, "text", { x: u + side, y: v, "font-size": Math.max(width, height) / 30 }).textContent = i + 1;
  });
}

function connectCamera() {
  const view = [0, 0, width, height];
  const show = () => svg.setAttribute("viewBox", view.join(" "));
  svg.onwheel = (event) => {
    event.preventDefault();
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const factor = event.deltaY > 0 ? 1.2 : 1 / 1.2;
    view.splice(0, 4, x + (view[0] - x) * factor, y + (view[1] - y) * factor, view[2] * factor, view[3] * factor);
    show();
  };
  svg.onpointermove = ({ buttons, movementX, movementY }) => {
    if (!buttons) return;
    view[0] -= movementX / svg.getScreenCTM().a;
    view[1] -= movementY / svg.getScreenCTM().a;
    show();
  };
  show();
}

function writeText() {
  document.title = byId("title").textContent = `Check of ${summary.map.split(/[/\\]/).pop()}`;
  byId("subtitle").textContent = [
    `${summary.places.length} places, ${summary.spacing.toFixed(1)} m apart`,
    `a lidar of ${summary.range} m and ${Math.round((180 * summary.field_of_view) / Math.PI)}°`,
    "the robot stands still, and the building is as drawn",
  ].join(" · ");
  for (const [verdict, text] of Object.entries(VERDICTS)) {
    const entry = write(byId("legend"), "li");
    write(entry, "i").className = verdict;
    entry.append(`${text}: ${percent(summary.shares[verdict])}`);
  }
  for (const { x, y, share } of summary.boxes) {
    write(byId("boxes"), "li", `${position([x, y])}: ends about ${percent(share)} of the ambiguity`);
  }
  byId("advice").textContent = summary.boxes.length
    ? `Put a box ${summary.boxes[0].side} m wide there, at the lidar's height, and add it to the map with update-map.`
    : "No single box would change much.";
  (summary.warnings.length ? summary.warnings : ["Nothing is wrong with it."]).forEach((text) => write(byId("warnings"), "li", text));
}

writeText();
drawMap();
connectCamera();
