// A site on the replay's page: the floor of the moment, what is mounted on it, and the fixes and detections.

/** Give the camera the map of a moment's floor. If that leaves the robot out of view, show the whole floor. */
function showFloor(scene, { floor: number, ellipses: [best] }) {
  const { camera, floors } = scene;
  if (scene.floor === floors[number]) return;
  scene.floor = floors[number];
  camera.setMap(scene.floor.map, scene.floor.beyond);
  const isInView = best && camera.centre.every((value, axis) => 2 * Math.abs(best[axis] - value) * camera.scale < camera.viewport[axis]);
  if (isInView || scene.follow.checked) camera.set(camera.centre, camera.scale);
  else camera.reset();
}

function drawMessages(view, context, { fixes, tags }, floor, best) {
  for (const { point, sigma } of fixes.filter((fix) => fix.sigma !== null && (fix.floor ?? floor.name) === floor.name)) {
    const [x, y] = view.toScreen(point);
    stroke(context, [[x - 5, y - 5], [x + 5, y + 5], null, [x - 5, y + 5], [x + 5, y - 5]], colour("fix"), 2.5);
    view.drawRing(context, point, ELLIPSE_95 * sigma * view.camera.scale, colour("fix"));
  }
  for (const seen of best ? tags.map(([, point]) => compose(best, point)) : []) {
    stroke(context, [view.toScreen(best), view.toScreen(seen)], colour("detection"), 2);
    view.drawRing(context, seen, 8, colour("detection"));
  }
}

/** The floor, its rivals, and what was heard in the last second. */
function siteText({ floor, chances, ellipses }, { floors, messages, player }) {
  const { fixes, tags } = messages?.[player.index] ?? { fixes: [], tags: [] };
  const chanceText = ([number, chance]) => `${floors[number].name} ${Math.round(100 * chance) || "<1"}%`;
  const fixText = (fix) => `a fix${fix.floor ? ` of floor ${fix.floor}` : ""}${fix.sigma === null ? " with no position" : ""}`;
  return [
    ellipses.length && floors[floor].name && `Floor ${floors[floor].name}${chances.length > 1 ? ` (${chances.map(chanceText).join(", ")})` : ""}`,
    ...fixes.map(fixText),
    tags.length && `sees ${tags.map(([name]) => name).join(", ")}`,
  ].filter(Boolean).join(" · ");
}
