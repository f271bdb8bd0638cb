// The rows of the timeline. Each `draw` gets a context whose origin is the row's corner, and the row's `plot`:
// its width and height, the visible frames `start` to `end`, and the mappings `x(frame)` and `frame(x)`.

const TRANSITION_COLOURS = { cut: "#ffffff", dissolve: "#c792ea", fade: "#ffd866", other: "#ff8fa3" };
const MOVE_COLOURS = {
  static: "#39414f",
  pan: "#2f6fb5",
  tilt: "#23857a",
  zoom: "#a8642a",
  roll: "#7f56b8",
  shake: "#b04a62",
};
const moveColour = (move) => MOVE_COLOURS[move.split("-")[0]];
const DISCONTINUITY_COLOUR = "#ff6b6b";
const BAR_COLOURS = { peak: "#3b4a63", mean: "#8ab8ff" };
const LINE_COLOURS = ["#8ab8ff", "#ffb86b"];
const TICK_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400];

function drawRuler(context, plot) {
  const span = timeAt(plot.end) - timeAt(plot.start);
  const step = TICK_SECONDS.find((seconds) => (seconds / span) * plot.width >= 80) ?? span;
  let [due, free] = [Math.ceil(timeAt(plot.start) / step), 0];
  context.fillStyle = theme("quiet");
  for (let x = 0; x < plot.width - 50; x++) {
    const tick = Math.floor(timeAt(plot.frame(x)) / step + 1e-6);
    if (tick < due || x < free) continue;
    context.fillRect(x, 3, 1, plot.height);
    context.fillText(clock(tick * step, step < 1 ? 1 : 0), x + 5, plot.height / 2);
    [due, free] = [tick + 1, x + 55];
  }
}

function drawFilmstrip(context, plot) {
  const count = Math.max(1, Math.round(plot.width / (plot.height * clamp(data.aspect, 0.5, 3))));
  const width = plot.width / count;
  for (let x = 0; x < plot.width - 1; x += width) {
    const image = imageOf(pictureFor(Math.floor(plot.frame(x + width / 2))), drawTimeline);
    if (image) context.drawImage(image, x, 0, width - 1, plot.height);
  }
}

function drawSpans(context, plot, spans, colourOf, textOf = () => "", ink = theme("text")) {
  for (const span of spans) {
    if (span.end < plot.start || span.start > plot.end) continue;
    const [left, right] = [Math.max(0, plot.x(span.start)), Math.min(plot.width, plot.x(span.end))];
    context.fillStyle = colourOf(span);
    context.fillRect(left, 0, Math.max(1, right - left - (right - left > 4)), plot.height);
    const text = textOf(span);
    if (right - left < 12 || context.measureText(text).width + 8 > right - left) continue;
    context.fillStyle = ink;
    context.fillText(text, left + 4, plot.height / 2 + 1);
  }
}

function drawShots(context, plot) {
  const filtered = listed.shots.length < data.shots.length;
  const shades = filtered ? ["#3f74c4", "#3565ad"] : ["#46597a", "#34425a"];
  drawSpans(context, plot, listed.shots, ({ number }) => shades[number % 2], ({ number }) => `${number}`);
  // Thousands of full-strength marks would paint the row white.
  const visible = data.transitions.filter(({ start, end }) => end >= plot.start && start <= plot.end);
  context.globalAlpha = clamp(plot.width / (6 * visible.length), 0.02, 1);
  drawSpans(context, plot, visible, ({ kind }) => TRANSITION_COLOURS[kind], ({ kind }) => kind, theme("page"));
}

function drawCamera(context, plot) {
  const band = { ...plot, height: plot.height - 6 };
  drawSpans(context, band, data.camera, ({ move }) => moveColour(move), ({ move }) => move);
  context.translate(0, plot.height - 4);
  drawSpans(context, { ...plot, height: 4 }, data.discontinuities, () => DISCONTINUITY_COLOUR);
}

// Each name has a row of its own, as far as there are rows.
const MARKER_NAMES = [...new Set(data.markers.map(({ name }) => name))];
const MARKER_ROWS = Math.min(MARKER_NAMES.length, 6);
const MARKER_ROW_HEIGHT = 18;
const markerColour = (row) => data.palette[(row + 3) % data.palette.length];

function drawMarkers(context, plot) {
  const rowOf = new Map(MARKER_NAMES.map((name, number) => [name, number % MARKER_ROWS]));
  for (let row = 0; row < MARKER_ROWS; row++) {
    const markers = data.markers.filter(({ name }) => rowOf.get(name) === row);
    const band = { ...plot, height: MARKER_ROW_HEIGHT - 1 };
    drawSpans(context, band, markers, () => markerColour(row), ({ name }) => name, "#000");
    context.translate(0, MARKER_ROW_HEIGHT);
  }
}

