// The shots as cards, a page at a time so that a film of thousands stays quick.

const SHOTS_PER_PAGE = 42;
const entryKinds = new Map(data.transitions.map(({ end, kind }) => [end, kind]));
let shownPage = null;

function describeQuality({ crf, bytes, vmaf, psnr, ssim }) {
  if (bytes === null) return [];
  const figure = (name, value, digits) => value !== null && `${name} ${value.toFixed(digits)}`;
  const lines = [
    [figure("VMAF", vmaf, 1), figure("CRF", crf, 1)],
    [figure("PSNR", psnr, 1), figure("SSIM", ssim, 3)],
    [`${whole(bytes)} bytes`],
  ];
  return lines.map((parts) => parts.filter(Boolean).join(", ")).filter(Boolean);
}

function shotCard(shot) {
  const entry = entryKinds.get(shot.start);
  const states = ["blank", "frozen"].filter((state) => shot[state]);
  const card = element(
    "button",
    { className: "shot", value: shot.number },
    shot.thumbnail
      ? element("img", { className: "thumbnail", alt: "", src: jpegUrl(shot.thumbnail) })
      : element("div", { className: "thumbnail quiet" }, "no thumbnail"),
    element(
      "span",
      { className: "heading" },
      element("b", {}, `Shot ${shot.number}`),
      ...(shot.move ? [element("mark", { style: `background: ${moveColour(shot.move)}` }, shot.move)] : []),
      ...states.map((state) => element("mark", {}, state)),
    ),
    element("span", {}, `${clock(shot.start_time, 2)}, ${shot.length.toFixed(2)} s long`),
    element("span", {}, entry ? `frame ${shot.start} (${entry})` : `frame ${shot.start}`),
    element("span", {}, describeSpeeds(shot)),
    ...describeQuality(shot).map((line) => element("span", {}, line)),
  );
  card.addEventListener("click", () => {
    choose(shot.thumbnail?.frame ?? shot.start);
    byId("viewer").scrollIntoView({ block: "nearest" });
  });
  return card;
}

function describeRange(first, last) {
  const [total, all] = [listed.shots.length, data.shots.length];
  if (!total) return all ? "No shot matches" : "";
  const range = total > SHOTS_PER_PAGE ? `${whole(first + 1)} to ${whole(last)} of ${whole(total)}` : "";
  if (total === all) return range;
  return range ? `${range} that match` : `${total} of ${whole(all)} match`;
}

function showPage(page) {
  const total = listed.shots.length;
  const pages = Math.max(1, Math.ceil(total / SHOTS_PER_PAGE));
  page = clamp(Math.floor(page) || 0, 0, pages - 1);
  Object.assign(byId("page"), { max: pages, value: page + 1 });
  if (page !== shownPage) {
    shownPage = page;
    const first = page * SHOTS_PER_PAGE;
    const last = Math.min(first + SHOTS_PER_PAGE, total);
    byId("shots").replaceChildren(...listed.shots.slice(first, last).map(shotCard));
    byId("pages").hidden = pages === 1;
    byId("page-count").textContent = `of ${pages}`;
    byId("shot-range").textContent = describeRange(first, last);
    byId("previous-page").disabled = first === 0;
    byId("next-page").disabled = last === total;
  }
  const current = covering(data.shots, chosen.frame)?.number;
  for (const card of byId("shots").children) card.setAttribute("aria-current", Number(card.value) === current);
}

byId("previous-page").addEventListener("click", () => showPage(shownPage - 1));
byId("next-page").addEventListener("click", () => showPage(shownPage + 1));
byId("page").addEventListener("change", (event) => showPage(event.target.value - 1));

listed.listeners.push(() => {
  shownPage = null;
  showPage(0);
});

chosen.listeners.push((frame) => {
  const position = listed.shots.indexOf(data.shots.findLast(({ start }) => start <= frame));
  showPage(position < 0 ? shownPage : position / SHOTS_PER_PAGE);
});
