// Helpers for the other scripts. All of them are joined into one module.

const byId = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const FONT = "11px system-ui, sans-serif";

/** Append an element. Its text is never parsed as HTML, because names come from the bag. */
function append(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
}

function appendButton(parent, text, onclick, className = "") {
  return Object.assign(append(parent, "button", text, className), { type: "button", onclick });
}

/** A function that has `draw` called once, however often it is itself called in one event. */
function coalesced(draw) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    queueMicrotask(() => {
      isDue = false;
      draw();
    });
  };
}

const short = (value) => String(Number(value.toPrecision(3)));
const percent = (share) => `${Math.round(100 * share)}%`;
const lengthText = (metres) => (metres < 1 ? `${short(100 * metres)} cm` : `${short(metres)} m`);
const poseText = ([x, y, yaw]) => `x ${x.toFixed(2)}, y ${y.toFixed(2)}, yaw ${yaw.toFixed(2)}`;

/** The index of the last of the ascending `times` that is not after `time`, or else 0. */
function indexAt(times, time) {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The index of the nearest of the ascending `times`. */
function indexNear(times, time) {
  const before = indexAt(times, time);
  return times[before + 1] - time < time - times[before] ? before + 1 : before;
}

/** Seconds as m:ss or h:mm:ss. */
function clockText(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

/** The smallest of 1, 2 and 5 times a power of ten that is at least `value`. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= value * 0.999);
}

/** A cleared context that draws in CSS pixels, at the screen's own resolution. */
function cleared(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: FONT, lineJoin: "round", lineCap: "round" });
}

/** Stroke a line through [x, y] points. A null leaves a gap. */
function stroke(context, points, style, width) {
  Object.assign(context, { strokeStyle: style, lineWidth: width });
  context.beginPath();
  points.forEach((point, i) => point && context[points[i - 1] ? "lineTo" : "moveTo"](...point));
  context.stroke();
}

/** Like `stroke`, but a point between two gaps is a dot. */
function strokeWithDots(context, points, style, width) {
  stroke(context, points, style, width);
  context.fillStyle = style;
  points.forEach((point, i) => point && !points[i - 1] && !points[i + 1] && context.fillRect(point[0] - 1, point[1] - 1, 2, 2));
}

/** `point`, given in the frame at the pose [x, y, yaw], in that frame's parent. */
function compose([x, y, yaw], [u, v]) {
  return [x + Math.cos(yaw) * u - Math.sin(yaw) * v, y + Math.sin(yaw) * u + Math.cos(yaw) * v];
}

/** The runs of equal values, as { value, first, last } with indices. */
function stretches(values) {
  const found = [];
  values.forEach((value, i) => {
    if (found.at(-1)?.value === value) found.at(-1).last = i;
    else found.push({ value, first: i, last: i });
  });
  return found;
}
