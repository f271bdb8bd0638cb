// Which shots are listed, and in what order.

const filters = byId("filters");
const listed = { shots: data.shots, listeners: [] };

// A shot whose value is unknown passes no limit on it.
function within(value, least, most) {
  const [low, high] = [least, most].map((id) => (id ? byId(id).valueAsNumber : NaN));
  return (Number.isNaN(low) && Number.isNaN(high)) || (value !== null && !(value < low) && !(value > high));
}

const matches = (shot) =>
  ["", shot.move].includes(byId("move").value) &&
  within(shot.length, "least-length", "most-length") &&
  within(shot.camera_motion, "least-camera", "most-camera") &&
  within(shot.subject_motion, "least-subject", "most-subject") &&
  !(byId("hide-idle").checked && (shot.blank || shot.frozen));

// Unknown values come last in either direction, and equal ones stay in order of time.
function byChosenOrder() {
  const [key, direction] = byId("order").value.split(" ");
  const sign = direction === "down" ? -1 : 1;
  return ({ [key]: a }, { [key]: b }) => (a === null) - (b === null) || sign * ((a > b) - (a < b));
}

function relist() {
  listed.shots = data.shots.filter(matches).sort(byChosenOrder());
  for (const listener of listed.listeners) listener();
}

for (const move of [...new Set(data.shots.map(({ move }) => move))].filter(Boolean).sort()) {
  const count = data.shots.filter((shot) => shot.move === move).length;
  byId("move").append(element("option", { value: move }, `${move} (${whole(count)})`));
}

for (const option of byId("order").querySelectorAll("[data-optional]")) {
  if (data.shots.every((shot) => shot[option.value.split(" ")[0]] === null)) option.remove();
}

filters.hidden = data.shots.length < 2;
filters.addEventListener("input", relist);
byId("clear").addEventListener("click", () => {
  filters.reset();
  relist();
});
