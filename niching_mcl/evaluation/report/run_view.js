// The map with one strategy's route and, at the chosen moment, its scan, particles and hypotheses.

const ELLIPSE_95 = 2.448; // standard deviations

/** The points that snapshots.py packed. */
function unpack([x, y, unit, offsets]) {
  const view = new DataView(Uint8Array.from(atob(offsets), (letter) => letter.charCodeAt(0)).buffer);
  const at = (byte) => view.getUint16(byte, true) * unit;
  return Array.from({ length: view.byteLength / 4 }, (_, i) => [x + at(4 * i), y + at(4 * i + 2)]);
}

/** Those of a series that are on one floor. The others are gaps. */
const pointsOf = ({ x, y, floor }, number) => x.map((value, i) => (value === null || floor[i] !== number ? null : [value, y[i]]));

class RunView extends MapView {
  /** All views share `scene`: the camera, the player, the layers, and what does not depend on the strategy. */
  constructor(parent, run, scene) {
    const figure = append(parent, "figure");
    const marks = append(figure, "div", "", "marks");
    const caption = append(figure, "figcaption");
    super(figure, `Map with the route by ${run.name}`, scene.camera);
    Object.assign(this, { run, scene, jumps: new Set(run.track.jumps) });
    append(caption, "strong", run.name);
    [this.badge, this.pose, this.details, this.reason] = ["", "pose", "details", "reason"].map((name) => append(caption, "span", "", name));
    if (scene.floors[0].name || scene.messages) this.site = caption.insertBefore(append(caption, "span", "", "site"), this.reason);
    writeMarks(marks, run, scene);
  }

  get moment() {
    return this.run.moments[this.scene.player.index];
  }

  get route() {
    return pointsOf(this.run.track, this.scene.floor.number);
  }

  get centre() {
    return (this.scene.follow.checked && this.moment.ellipses[0]) || super.centre;
  }

  pick(pixel) {
    const nearest = this.nearest(this.route, pixel, 15);
    if (nearest < 0) return;
    this.scene.player.seek(this.run.track.time[nearest]);
    // After a click, the arrow keys should step from that moment.
    if (!this.canvas.matches(":focus-visible")) setTimeout(() => byId("slider").focus({ preventScroll: true }));
  }

  paint(context) {
    const { scene, moment } = this;
    const { layers, player, floor } = scene;
    const [best] = moment.ellipses;
    if (layers.changes) this.drawChanges(context);
    if (layers.reference && floor.reference) {
      strokeWithDots(context, floor.reference.map((point) => point && this.toScreen(point)), colour("reference"), 1);
    }
    if (layers.trajectory) this.drawRoute(context, player.time);
    if (layers.errors) this.drawErrors(context);
    if (layers.particles) this.drawDots(context, unpack(moment.particles), colour("particles"), 2);
    if (layers.scan && best) {
      this.drawDots(context, unpack(scene.scans[player.index]).map((point) => compose(best, point)), colour("scan"), 3);
    }
    if (layers.fixtures) this.drawFixtures(context, floor);
    if (layers.messages && scene.messages) drawMessages(this, context, scene.messages[player.index], floor, best);
    if (layers.reference && moment.truth) this.drawTruth(context, moment.truth, best);
    const shown = moment.ellipses.slice(0, layers.hypotheses ? undefined : 1);
    [...shown].reverse().forEach((each) => this.drawHypothesis(context, each, each === best));
    if (shown.length > 1) this.drawProbabilities(context, shown);
    this.describe(moment);
  }

  drawChanges(context) {
    const { changes } = this.scene.floor;
    for (const kind of ["vanished", "appeared"]) {
      this.drawDots(context, changes[kind], colour(kind), Math.max(1.5, changes.cell * this.camera.scale));
    }
    changes.worst.forEach(({ x, y, rank }) => this.drawMark(context, [x, y], String(rank), colour("appeared")));
  }

  drawErrors(context) {
    for (const { kind, index } of this.run.marks) {
      const { floor, ellipses: [best] } = this.run.moments[index];
      if (!["worst", "wrong"].includes(kind) || floor !== this.scene.floor.number) continue;
      if (best) this.drawMark(context, best, kind, colour("wrong"), kind === "worst" ? [-16, -18] : [-16, 26]);
    }
  }

  drawMark(context, point, text, style, [right, down] = [12, -12]) {
    const [x, y] = this.toScreen(point);
    this.drawRing(context, point, 14, style);
    this.drawLabel(context, text, x + right, y + down, style);
  }

  drawTruth(context, truth, best) {
    if (best) stroke(context, [this.toScreen(truth), this.toScreen(best)], colour("truth"), 1);
    this.drawRing(context, truth, 11, colour("truth"));
    this.drawArrow(context, truth, colour("truth"), "white");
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
    const [, , , , major, minor, angle] = hypothesis;
    const [x, y] = this.toScreen(hypothesis);
    const [blue, reach] = [colour("hypotheses"), ELLIPSE_95 * this.camera.scale];
    if (this.scene.layers.hypotheses) {
      Object.assign(context, { strokeStyle: blue, lineWidth: 1 });
      context.beginPath();
      context.ellipse(x, y, major * reach, minor * reach, -angle, 0, 2 * Math.PI);
      context.stroke();
    }
    this.drawArrow(context, hypothesis, ...(isBest ? [blue, "white"] : ["white", blue]));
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

  describe({ state, reason, quality, hypotheses, particle_count: particles, ellipses: [best] }) {
    this.badge.textContent = this.scene.states[state];
    this.badge.className = `badge ${this.scene.states[state]}`;
    this.pose.textContent = best ? poseText(best) : "no pose";
    this.details.textContent = [
      `fit ${percent(quality)}`,
      `${hypotheses} ${hypotheses === 1 ? "hypothesis" : "hypotheses"}`,
      `${particles} particles`,
    ].join(" · ");
    this.reason.textContent = reason;
    if (this.site) this.site.textContent = siteText(this.moment, this.scene);
  }
}
