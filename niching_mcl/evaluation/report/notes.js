// What the page says about particular moments, with buttons that go there.

const AROUND_THE_ROBOT = 5; // metres

/** Stop at a moment, and bring the run's hypotheses and the reference pose into view. */
function goTo(index, run, scene) {
  const { player, camera } = scene;
  const { ellipses, truth } = run.moments[index];
  const points = [...ellipses, truth].filter(Boolean);
  player.stopAt(index);
  showFloor(scene, run.moments[index]);
  if (points.length) camera.fit(points, AROUND_THE_ROBOT);
  else camera.reset();
  run.view.canvas.scrollIntoView({ block: "nearest" });
}

function markText({ kind, seconds, error, usual_reason: usual }, { state, reason, floor }, { states, floors }) {
  if (kind === "floor") return `Localized on floor ${floors[floor].name}`;
  if (kind === "worst") return `Worst error: ${lengthText(error)}, while ${states[state]}`;
  const length = seconds ? `for ${seconds.toFixed(1)} s` : "at one scan";
  if (kind === "wrong") return `Confidently wrong ${length}, by up to ${lengthText(error)}`;
  return `Not localized ${length}: ${reason || states[state]}${usual && usual !== reason ? `; then mostly: ${usual}` : ""}`;
}

function writeMarks(parent, run, scene) {
  const { not_localized: doubts, reference } = run.figures;
  const counted = (kind, all) => {
    const shown = run.marks.filter((mark) => mark.kind === kind).length;
    return `${all.length} ${all.length === 1 ? "stretch" : "stretches"}` + (shown < all.length ? ` (the longest ${shown} are listed)` : "");
  };
  const counts = [doubts.length ? `In doubt for ${counted("doubt", doubts)}` : "Always localized"];
  if (reference?.confidently_wrong.length) counts.push(`confidently wrong for ${counted("wrong", reference.confidently_wrong)}`);
  append(parent, "p", counts.join("; "), "hint");
  const list = append(parent, "div");
  for (const mark of run.marks) {
    const text = `${clockText(scene.player.times[mark.index], 1)} ${markText(mark, run.moments[mark.index], scene)}`;
    appendButton(list, text, () => goTo(mark.index, run, scene), mark.kind);
  }
}

/** The terminal's warnings are cut short and differ in their numbers, so only the first letters compare. */
const kindOf = (text) => text.replace(/[^a-z]/gi, "").slice(0, 40);

function writeWarnings(summary, runs, scene) {
  const written = new Set();
  const write = (list, run, { text, first }, when) => {
    if (written.has(kindOf(text))) return;
    written.add(kindOf(text));
    const item = append(byId(list), "li");
    appendButton(item, when, () => goTo(indexNear(scene.player.times, first), run, scene));
    item.append(` ${text}`);
  };
  const span = ({ first, last }) => `${clockText(first)} to ${clockText(last)}`;
  for (const run of runs) run.figures.robot_faults.forEach((fault) => write("robot", run, fault, `Robot, ${span(fault)}:`));
  for (const run of runs) {
    for (const warning of run.figures.warnings) {
      write("warnings", run, warning, warning.count > 1 ? `${warning.count} times, ${span(warning)}:` : `Once, at ${clockText(warning.first)}:`);
    }
  }
  for (const text of summary.warnings.filter((each) => !written.has(kindOf(each)))) append(byId("warnings"), "li", `Input: ${text}`);
}

/** The map is judged only where the first strategy was localized. */
function writeChanges(run, scene) {
  const all = scene.floors.flatMap((floor) => floor.changes ?? []);
  const total = (of) => all.reduce((sum, changes) => sum + of(changes), 0);
  const [judged, worst] = [total((changes) => changes.judged), all.flatMap((changes) => changes.worst)];
  worst.forEach((place, i) => (place.rank = i + 1));
  for (const kind of ["appeared", "vanished"]) byId(kind).textContent = `${kind} ${total((changes) => changes.areas[kind]).toFixed(1)} m²`;
  byId("changes-layer").hidden = !judged;
  append(byId("worst"), "h3", "Where the map was worst");
  const verdict = append(byId("worst"), "p", "", "hint");
  if (judged || worst.length) {
    const extent = `along the ${lengthText(judged)} in which ${run.name} was localized`;
    verdict.textContent = worst.length ? `It was judged ${extent}.` : `It fit ${extent}. The rest was not judged.`;
  } else {
    verdict.textContent = `The map was not judged: ${run.name} ${run.figures.first_localized ? "drove too little while" : "was never"} localized.`;
  }
  const list = append(byId("worst"), "div", "", "tools");
  worst.forEach(({ index, fit, rank }) => {
    appendButton(list, `${rank}: fit ${percent(fit)} around ${clockText(scene.player.times[index])}`, () => goTo(index, run, scene));
  });
}
