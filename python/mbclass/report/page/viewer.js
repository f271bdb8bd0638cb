// The chosen frame: its picture with classes and vectors, and its figures.

const CLASS_MEANINGS = ["matches the previous frame", "irregular motion", "regular motion, costly texture"];
const classMeaning = (index) => (classCurves.length === 3 ? CLASS_MEANINGS[index] : "");
const PICTURE_SIDE = 1280;

// The stored picture that best stands for `frame`. One from another shot would mislead, so a thumbnail is better.
function pictureFor(frame) {
  const shot = covering(data.shots, frame);
  const inShot = shot ? data.samples.filter((sample) => covering([shot], sample.frame)) : [];
  return nearest(inShot, frame) ?? shot?.thumbnail ?? nearest(data.samples, frame);
}

function drawClasses(context, sample) {
  const { width, height } = context.canvas;
  const [across, down] = [data.cell[0] * width * sample.stride, data.cell[1] * height * sample.stride];
  context.globalAlpha = 0.43;
  unpack(sample.classes, Uint8Array).forEach((number, index) => {
    if (!number) return;
    context.fillStyle = classColour(number);
    const [column, row] = [index % sample.columns, Math.floor(index / sample.columns)];
    context.fillRect(column * across + 0.5, row * down + 0.5, across - 1, down - 1);
  });
  context.globalAlpha = 1;
}

function drawVectors(context, sample) {
  const [across, down] = [data.cell[0] * context.canvas.width, data.cell[1] * context.canvas.height];
  const gain = Number(byId("vector-gain").value) / 64; // quarter pixels to macroblocks
  const vectors = unpack(sample.vectors, Int16Array);
  context.beginPath();
  for (let index = 0; index < vectors.length; index += 4) {
    const [column, row, dx, dy] = vectors.subarray(index, index + 4);
    const [x, y] = [(column + 0.5) * across, (row + 0.5) * down];
    context.moveTo(x + 2, y);
    context.arc(x, y, 2, 0, 2 * Math.PI);
    context.moveTo(x, y);
    context.lineTo(x + dx * gain * across, y + dy * gain * down);
  }
  context.lineCap = "round";
  for (const [colour, width] of [["#000a", 5], ["#fff", 2.5]]) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.stroke();
  }
}

const drawPicture = batched(() => {
  const sample = pictureFor(chosen.frame);
  const image = imageOf(sample, drawPicture);
  if (!image) return;
  const canvas = byId("picture");
  canvas.width = Math.max(1, PICTURE_SIDE * Math.min(1, data.aspect));
  canvas.height = Math.max(1, PICTURE_SIDE / Math.max(1, data.aspect));
  const context = canvas.getContext("2d");
  const tinted = sample.classes && byId("show-classes").checked;
  context.filter = tinted ? "saturate(0.2)" : "none"; // the picture's own colours would pass for classes
  context.drawImage(image, 0, 0, canvas.width, canvas.height);
  context.filter = "none";
  if (tinted) drawClasses(context, sample);
  if (sample.vectors && byId("show-vectors").checked) drawVectors(context, sample);
  canvas.dataset.frame = sample.frame;
});

function describeTransition({ kind, start, end, confidence }) {
  const range = start === end ? `at frame ${start}` : `over frames ${start} to ${end - 1}`;
  return `${kind} ${range}${confidence === null ? "" : `, confidence ${confidence.toFixed(2)}`}`;
}

const PART_UNITS = { pan: " px/s", tilt: " px/s", zoom: "%/s", roll: "°/s", shake: "%/s" };

function describeParts(move) {
  const known = Object.entries(PART_UNITS).filter(([name]) => Number.isFinite(move[name]));
  return known.map(([name, unit]) => `${name} ${move[name].toFixed(1)}${unit}`).join(", ");
}

function factsOf(frame) {
  const value = (name) => curves[name]?.[Math.floor(frame / data.step)] ?? NaN;
  const signed = (name) => value(name).toLocaleString("en", { maximumFractionDigits: 2, signDisplay: "exceptZero" });
  const [shot, transition, move] = [data.shots, data.transitions, data.camera].map((spans) => covering(spans, frame));
  const changing = covering(data.discontinuities, frame) ? "; motion discontinuity" : "";
  const motion = `x ${signed("x")} px, y ${signed("y")} px, zoom ${signed("zoom")}%, roll ${signed("roll")}°`;
  const confidence = Number.isNaN(value("confidence")) ? "" : ` (confidence ${value("confidence").toFixed(2)})`;
  const facts = {
    Shot: shot ? `${shot.number} of ${data.shots.length}, frames ${shot.start} to ${shot.end - 1}` : "none",
    Transition: transition ? describeTransition(transition) : "none",
    Camera: (move ? `${move.move}, frames ${move.start} to ${move.end - 1}` : "unknown") + changing,
    Motion: Number.isNaN(value("x")) ? "unknown" : motion + confidence,
  };
  if (data.camera.some(describeParts)) facts.Parts = (move && describeParts(move)) || "unknown";
  if (curves.subject) {
    const speed = value("subject");
    facts.Subject = Number.isNaN(speed) ? "unknown" : `${speed.toFixed(2)}% of the diagonal a second`;
  }
  if (curves.bits) facts.Bits = whole(value("bits")) + (data.types ? `, ${data.types[frame]}-frame` : "");
  return facts;
}

function legendOf(frame) {
  const exact = data.samples.find((sample) => sample.frame === frame)?.counts;
  const counts = exact ?? classCurves.map((curve) => curve[Math.floor(frame / data.step)]);
  const total = counts.reduce((sum, count) => sum + count, 0);
  return counts.flatMap((count, index) => [
    element("i", { style: `background: ${classColour(index + 1)}` }),
    element("span", {}, `Class ${index + 1}`),
    element("span", { className: "quiet" }, classMeaning(index)),
    element("output", {}, total ? `${whole(count)} (${whole((100 * count) / total)}%)` : "unknown"),
  ]);
}

function noteOn(frame) {
  const sample = pictureFor(frame);
  const notes = [];
  const stored = sample.frame === frame && sample.classes;
  if (!stored) {
    const shown = sample.classes ? "the nearest stored one" : "the shot's thumbnail";
    notes.push(`The picture is frame ${sample.frame}, ${shown}; --frame ${frame} would store this frame in full.`);
  }
  if (data.step > 1) notes.push(`${stored ? "Motion and bits" : "Figures"} are means over ${data.step} frames.`);
  if (sample.classes) notes.push(data.map_note);
  return notes.join(" ");
}

chosen.listeners.push((frame) => {
  byId("frame").value = frame;
  byId("clock").textContent = clock(timeAt(frame));
  const facts = Object.entries(factsOf(frame));
  byId("facts").replaceChildren(...facts.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
  byId("legend").replaceChildren(...legendOf(frame));
  byId("note").textContent = noteOn(frame);
  drawPicture();
});

for (const id of ["show-classes", "show-vectors", "vector-gain"]) byId(id).addEventListener("change", drawPicture);
