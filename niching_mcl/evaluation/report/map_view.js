// The map with one strategy's route and, at the chosen moment, its scan, particles and hypotheses.

const ELLIPSE_95 = 2.448; // standard deviations

/** The points that snapshots.py packed. */
function unpack([x, y, unit, offsets]) {
  const view = new DataView(Uint8Array.from(atob(offsets), (letter) => letter.charCodeAt(0)).buffer);
  const at = (byte) => view.getUint16(byte, true) * unit;
  return Array.from({ length: view.byteLength / 4 }, (_, i) => [x + at(4 * i), y + at(4 * i + 2)]);
}

const pointsOf = ({ x, y }) => x.map((value, i) => (value === null ? null : [value, y[i]]));

class MapView {
  /** All views share `scene`: the map, the camera and the layers. */
  constructor(parent, name, run, scene) {
    Object.assign(this, { run, scene, route: pointsOf(run.track), jumps: new Set(run.track.jumps) });
    this.times = run.snapshots.map((snapshot) => snapshot.time);
    const figure = append(parent, "figure");
    const caption = append(figure, "figcaption");
    append(caption, "strong", name);
    this.badge = append(caption, "span");
    this.details = append(caption, "span", "", "hint");
    this.canvas = append(figure, "canvas");
    this.canvas.setAttribute("aria-label", `Map with the route by ${name}`);
    this.listen();
  }

  listen() {
    const { canvas, scene } = this;
    let dragged = 0;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointer = [event.clientX, event.clientY];
      dragged = 0;
    };
    canvas.onpointermove = (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      const [right, down] = [event.clientX - this.pointer[0], event.clientY - this.pointer[1]];
      this.pointer = [event.clientX, event.clientY];
      dragged += Math.hypot(right, down);
      if (dragged > 3) scene.pan(right, down);
    };
    canvas.onpointerup = (event) => dragged > 3 || this.seekNear(event.offsetX, event.offsetY);
    canvas.onwheel = (event) => {
      event.preventDefault();
      const offset = [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
      scene.zoom(Math.exp(-clamp(event.deltaY, -100, 100) / 400), offset);
    };
  }

  seekNear(x, y) {
    const distances = this.route.map((point) => {
      const [u, v] = point ? this.toScreen(point) : [Infinity, 0];
      return Math.hypot(u - x, v - y);
    });
    const nearest = Math.min(...distances);
    if (nearest < 15) this.scene.seek(this.run.track.time[distances.indexOf(nearest)]);
  }

  /** In doubles: the canvas's own transform would lose a map that lies far from the origin. */
  toScreen([x, y]) {
    const { scale } = this.scene;
    return [this.width / 2 + (x - this.centre[0]) * scale, this.height / 2 - (y - this.centre[1]) * scale];
  }

  draw(time) {
    const { scene, canvas } = this;
    const snapshot = this.run.snapshots[indexAt(this.times, time)];
    const [best] = snapshot.hypotheses;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    this.centre = scene.isFollowing && best ? best : scene.centre;
    const context = cleared(canvas);
    this.drawMap(context);
    if (scene.layers.changes) this.drawChanges(context);
    if (scene.layers.reference && scene.reference) {
      stroke(context, scene.reference.map((point) => this.toScreen(point)), colour("reference"), 1);
    }
    if (scene.layers.trajectory) this.drawRoute(context, time);
    if (scene.layers.particles) this.drawDots(context, unpack(snapshot.particles), colour("particles"), 2);
    if (scene.layers.scan && best) {
      this.drawDots(context, unpack(snapshot.scan).map((point) => compose(best, point)), colour("scan"), 3);
    }
    const shown = snapshot.hypotheses.slice(0, scene.layers.hypotheses ? undefined : 1);
    [...shown].reverse().forEach((each) => this.drawHypothesis(context, each, each === best));
    if (shown.length > 1) this.drawProbabilities(context, shown);
    this.drawScaleBar(context);
    this.describe(snapshot, time);
  }

