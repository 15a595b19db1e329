// The map on every page: its picture, axes and scale, and the mouse, fingers and keys that move it.

const ZOOM_STEP = 1.5;
const KEY_STEP = 20; // pixels, and five times that with Shift
const CLICK_SLACK = 4; // pixels that a pointer may move in a click
const MAP_HELP = "Drag or press the arrow keys to move. Scroll, pinch, or press + and − to zoom. 0 shows the whole map.";

class MapView {
  /** Subclasses have `paint(context)`, and `pick(pixel)` for a click or for Enter at the centre. */
  constructor(parent, label, camera) {
    const frame = append(parent, "div", "", "map");
    Object.assign(this, { camera, canvas: append(frame, "canvas") });
    Object.assign(this.canvas, { tabIndex: 0, role: "application", ariaLabel: `${label}. ${MAP_HELP}` });
    const tools = append(frame, "div", "", "map-tools");
    this.zoomIn = Object.assign(appendButton(tools, "+", () => camera.zoom(ZOOM_STEP)), { ariaLabel: "Zoom in" });
    this.zoomOut = Object.assign(appendButton(tools, "−", () => camera.zoom(1 / ZOOM_STEP)), { ariaLabel: "Zoom out" });
    appendButton(tools, "Whole map", () => camera.reset());
    this.listenToPointers();
    this.listenToKeys();
    new ResizeObserver(camera.redraw).observe(this.canvas);
    this.measure();
  }

  /** The point of the map that is in the middle. */
  get centre() {
    return this.camera.centre;
  }

  measure() {
    this.camera.viewport = [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  listenToPointers() {
    const { canvas, camera } = this;
    const pointers = new Map();
    const pixelOf = (event) => [event.offsetX, event.offsetY];
    const fromCentre = ([x, y]) => [x - this.width / 2, y - this.height / 2];
    let isDrag = false;
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, pixelOf(event));
      isDrag = pointers.size > 1;
    };
    canvas.onpointermove = (event) => {
      const [from, to] = [pointers.get(event.pointerId), pixelOf(event)];
      const distanceTo = (other, point) => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
      if (!from || !(isDrag ||= distanceTo(from, to) > CLICK_SLACK)) return;
      pointers.set(event.pointerId, to);
      const other = [...pointers.values()].find((point) => point !== to);
      camera.pan(this.centre, to.map((value, axis) => (value - from[axis]) / pointers.size));
      if (!other) return;
      const middle = to.map((value, axis) => (value + other[axis]) / 2);
      camera.zoom(distanceTo(other, to) / distanceTo(other, from), fromCentre(middle));
    };
    canvas.onpointerup = (event) => {
      if (pointers.delete(event.pointerId) && !isDrag) this.pick(pixelOf(event));
    };
    canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onwheel = (event) => {
      event.preventDefault();
      camera.zoom(Math.exp(-clamp(event.deltaY, -100, 100) / 400), fromCentre(pixelOf(event)));
    };
  }

  listenToKeys() {
    const { canvas, camera } = this;
    canvas.onfocus = canvas.onblur = camera.redraw;
    canvas.onkeydown = (event) => {
      const step = KEY_STEP * (event.shiftKey ? 5 : 1);
      const pan = (right, down) => () => camera.pan(this.centre, [right * step, down * step]);
      const zoom = (power) => () => camera.zoom(ZOOM_STEP ** power);
      const action = {
        ArrowLeft: pan(1, 0), ArrowRight: pan(-1, 0), ArrowUp: pan(0, 1), ArrowDown: pan(0, -1),
        "+": zoom(1), "=": zoom(1), "-": zoom(-1), 0: () => camera.reset(),
        Enter: () => this.pick([this.width / 2, this.height / 2]),
      }[event.key];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      event.stopPropagation();
      action();
    };
  }

  /** In doubles: the canvas's own transform would lose a map that lies far from the origin. */
  toScreen([x, y]) {
    const { camera: { scale }, centre } = this;
    return [this.width / 2 + (x - centre[0]) * scale, this.height / 2 - (y - centre[1]) * scale];
  }

  /** The index of the one of `points` that is nearest to a pixel and within `reach` pixels of it, or -1. */
  nearest(points, [x, y], reach) {
    const distances = points.map((point) => {
      const [u, v] = point ? this.toScreen(point) : [Infinity, 0];
      return Math.hypot(u - x, v - y);
    });
    return distances.indexOf(Math.min(...distances, reach));
  }