// For each pixel column, the least, mean and greatest known value under it, or null.
function columnsOf(curve, plot) {
  return Array.from({ length: plot.width }, (_, x) => {
    const first = Math.floor(plot.frame(x) / data.step);
    const last = Math.max(first + 1, Math.floor(plot.frame(x + 1) / data.step));
    let [low, high, sum, count] = [Infinity, -Infinity, 0, 0];
    for (let point = first; point < last; point++) {
      if (!Number.isFinite(curve[point])) continue;
      low = Math.min(low, curve[point]);
      high = Math.max(high, curve[point]);
      sum += curve[point];
      count++;
    }
    return count ? { low, high, mean: sum / count } : null;
  });
}

function drawClassShares(context, plot) {
  const classes = classCurves.map((curve) => columnsOf(curve, plot));
  for (let x = 0; x < plot.width; x++) {
    const counts = classes.map((columns) => columns[x]?.mean ?? 0);
    const total = counts.reduce((a, b) => a + b, 0);
    let y = plot.height;
    counts.forEach((count, index) => {
      const height = (plot.height * count) / (total || 1);
      context.fillStyle = `${classColour(index + 1)}cc`;
      context.fillRect(x, (y -= height), 1, height);
    });
  }
}

function drawScale(context, text) {
  context.fillStyle = `${theme("well")}cc`;
  context.fillRect(0, 0, context.measureText(text).width + 8, 15);
  context.fillStyle = theme("quiet");
  context.fillText(text, 4, 8);
}

const drawBars = (name) => (context, plot) => {
  const columns = columnsOf(curves[name], plot);
  const top = Math.max(1, ...columns.map((column) => column?.high ?? 0));
  columns.forEach((column, x) => {
    for (const [value, colour] of column ? [[column.high, BAR_COLOURS.peak], [column.mean, BAR_COLOURS.mean]] : []) {
      context.fillStyle = colour;
      context.fillRect(x, plot.height, 1, -plot.height * Math.sqrt(value / top));
    }
  });
  drawScale(context, `0 to ${whole(top)}, square-root scale`);
};

// Signed curves on one scale, which is at least `floor` so that noise does not look like motion.
const drawLines = (names, floor) => (context, plot) => {
  const lines = names.map((name) => columnsOf(curves[name], plot));
  const sizes = lines.flat().flatMap((column) => (column ? Math.max(-column.low, column.high) : []));
  const reach = Math.max(floor, 1.2 * (sizes.sort((a, b) => a - b)[Math.floor(sizes.length * 0.98)] ?? 0));
  const y = (value) => (plot.height / 2) * (1 - clamp(value / reach, -0.97, 0.97));
  context.fillStyle = theme("line");
  context.fillRect(0, y(0), plot.width, 1);
  lines.forEach((columns, index) => {
    context.fillStyle = `${LINE_COLOURS[index]}40`;
    context.beginPath();
    columns.forEach((column, x) => {
      if (!column) return;
      context.fillRect(x, y(column.high), 1, y(column.low) - y(column.high));
      context[columns[x - 1] ? "lineTo" : "moveTo"](x, y(column.mean));
      context.lineTo(x + 1, y(column.mean));
    });
    Object.assign(context, { strokeStyle: LINE_COLOURS[index], lineWidth: 1.3, lineJoin: "round" });
    context.stroke();
  });
  drawScale(context, `±${Number(reach.toPrecision(2))}`);
};

const keyed = (...texts) => texts.map((text, index) => [text, LINE_COLOURS[index]]);

const LANES = [
  { title: "", height: 18, draw: drawRuler, bare: true },
  { title: "Picture", height: 44, draw: drawFilmstrip, live: true },
  { title: "Shots", height: 24, draw: drawShots },
  { title: "Camera", height: 30, draw: drawCamera },
  ...(MARKER_ROWS ? [{ title: "Markers", height: MARKER_ROWS * MARKER_ROW_HEIGHT, draw: drawMarkers }] : []),
  { title: "Classes", height: 62, draw: drawClassShares },
  ...(curves.bits ? [{ title: "Bits", height: 44, draw: drawBars("bits") }] : []),
  { title: "Shift, px", height: 54, draw: drawLines(["x", "y"], 1), key: keyed("x", "y") },
  { title: "Zoom, roll", height: 54, draw: drawLines(["zoom", "roll"], 0.2), key: keyed("%", "degrees") },
  ...(curves.subject ? [{ title: "Subject, %/s", height: 44, draw: drawBars("subject") }] : []),
];
