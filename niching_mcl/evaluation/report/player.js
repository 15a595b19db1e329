// The time slider and its buttons. It rests only at moments, so all that the page shows is of one scan.

class Player {
  /** `times` are those of the moments, ascending. `suffix` says what they count from. */
  constructor(times, suffix, redraw) {
    Object.assign(this, { times, suffix, redraw, duration: times.at(-1), index: 0, isPlaying: false });
    const slider = byId("slider");
    slider.max = this.duration;
    slider.oninput = () => this.seek(Number(slider.value));
    byId("play").onclick = () => this.play(!this.isPlaying);
    byId("speed").value = [1, 3, 10, 30].find((speed) => this.duration / speed < 100) ?? 100;
    this.listenToKeys();
  }

  get time() {
    return this.times[this.index];
  }

  /** Space plays even on a button, which Enter presses. A box keeps Space only if the keyboard went to it. */
  listenToKeys() {
    const isSpace = ({ key, target }) => key === " " && !target.matches("select, [type=checkbox]");
    addEventListener("keyup", (event) => isSpace(event) && event.preventDefault());
    addEventListener("change", ({ target }) => target.matches("[type=checkbox]:not(:focus-visible)") && target.blur());
    addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (isSpace(event)) this.play(!this.isPlaying);
      else if (step && !event.altKey && event.target.tagName !== "SELECT") this.stopAt(this.index + step);
      else return;
      event.preventDefault();
    });
  }

  show(index) {
    this.index = clamp(index, 0, this.times.length - 1);
    const text = `${clockText(this.time, 1)} / ${clockText(this.duration, 1)}${this.suffix}`;
    Object.assign(byId("slider"), { value: this.time, ariaValueText: text });
    byId("clock").textContent = text;
    this.redraw();
  }

  stopAt(index) {
    this.play(false);
    this.show(index);
  }

  /** While it plays, `playhead` runs on between the moments. */
  seek(time) {
    this.playhead = time;
    this.show(indexNear(this.times, time));
  }

  play(isPlaying) {
    this.isPlaying = isPlaying;
    byId("play").textContent = isPlaying ? "Pause" : "Play";
    cancelAnimationFrame(this.request);
    if (!isPlaying) return;
    this.seek(this.time < this.duration ? this.time : 0);
    let before = null;
    const advance = (now) => {
      this.seek(this.playhead + ((now - (before ?? now)) / 1000) * byId("speed").value);
      before = now;
      if (this.playhead < this.duration) this.request = requestAnimationFrame(advance);
      else this.play(false);
    };
    this.request = requestAnimationFrame(advance);
  }
}
