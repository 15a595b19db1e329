// The time slider and its buttons.

class Player {
  /** `moments` are the ascending times that the arrow keys step through. */
  constructor(duration, moments, redraw) {
    Object.assign(this, { duration, redraw, time: 0, isPlaying: false });
    const slider = byId("slider");
    slider.max = duration;
    slider.oninput = () => this.seek(Number(slider.value));
    byId("play").onclick = () => this.play(!this.isPlaying);
    byId("speed").value = [1, 3, 10, 30].find((speed) => duration / speed < 100) ?? 100;
    addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      const isOurs = event.target === document.body || event.target === slider;
      if (event.key === " " && isOurs) this.play(!this.isPlaying);
      else if (step && !event.altKey && event.target.tagName !== "SELECT") {
        this.seek(moments[clamp(indexAt(moments, this.time) + step, 0, moments.length - 1)]);
      } else return;
      event.preventDefault();
    });
  }

  seek(time) {
    byId("slider").value = this.time = clamp(time, 0, this.duration);
    byId("clock").textContent = `${clockText(this.time, 1)} / ${clockText(this.duration, 1)}`;
    this.redraw();
  }

  play(isPlaying) {
    this.isPlaying = isPlaying;
    byId("play").textContent = isPlaying ? "Pause" : "Play";
    cancelAnimationFrame(this.request);
    if (!isPlaying) return;
    if (this.time >= this.duration) this.seek(0);
    let before = null;
    const advance = (now) => {
      this.seek(this.time + ((now - (before ?? now)) / 1000) * byId("speed").value);
      before = now;
      if (this.time < this.duration) this.request = requestAnimationFrame(advance);
      else this.play(false);
    };
    this.request = requestAnimationFrame(advance);
  }
}
