// The timeline's layout, its visible range, and what the pointer does to it.

const GUTTER = 92;
const LANE_GAP = 5;
const SHORTEST_VIEW = Math.min(data.frames, 20);
const DRAG_THRESHOLD = 5;

const timeline = byId("timeline");
const view = { start: 0, end: data.frames, drag: null };

function plotArea() {
  const width = Math.max(1, timeline.clientWidth - GUTTER);
  const { start, end } = view;
  const scale = width / (end - start);
  return { width, start, end, x: (frame) => (frame - start) * scale, frame: (x) => start + x / scale };
}

function drawLaneTitle(context, { title, height, key = [] }) {
  const middle = height / 2 - (key.length ? 7 : 0);
  context.fillStyle = theme("text");
  context.fillText(title, 0, middle);
  let x = 0;
  for (const [text, colour] of key) {
    context.fillStyle = colour;
    context.fillText(text, x, middle + 14);
    x += context.measureText(text).width + 9;
  }
}

function blankContext(canvas, width, height) {
  canvas.width = Math.max(1, width * devicePixelRatio);
  canvas.height = height * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: "11px system-ui, sans-serif", textBaseline: "middle" });
}

// Kept until the view changes, so that moving the cursor does not redraw thousands of shots.
function laneImage(lane, plot) {
  const drawnFor = [plot.start, plot.end, plot.width, devicePixelRatio].join();
  lane.canvas ??= element("canvas");
  if (lane.live || lane.drawnFor !== drawnFor) {
    lane.drawnFor = drawnFor;
    const context = blankContext(lane.canvas, plot.width, lane.height);
    context.fillStyle = theme(lane.bare ? "panel" : "well");
    context.fillRect(0, 0, plot.width, lane.height);
    lane.draw(context, { ...plot, height: lane.height });
  }
  return lane.canvas;
}

const drawTimeline = batched(() => {
  const height = LANES.reduce((sum, lane) => sum + lane.height + LANE_GAP, -LANE_GAP);
  timeline.style.height = `${height}px`;
  const plot = plotArea();
  const context = blankContext(timeline, timeline.clientWidth, height);
  context.save();
  for (const lane of LANES) {
    drawLaneTitle(context, lane);
    context.drawImage(laneImage(lane, plot), GUTTER, 0, plot.width, lane.height);
    context.translate(0, lane.height + LANE_GAP);
  }
  context.restore();

  context.translate(GUTTER, 0);
  if (view.drag) {
    context.fillStyle = `${theme("accent")}40`;
    context.fillRect(view.drag.from, 0, view.drag.to - view.drag.from, height);
  }
  const cursor = plot.x(chosen.frame + 0.5);
  for (const [colour, width] of cursor < 0 ? [] : [["#0009", 4], ["#fff", 2]]) {
    context.fillStyle = colour;
    context.fillRect(cursor - width / 2, 0, width, height);
  }
});

function show(start, length) {
  length = clamp(Math.round(length), SHORTEST_VIEW, data.frames);
  view.start = clamp(Math.round(start), 0, data.frames - length);
  view.end = view.start + length;
  const everything = length === data.frames;
  Object.assign(byId("scroll"), { hidden: everything, max: data.frames - length, value: view.start });
  byId("zoom-out").disabled = byId("zoom-all").disabled = everything;
  byId("zoom-in").disabled = length === SHORTEST_VIEW;
  drawTimeline();
}

function zoom(factor, anchor = clamp(chosen.frame, view.start, view.end)) {
  const length = clamp((view.end - view.start) / factor, SHORTEST_VIEW, data.frames);
  show(anchor - ((anchor - view.start) * length) / (view.end - view.start), length);
}

const pointerX = (event) => clamp(event.offsetX - GUTTER, 0, plotArea().width - 0.01);

timeline.addEventListener("pointerdown", (event) => {
  if (event.button !== 0 || event.offsetX < GUTTER) return;
  timeline.setPointerCapture(event.pointerId);
  view.drag = { from: pointerX(event), to: pointerX(event) };
});

timeline.addEventListener("pointermove", (event) => {
  const frame = Math.floor(plotArea().frame(pointerX(event)));
  const transition = covering(data.transitions, frame);
  const words = [clock(timeAt(frame)), transition?.kind, covering(data.camera, frame)?.move];
  const marked = data.markers.filter(({ start, end }) => start <= frame && frame < Math.max(end, start + 1));
  timeline.title = [`frame ${frame}`, ...words.filter(Boolean), ...marked.map(({ name }) => name)].join(", ");
  if (!view.drag) return;
  view.drag.to = pointerX(event);
  drawTimeline();
});

timeline.addEventListener("pointerup", () => {
  if (!view.drag) return;
  const { from, to } = view.drag;
  const [first, last] = [Math.min(from, to), Math.max(from, to)].map(plotArea().frame);
  if (Math.abs(to - from) < DRAG_THRESHOLD) choose(first);
  else show(first, last - first);
});

timeline.addEventListener("lostpointercapture", () => {
  view.drag = null;
  drawTimeline();
});

// A plain wheel must keep scrolling the page. Browsers report a pinch as Ctrl with the wheel.
timeline.addEventListener("wheel", (event) => {
  const plot = plotArea();
  if (event.ctrlKey) zoom(event.deltaY < 0 ? 1.25 : 0.8, plot.frame(pointerX(event)));
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) show(plot.frame(event.deltaX), plot.end - plot.start);
  else return;
  event.preventDefault();
}, { passive: false });

byId("scroll").addEventListener("input", (event) => show(Number(event.target.value), view.end - view.start));
byId("zoom-in").addEventListener("click", () => zoom(2));
byId("zoom-out").addEventListener("click", () => zoom(0.5));
byId("zoom-all").addEventListener("click", () => show(0, data.frames));
addEventListener("resize", drawTimeline);

listed.listeners.push(() => {
  LANES.find(({ draw }) => draw === drawShots).drawnFor = null;
  drawTimeline();
});

chosen.listeners.push((frame) => {
  const length = view.end - view.start;
  show(view.start <= frame && frame < view.end ? view.start : frame - length / 2, length);
});