  drawMap(context) {
    const { image, origin, size } = this.scene.map;
    const [width, height] = size.map((metres) => metres * this.scene.scale);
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

  drawChanges(context) {
    const { changes, scale } = this.scene;
    for (const kind of ["vanished", "appeared"]) {
      this.drawDots(context, changes[kind], colour(kind), Math.max(1.5, changes.cell * scale));
    }
    changes.worst.forEach((place, i) => {
      const [x, y] = this.toScreen([place.x, place.y]);
      Object.assign(context, { strokeStyle: colour("appeared"), lineWidth: 2 });
      context.beginPath();
      context.arc(x, y, 14, 0, 2 * Math.PI);
      context.stroke();
      this.drawLabel(context, String(i + 1), x + 12, y - 12, colour("appeared"));
    });
  }

  /** What lies ahead is paler, and a jump is a dotted line. The worse states are drawn on top. */
  drawRoute(context, time) {
    const { track } = this.run;
    const points = this.route.map((point) => point && this.toScreen(point));
    const now = indexAt(track.time, time);
    const segments = (wanted) => points.flatMap((point, i) => (wanted(i) ? [points[i - 1], point, null] : []));
    for (const isPast of [false, true]) {
      context.globalAlpha = isPast ? 1 : 0.5;
      this.scene.states.forEach((name, state) => {
        const wanted = (i) => track.state[i] === state && i <= now === isPast && !this.jumps.has(i);
        stroke(context, segments(wanted), colour(name), isPast ? 2.5 : 1.75);
      });
    }
    context.setLineDash([1, 4]);
    stroke(context, segments((i) => this.jumps.has(i)), colour("muted"), 1);
    context.setLineDash([]);
  }

  drawDots(context, points, style, size) {
    context.fillStyle = style;
    for (const [x, y] of points.map((point) => this.toScreen(point))) {
      context.fillRect(x - size / 2, y - size / 2, size, size);
    }
  }

  drawHypothesis(context, hypothesis, isBest) {
    const [, , yaw, , major, minor, angle] = hypothesis;
    const [x, y] = this.toScreen(hypothesis);
    const [blue, reach] = [colour("hypotheses"), ELLIPSE_95 * this.scene.scale];
    if (this.scene.layers.hypotheses) {
      Object.assign(context, { strokeStyle: blue, lineWidth: 1 });
      context.beginPath();
      context.ellipse(x, y, major * reach, minor * reach, -angle, 0, 2 * Math.PI);
      context.stroke();
    }
    const arrow = [[10, 0], [-6, 6], [-3, 0], [-6, -6], [10, 0]].map((point) => compose([x, y, -yaw], point));
    stroke(context, arrow, isBest ? "white" : blue, 3);
    context.fillStyle = isBest ? blue : "white";
    context.fill();
  }

  /** Where labels would overlap, the likelier hypothesis keeps its own. */
  drawProbabilities(context, hypotheses) {
    const taken = [];
    for (const hypothesis of hypotheses) {
      const [x, y] = this.toScreen(hypothesis);
      if (taken.some(([u, v]) => Math.abs(u - x) < 32 && Math.abs(v - y) < 13)) continue;
      taken.push([x, y]);
      this.drawLabel(context, `${Math.round(100 * hypothesis[3]) || "<1"}%`, x + 11, y - 9, colour("hypotheses"));
    }
  }

  drawScaleBar(context) {
    const metres = roundUp(50 / this.scene.scale);
    const [left, right, y] = [12, 12 + metres * this.scene.scale, this.height - 12];
    stroke(context, [[left, y - 4], [left, y], [right, y], [right, y - 4]], colour("text"), 1.5);
    this.drawLabel(context, `${Number(metres.toPrecision(1))} m`, left + 5, y - 5, colour("text"));
  }

  drawLabel(context, text, x, y, style) {
    Object.assign(context, { font: `bold ${FONT}`, strokeStyle: "white", lineWidth: 3, fillStyle: style });
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }

  /** A long run keeps few moments, so the one that is drawn may lie well before the slider. */
  describe({ time, state, reason, quality, counts: [hypotheses, particles], hypotheses: [best] }, now) {
    this.badge.textContent = this.scene.states[state];
    this.badge.className = `badge ${this.scene.states[state]}`;
    this.details.textContent = this.details.title = [
      ...(now - time > 1 ? [`at ${clockText(time)}`] : []),
      ...(reason ? [reason] : []),
      `fit ${Math.round(100 * quality)}%`,
      `${hypotheses} ${hypotheses === 1 ? "hypothesis" : "hypotheses"}`,
      `${particles} particles`,
      best ? `x ${best[0].toFixed(2)}, y ${best[1].toFixed(2)}, yaw ${best[2].toFixed(2)}` : "no pose",
    ].join(" · ");
  }
}