  draw() {
    const { canvas, camera } = this;
    this.measure();
    const context = cleared(canvas);
    this.drawMap(context);
    this.paint(context);
    this.drawAxes(context);
    this.drawScaleBar(context);
    if (canvas.matches(":focus-visible")) this.drawCross(context);
    this.zoomOut.ariaDisabled = camera.scale <= camera.limits[0];
    this.zoomIn.ariaDisabled = camera.scale >= camera.limits[1];
    canvas.dataset.view = JSON.stringify([this.centre[0], this.centre[1], camera.scale]);
  }

  drawMap(context) {
    const { image, origin, size } = this.camera.map;
    const [width, height] = size.map((metres) => metres * this.camera.scale);
    context.fillStyle = colour("unknown");
    context.fillRect(0, 0, this.width, this.height);
    context.save();
    context.translate(...this.toScreen(origin));
    context.rotate(-origin[2]);
    context.imageSmoothingEnabled = width < 2 * image.width;
    context.imageSmoothingQuality = "medium";
    context.drawImage(image, 0, -height, width, height);
    context.restore();
  }

  /** The map frame's x along the bottom, and its y along the left. */
  drawAxes(context) {
    const { camera: { scale }, centre, width, height } = this;
    const step = roundUp(80 / scale);
    const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
    [width, height].forEach((pixels, axis) => {
      const [low, high] = [-1, 1].map((side) => (centre[axis] + (side * (pixels / 2 - 45)) / scale) / step);
      for (let tick = Math.ceil(low); tick <= high; tick++) {
        const [x, y] = this.toScreen([tick * step, tick * step]);
        const text = `${"xy"[axis]} ${(tick * step).toFixed(decimals)}`;
        stroke(context, axis ? [[0, y], [6, y]] : [[x, height], [x, height - 6]], colour("muted"), 1);
        this.drawLabel(context, text, ...(axis ? [8, y + 4] : [x + 3, height - 4]), colour("muted"));
      }
    });
  }

  drawScaleBar(context) {
    const metres = roundUp(50 / this.camera.scale);
    const [left, right, y] = [12, 12 + metres * this.camera.scale, 24];
    const bar = [[left, y - 4], [left, y], [right, y], [right, y - 4]];
    stroke(context, bar, "white", 4);
    stroke(context, bar, colour("text"), 2);
    this.drawLabel(context, `${Number(metres.toPrecision(1))} m`, left + 5, y - 5, colour("text"));
  }

  /** Where Enter picks. */
  drawCross(context) {
    const [x, y] = [this.width / 2, this.height / 2];
    stroke(context, [[x - 10, y], [x + 10, y], null, [x, y - 10], [x, y + 10]], colour("text"), 1.5);
  }

  /** What a site file lists for a floor. A landmark's stalk points the way that it faces. */
  drawFixtures(context, { landmarks, reflectors, lifts }) {
    for (const [name, pose] of lifts) {
      const half = Math.max(this.camera.scale / 2, 7);
      const [x, y] = this.drawSquare(context, pose, half, colour("lift"));
      this.drawLabel(context, `lift ${name}`, x + half + 3, y - half, colour("lift"));
    }
    for (const [x, y] of reflectors) this.drawSquare(context, [x, y, Math.PI / 4], 3.5, colour("text"), colour("reflector"));
    for (const [name, pose] of landmarks) {
      const [x, y] = this.drawSquare(context, pose, 4, "white", colour("landmark"));
      if (pose.length > 2) stroke(context, [[x, y], compose([x, y, -pose[2]], [13, 0])], colour("landmark"), 2);
      this.drawLabel(context, name, x + 8, y - 7, colour("landmark"));
    }
  }

  /** `half` is half its side in pixels. Gives its middle. */
  drawSquare(context, [x, y, yaw = 0], half, edge, fill = "transparent") {
    const middle = this.toScreen([x, y]);
    const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]];
    stroke(context, corners.map(([u, v]) => compose([...middle, -yaw], [u * half, v * half])), edge, 2);
    context.fillStyle = fill;
    context.fill();
    return middle;
  }

  drawRing(context, point, radius, style) {
    Object.assign(context, { strokeStyle: style, lineWidth: 2 });
    context.beginPath();
    context.arc(...this.toScreen(point), radius, 0, 2 * Math.PI);
    context.stroke();
  }

  drawArrow(context, pose, fill, edge) {
    const frame = [...this.toScreen(pose), -pose[2]];
    stroke(context, [[10, 0], [-6, 6], [-3, 0], [-6, -6], [10, 0]].map((point) => compose(frame, point)), edge, 3);
    context.fillStyle = fill;
    context.fill();
  }

  drawLabel(context, text, x, y, style) {
    Object.assign(context, { font: `bold ${FONT}`, strokeStyle: "white", lineWidth: 3, fillStyle: style });
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }
}
