// The heading, the controls that choose a frame, and the first choice.

byId("summary").textContent = data.summary.join("  ·  ");
byId("warnings").replaceChildren(...data.warnings.map((text) => element("li", {}, text)));
byId("warnings").hidden = !data.warnings.length;

const back = (frames) => () => choose(frames.findLast((frame) => frame < chosen.frame) ?? chosen.frame);
const forward = (frames) => () => choose(frames.find((frame) => frame > chosen.frame) ?? chosen.frame);
const sampleFrames = data.samples.map(({ frame }) => frame);
const shotStarts = data.shots.map(({ start }) => start);

const BUTTONS = {
  previous: back(sampleFrames),
  next: forward(sampleFrames),
  "previous-shot": back(shotStarts),
  "next-shot": forward(shotStarts),
};
const KEYS = {
  ArrowLeft: BUTTONS.previous,
  ArrowRight: BUTTONS.next,
  PageUp: BUTTONS["previous-shot"],
  PageDown: BUTTONS["next-shot"],
  "+": () => zoom(2),
  "-": () => zoom(0.5),
};

for (const [id, action] of Object.entries(BUTTONS)) byId(id).addEventListener("click", action);

addEventListener("keydown", (event) => {
  const typing = event.target.matches?.("input:not([type=checkbox]), select");
  if (typing || event.ctrlKey || event.metaKey || event.altKey || !KEYS[event.key]) return;
  event.preventDefault();
  KEYS[event.key]();
});

byId("frame").max = data.frames - 1;
byId("frame").addEventListener("change", (event) => choose(Number(event.target.value)));

function chooseFromAddress() {
  choose(Number(new URLSearchParams(location.hash.slice(1)).get("frame") ?? data.first_choice));
}

addEventListener("hashchange", chooseFromAddress);
chooseFromAddress();
