// Curves over time, with a cursor that can be dragged.

const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400];

class Chart {
  /** `axis` is shared: the duration, the `player`, and the left margin and height in pixels. Subclasses have `paint`. */
  constructor(parent, title, height, axis) {
    Object.assign(this, { axis, height, still: null });
    this.readout = append(append(parent, "h3", `${title} `), "small");
    const canvas = (this.canvas = append(parent, "canvas"));
    canvas.style.height = `${height}px`;
    canvas.setAttribute("aria-label", `${title} over time`);
    canvas.onpointerdown = canvas.onpointermove = (event) => {
      if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      axis.player.seek(((event.offsetX - axis.left) / (this.x(axis.duration) - axis.left)) * axis.duration);
    };
  }

  x(time) {
    return this.axis.left + (time / this.axis.duration) * (this.width - this.axis.left - 16);
  }

  /** The curves are painted once for each width; only the cursor moves. */
  draw() {
    const { canvas } = this;
    const { time } = this.axis.player;
    const context = cleared(canvas);
    this.width = canvas.clientWidth;
    if (!canvas.width) return;
    if (this.still?.width === canvas.width) {
      context.putImageData(this.still, 0, 0);
    } else {
      this.paint(context);
      this.still = context.getImageData(0, 0, canvas.width, canvas.height);
    }
    stroke(context, [[this.x(time), 0], [this.x(time), this.height - 16]], colour("text"), 1);
  }

  label(context, text, x, y, textAlign) {
    Object.assign(context, { fillStyle: colour("muted"), textBaseline: "middle", textAlign });
    context.fillText(text, x, y);
  }

  paintTimeAxis(context) {
    const { duration, left } = this.axis;
    const least = (60 * duration) / (this.width - left);
    const step = TIME_STEPS.find((seconds) => seconds >= least) ?? roundUp(least);
    for (let time = 0; time <= duration; time += step) {
      this.label(context, clockText(time), this.x(time), this.height - 7, "center");
    }
  }
}

/** One strip of states for each strategy, with a bar where it was confidently wrong. */
class StateChart extends Chart {
  constructor(parent, runs, states, axis) {
    super(parent, "State", 18 * runs.length + 18, axis);
    Object.assign(this, { runs, states });
  }

  paint(context) {
    this.paintTimeAxis(context);
    this.runs.forEach(({ name, track, figures }, row) => {
      if (this.runs.length > 1) this.label(context, name, this.axis.left - 6, 18 * row + 9, "right");
      // The worse states last and at least two pixels wide, so that a short one shows.
      for (const { value, first, last } of stretches(track.state).sort((a, b) => a.value - b.value)) {
        const [left, right] = [this.x(track.since[first]), this.x(track.since[last + 1] ?? this.axis.duration)];
        context.fillStyle = colour(this.states[value]);
        context.fillRect(left, 18 * row + 2, Math.max(right - left, 2), 14);
      }
      context.fillStyle = colour("wrong");
      for (const [from, to] of figures.reference?.confidently_wrong ?? []) {
        context.fillRect(this.x(from), 18 * row + 6, Math.max(this.x(to) - this.x(from), 2), 6);
      }
    });
  }
}

/** A strip with a band for each stay on a floor. */
class FloorChart extends Chart {
  constructor(parent, run, floors, axis) {
    super(parent, "Floor", 36, axis);
    Object.assign(this, { run, floors });
  }

  paint(context) {
    this.paintTimeAxis(context);
    const stays = this.run.figures.floors;
    stays.forEach(({ floor, times }, i) => {
      const [left, right] = [times[0], stays[i + 1]?.times[0] ?? times[1]].map((time) => this.x(time));
      context.fillStyle = colour(i % 2 ? "rule" : "stay");
      context.fillRect(left, 2, Math.max(right - left, 1), 14);
      if (context.measureText(floor).width + 8 < right - left) this.label(context, floor, left + 4, 10, "left");
    });
  }

  draw() {
    super.draw();
    const { floor, ellipses } = this.run.moments[this.axis.player.index];
    this.readout.textContent = `\u2003${ellipses.length ? this.floors[floor].name : "–"}`;
  }
}

/**
 * One curve for each strategy: { style, times, values }, thinned for drawing; `exact`, the value at each moment;
 * and `peak`, a moment to mark. The axis reaches at least to `least`. `absent` is read out where there is no value.
 * If `lowest` is given it may be logarithmic, and then starts no lower than that.
 */
class LineChart extends Chart {
  constructor(parent, title, curves, { show, least, lowest, absent = "–" }, axis) {
    super(parent, title, axis.chartHeight, axis);
    Object.assign(this, { curves, show, absent });
    const values = curves.flatMap((curve) => curve.values.filter((value) => value !== null)).sort((a, b) => a - b);
    const [median, most] = [Math.max(values[values.length >> 1] ?? 0, least / 10), Math.max(values.at(-1) ?? 0, least)];
    // A few huge values, such as those before the robot is found, would flatten all the rest.
    if (lowest && most > 30 * median) {
      const [low, high] = [Math.floor(Math.log10(Math.max(median / 2, lowest))), Math.ceil(Math.log10(most))];
      const stride = Math.ceil((high - low) / 4);
      this.ticks = Array.from({ length: Math.floor((high - low) / stride) + 1 }, (_, i) => 10 ** (low + i * stride));
      this.share = (value) => Math.max(Math.log10(value) - low, 0) / (high - low);
    } else {
      const step = roundUp(most / 3);
      this.ticks = Array.from({ length: Math.ceil(most / step - 1e-9) + 1 }, (_, i) => i * step);
      this.share = (value) => value / this.ticks.at(-1);
    }
  }

  paint(context) {
    const y = (value) => 7 + (1 - this.share(value)) * (this.height - 25);
    this.paintTimeAxis(context);
    for (const tick of this.ticks) {
      stroke(context, [[this.x(0), y(tick)], [this.x(this.axis.duration), y(tick)]], colour("rule"), 1);
      this.label(context, this.show(tick), this.axis.left - 6, y(tick), "right");
    }
    context.globalAlpha = this.curves.length > 1 ? 0.75 : 1;
    for (const { style, times, values } of [...this.curves].reverse()) {
      strokeWithDots(context, values.map((value, i) => (value === null ? null : [this.x(times[i]), y(value)])), style, 1.2);
    }
    context.globalAlpha = 1;
    for (const { exact, peak } of this.curves.filter((curve) => curve.peak !== undefined)) {
      Object.assign(context, { strokeStyle: colour("wrong"), lineWidth: 2 });
      context.beginPath();
      context.arc(this.x(this.axis.player.times[peak]), y(exact[peak]), 5, 0, 2 * Math.PI);
      context.stroke();
    }
  }

  draw() {
    super.draw();
    this.readout.replaceChildren();
    for (const { style, exact } of this.curves) {
      const value = exact[this.axis.player.index];
      append(this.readout, "span", `\u2003${value === null ? this.absent : this.show(value)}`).style.color = style;
    }
  }
}
