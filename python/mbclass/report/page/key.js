// The key to the timeline's colours. It names only what this video has.

const present = (colours, names) => Object.entries(colours).filter(([name]) => names.includes(name));

const KEY = {
  Transitions: present(TRANSITION_COLOURS, data.transitions.map(({ kind }) => kind)),
  Camera: [
    ...present(MOVE_COLOURS, data.camera.map(({ move }) => move.split("-")[0])),
    ...(data.discontinuities.length ? [["discontinuity", DISCONTINUITY_COLOUR]] : []),
  ],
  Markers: MARKER_NAMES.slice(0, MARKER_ROWS).map((name, row) => {
    const others = Math.floor((MARKER_NAMES.length - 1 - row) / MARKER_ROWS);
    return [others ? `${name} and ${whole(others)} more` : name, markerColour(row)];
  }),
  Classes: classCurves.slice(0, data.palette.length).map((_, index) => [
    `${index + 1} ${classMeaning(index)}`.trim(),
    classColour(index + 1),
  ]),
  Bars: curves.bits || curves.subject ? Object.entries(BAR_COLOURS) : [],
};

for (const [title, entries] of Object.entries(KEY).filter(([, entries]) => entries.length)) {
  const swatch = ([name, colour]) => element("dd", {}, element("i", { style: `background: ${colour}` }), name);
  byId("key").append(element("div", {}, element("dt", {}, title), ...entries.map(swatch)));
}
