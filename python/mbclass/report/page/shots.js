// The shots as cards, a page at a time so that a film of thousands stays quick.

const SHOTS_PER_PAGE = 42;
let shownPage = null;

function shotCard(shot) {
  const entry = data.transitions.find(({ end }) => end === shot.start);
  const card = element(
    "button",
    { className: "shot", value: shot.number },
    shot.thumbnail
      ? element("img", { className: "thumbnail", alt: "", src: jpegUrl(shot.thumbnail) })
      : element("div", { className: "thumbnail quiet" }, "no thumbnail"),
    element("b", {}, `Shot ${shot.number}`),
    element("span", {}, `${clock(shot.start_time, 2)}, ${(shot.end_time - shot.start_time).toFixed(2)} s long`),
    element("span", {}, entry ? `frame ${shot.start} (${entry.kind})` : `frame ${shot.start}`),
  );
  card.addEventListener("click", () => {
    choose(shot.thumbnail?.frame ?? shot.start);
    byId("viewer").scrollIntoView({ block: "nearest" });
  });
  return card;
}

function showPage(page) {
  if (page !== shownPage) {
    shownPage = page;
    const [first, total] = [page * SHOTS_PER_PAGE, data.shots.length];
    const last = Math.min(first + SHOTS_PER_PAGE, total);
    byId("shots").replaceChildren(...data.shots.slice(first, last).map(shotCard));
    byId("pages").hidden = total <= SHOTS_PER_PAGE;
    byId("shot-range").textContent = total > SHOTS_PER_PAGE ? `${first + 1} to ${last} of ${total}` : "";
    byId("previous-page").disabled = first === 0;
    byId("next-page").disabled = last === total;
  }
  const current = covering(data.shots, chosen.frame)?.number;
  for (const card of byId("shots").children) card.setAttribute("aria-current", Number(card.value) === current);
}

byId("previous-page").addEventListener("click", () => showPage(shownPage - 1));
byId("next-page").addEventListener("click", () => showPage(shownPage + 1));

chosen.listeners.push((frame) => {
  const shot = data.shots.findLast(({ start }) => start <= frame);
  showPage(Math.floor(((shot?.number ?? 1) - 1) / SHOTS_PER_PAGE));
});
