// Which part of the map is shown. Several views may share one camera.

const MAX_SCALE = 400; // pixels a metre, at which a usual cell is 20 pixels wide
const MIN_FILL = 0.5; // of the view, that the whole map still takes when zoomed out

/** The least and the most of x, and of y. */
function extentsOf(points) {
  return [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  });
}

/** One of backdrop.py's, ready to draw. */
async function loadMap(map) {
  const image = Object.assign(new Image(), { src: map.image });
  await image.decode();
  return { ...map, image };
}

class Camera {
  constructor(map, redraw, beyond) {
    this.setMap(map, beyond);
    // The views keep `viewport` at their size in pixels. `onTaken` is called when the centre is chosen anew.
    Object.assign(this, { redraw, centre: [0, 0], scale: 1, viewport: [1, 1], onTaken: () => {} });
  }

  /** `beyond` are points outside the map that must stay within reach, such as a route's. */
  setMap(map, beyond = []) {
    const [width, height] = map.size;
    this.map = map;
    this.corners = [[0, 0], [width, 0], [0, height], [width, height]].map((point) => compose(map.origin, point));
    this.bounds = extentsOf([...this.corners, ...beyond]);
  }

  scaleToFit(extents, margin) {
    return Math.min(...extents.map(([low, high], axis) => this.viewport[axis] / (high - low + 2 * margin)));
  }

  /** Pixels a metre: the least and the most. */
  get limits() {
    const whole = this.scaleToFit(this.bounds, 0);
    return [MIN_FILL * whole, Math.max(MAX_SCALE, whole)];
  }

  set(centre, scale) {
    this.centre = centre.map((value, axis) => clamp(value, ...this.bounds[axis]));
    this.scale = clamp(scale, ...this.limits);
    this.redraw();
  }

  /** Show all of `points`, with `margin` metres around them. */
  fit(points, margin) {
    const extents = extentsOf(points);
    this.onTaken();
    this.set(extents.map(([low, high]) => (low + high) / 2), 0.92 * this.scaleToFit(extents, margin));
  }

  reset() {
    this.fit(this.corners, 0);
  }

  /** From `centre`, which is what the dragged view shows. */
  pan(centre, [right, down]) {
    this.onTaken();
    this.set([centre[0] - right / this.scale, centre[1] + down / this.scale], this.scale);
  }

  /** The point that lies `right` and `down` pixels from the centre stays where it is. */
  zoom(factor, [right, down] = [0, 0]) {
    const scale = clamp(this.scale * factor, ...this.limits);
    const shift = 1 / this.scale - 1 / scale;
    this.set([this.centre[0] + right * shift, this.centre[1] - down * shift], scale);
  }
}
