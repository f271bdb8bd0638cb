// The embedded data, and small helpers that the other scripts share.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const theme = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const classColour = (number) => data.palette[(number - 1) % data.palette.length];
const whole = (value) => Math.round(value).toLocaleString("en");

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function unpack(base64, Type = Float32Array) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Type(bytes.buffer);
}

// Each point of a curve stands for `data.step` frames. NaN is unknown.
const curves = Object.fromEntries(Object.entries(data.curves).map(([name, packed]) => [name, unpack(packed)]));
const classCurves = data.classes.map((packed) => unpack(packed));
const times = unpack(data.times, Float64Array);

function timeAt(frame) {
  const point = Math.min(Math.floor(frame / data.step), times.length - 2);
  const first = point * data.step;
  const share = (frame - first) / Math.min(data.step, data.frames - first);
  return times[point] + share * (times[point + 1] - times[point]);
}

function clock(seconds, decimals = 3) {
  const rounded = Number(seconds.toFixed(decimals));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  if (minutes < 60) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

// A cut has no frames of its own, so it counts as covering the first frame of the new shot.
const covering = (spans, frame) => spans.find(({ start, end }) => start <= frame && frame < Math.max(end, start + 1));

function nearest(items, frame) {
  const distance = (item) => Math.abs(item.frame - frame);
  return items.reduce((best, item) => (distance(item) < distance(best) ? item : best), items[0]);
}

const jpegUrl = (item) => `data:image/jpeg;base64,${item.jpeg}`;

// The decoded picture of `item`, or null until it is ready, when `redraw` is called.
function imageOf(item, redraw) {
  item.image ??= element("img", { src: jpegUrl(item) });
  if (item.image.complete) return item.image;
  item.image.addEventListener("load", redraw, { once: true });
  return null;
}

// Folds any number of calls into one, before the next paint.
function batched(draw) {
  let pending = false;
  return () => {
    if (pending) return;
    pending = true;
    requestAnimationFrame(() => {
      pending = false;
      draw();
    });
  };
}

const chosen = { frame: 0, listeners: [] };

function choose(frame) {
  chosen.frame = clamp(Math.floor(frame) || 0, 0, data.frames - 1);
  for (const listener of chosen.listeners) listener(chosen.frame);
}

function describeSpeeds(shot) {
  if (shot.camera_motion === null && shot.subject_motion === null) return "motion unknown";
  const speed = (value) => value?.toFixed(value < 1 ? 2 : value < 10 ? 1 : 0) ?? "unknown";
  return `camera ${speed(shot.camera_motion)}, subject ${speed(shot.subject_motion)}`;
}

for (const shot of data.shots) {
  shot.number = shot.shot;
  shot.length = Number((shot.end_time - shot.start_time).toFixed(4)); // so that 2 s passes a limit of 2
}
