// What the map views share: the map, the camera and the layers.

class Scene {
  constructor(data, image, redraw, seek) {
    Object.assign(this, { redraw, seek, states: data.states, map: { ...data.map, image } });
    Object.assign(this, { layers: {}, isFollowing: false, centre: [0, 0], scale: 1 });
    const { cell, worst, appeared, vanished } = data.changes;
    this.changes = { cell, worst, appeared: unpack(appeared.points), vanished: unpack(vanished.points) };
    this.reference = data.reference && pointsOf(data.reference);
  }

  get corners() {
    const [width, height] = this.map.size;
    return [[0, 0], [width, 0], [0, height], [width, height]].map((point) => compose(this.map.origin, point));
  }

  /** Show all of `points` in `canvas`, with `margin` metres around them. */
  fit(points, canvas, margin) {
    const extents = [0, 1].map((axis) => {
      const values = points.map((point) => point[axis]);
      return [values.reduce((a, b) => Math.min(a, b)) - margin, values.reduce((a, b) => Math.max(a, b)) + margin];
    });
    const [width, height] = extents.map(([low, high]) => high - low);
    this.centre = extents.map(([low, high]) => (low + high) / 2);
    this.scale = 0.96 * Math.min(canvas.clientWidth / width, canvas.clientHeight / height);
    this.redraw();
  }

  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
    this.redraw();
  }

  /** The point that lies `right` and `down` pixels from the centre stays where it is. */
  zoom(factor, [right, down] = [0, 0]) {
    this.pan(-right, -down);
    this.scale = clamp(this.scale * factor, 0.01, 1000);
    this.pan(right, down);
  }
}
