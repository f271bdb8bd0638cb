"""The report in headless Chromium."""

import pytest

from clips import busy_clip, write_y4m
from label_samples import cuts, make_labels
from mbclass import report
from mbclass.model.events import CameraMove, Marker, ShotQuality, Transition
from mbclass.report import pictures, selection, timeline, write_report
from programs.finding import find_browser

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect

MARKUP = "<img src=x onerror=document.title='run'><!--<script>$data"
TIMELINE_GUTTER = 92


@pytest.fixture(scope="module")
def browser():
    program = find_browser()
    if program is None:
        pytest.skip("no Chromium that opens a local page was found")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens the report of some labels, and fails the test if the page errs or asks for any other file."""
    page, faults = browser.new_page(offline=True), []
    path = tmp_path / "page.html"
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on(
        "request", lambda request: None if request.url.startswith((path.as_uri(), "data:")) else faults.append(request)
    )

    def open_report(frames, transitions, name="clip", address="", filmed=None, **fields):
        clip = write_y4m(tmp_path / f"{name}.y4m", (busy_clip() * 5)[: filmed or frames])
        write_report(make_labels(frames, transitions, size=(192, 144), **fields), clip, path)
        page.goto(path.as_uri() + address)
        return page

    yield open_report
    page.close()
    assert faults == []


def pixels(page, canvas):
    return page.evaluate(
        "id => new Promise(done => requestAnimationFrame(() => done(document.getElementById(id).toDataURL())))", canvas
    )


def along_timeline(page, share):
    page.locator("#timeline").scroll_into_view_if_needed()
    box = page.locator("#timeline").bounding_box()
    return box["x"] + TIMELINE_GUTTER + share * (box["width"] - TIMELINE_GUTTER), box["y"] + 80


def test_every_control_chooses_a_frame(open_report):
    transitions = [*cuts(15), Transition("dissolve", 22, 26)]
    camera = [CameraMove("pan-right", 0, 15, pan=12.5, shake=3)]
    page = open_report(40, transitions, address="#frame=5", camera=camera, bits=list(range(1000, 1040)))

    def shows(frame):
        expect(page.locator("#frame")).to_have_value(str(frame))
        expect(page.locator("#picture")).to_have_attribute("data-frame", str(frame))

    shows(5)
    for text in (
        "1 of 3",
        "pan-right",
        "pan 12.5 px/s, shake 3.0%/s",
        "x +0.5 px, y -0.25 px",
        "1,005",
        "0:00.200",
        "7 (58%)",
    ):
        expect(page.locator("#details")).to_contain_text(text)
    page.keyboard.press("ArrowRight")
    shows(6)
    page.click("#next-shot")
    shows(15)
    page.locator(".shot").nth(2).click()
    shows(33)
    page.mouse.click(*along_timeline(page, 23.5 / 40))
    shows(23)
    expect(page.locator("#facts")).to_contain_text("dissolve over frames 22 to 25")
    page.fill("#frame", "999")
    page.keyboard.press("Enter")
    shows(39)

    page.mouse.move(*along_timeline(page, 0.25))
    page.mouse.down()
    page.mouse.move(*along_timeline(page, 0.75))
    page.mouse.up()
    page.mouse.click(*along_timeline(page, 0.01))
    shows(10)


def test_classes_and_vectors_are_drawn_and_can_be_hidden(open_report):
    page = open_report(6, [], address="#frame=4")
    expect(page.locator("#picture")).to_have_attribute("data-frame", "4")
    looks = {pixels(page, "picture")}
    for switch in ("#show-vectors", "#show-classes"):
        page.uncheck(switch)
        looks.add(pixels(page, "picture"))
    assert len(looks) == 3


def test_a_long_film_pages_its_shots_and_says_what_it_left_out(open_report, monkeypatch):
    monkeypatch.setattr(selection, "MAX_SAMPLES", 5)
    monkeypatch.setattr(selection, "MAX_THUMBNAILS", 45)
    monkeypatch.setattr(timeline, "MAX_POINTS", 30)
    page = open_report(100, cuts(*range(2, 100, 2)), address="#frame=2")
    expect(page.locator("#note")).to_contain_text("The picture is frame 3, the shot's thumbnail")
    expect(page.locator("#note")).to_contain_text("means over 4 frames")
    expect(page.locator(".shot")).to_have_count(42)
    page.click("#next-page")
    page.locator(".shot").last.click()
    expect(page.locator("#facts")).to_contain_text("50 of 50")
    expect(page.locator("#clock")).to_have_text("0:03.920")


def test_names_and_warnings_stay_text_even_with_one_frame_and_no_shot(open_report):
    text = f"</script>{MARKUP}"
    page = open_report(1, [Transition("fade", 0, 1)], MARKUP, warnings=[text], settings={"preset": text})
    expect(page.locator("#picture")).to_have_attribute("data-frame", "0")
    assert page.title() == f"{MARKUP}.y4m · mbclass report"
    expect(page.locator("h1")).to_contain_text(MARKUP)
    expect(page.locator("#warnings")).to_have_text(text)
    expect(page.locator("#summary")).to_contain_text(text)


def listed(page):
    return page.locator(".shot").evaluate_all("cards => cards.map(card => Number(card.value))")


def test_shots_show_their_motion_and_are_sorted_and_filtered_by_it(open_report):
    def by_shot(*values):
        return [value for value, frames in zip(values, (5, 10, 15, 5), strict=True) for _ in range(frames)]

    page = open_report(
        35,
        cuts(5, 15, 30),
        global_motion=by_shot(*((1, 0, x, 0, 1, 0) for x in (0, 2.4, 0)), None),
        subject_motion=by_shot(0.5, 2.0, 12.0, None),
        contrast=by_shot(90, 90, 90, 0),
        camera=[CameraMove("static", 0, 5), CameraMove("pan-right", 5, 15), CameraMove("static", 15, 30)],
    )
    for text in ("pan-right", "camera 25, subject 2.0"):
        expect(page.locator(".shot").nth(1)).to_contain_text(text)
    for text in ("blank", "motion unknown"):
        expect(page.locator(".shot").nth(3)).to_contain_text(text)
    for order, shots in [("least subject motion", [1, 2, 3, 4]), ("move", [2, 1, 3, 4]), ("longest", [3, 2, 1, 4])]:
        page.select_option("#order", label=order)
        assert listed(page) == shots
    page.select_option("#order", label="most subject motion")
    whole_timeline = pixels(page, "timeline")
    page.check("#hide-idle")
    assert listed(page) == [3, 2, 1]
    assert pixels(page, "timeline") != whole_timeline
    page.fill("#most-camera", "1")
    assert listed(page) == [3, 1]
    page.fill("#least-subject", "1")
    page.fill("#least-length", "0.6")
    assert listed(page) == [3]
    page.select_option("#move", "pan-right")
    expect(page.locator("#shot-range")).to_have_text("No shot matches")
    page.click("#clear")
    assert listed(page) == [1, 2, 3, 4]


def test_a_measured_encode_shows_its_shots_scores(open_report):
    quality = [ShotQuality(0, 144, 0, 10, 12_345, crf=24.5, vmaf=93.26), ShotQuality(0, 144, 10, 20, 99, vmaf=88)]
    page = open_report(20, cuts(10), quality=quality)
    assert page.locator(".shot").nth(0).locator("> span").all_inner_texts()[-2:] == [
        "VMAF 93.3, CRF 24.5",
        "12,345 bytes",
    ]
    assert page.locator("#order option").all_inner_texts()[-3:] == ["least subject motion", "lowest VMAF", "most bytes"]
    page.select_option("#order", label="lowest VMAF")
    assert listed(page) == [2, 1]


def test_the_key_has_the_colours_that_markers_and_moves_are_drawn_in(open_report):
    name = f"</script>{MARKUP}"
    markers = [Marker(name, 0, 10), Marker("__proto__", 10, 20)]
    page = open_report(20, cuts(15), camera=[CameraMove("tilt-up", 0, 15)], markers=markers)
    entries = page.locator("#key dd")
    assert entries.all_text_contents()[:4] == ["cut", "tilt", name, "__proto__"]
    assert page.title() == "clip.y4m · mbclass report"

    pixels(page, "timeline")
    drawn = page.evaluate(
        """() => {
          const canvas = document.getElementById("timeline");
          const { data } = canvas.getContext("2d").getImageData(Math.round(canvas.width * 0.5), 0, 1, canvas.height);
          return Array.from({ length: canvas.height }, (_, y) => `rgb(${data.slice(4 * y, 4 * y + 3).join(", ")})`);
        }"""
    )
    colours = page.locator("#key i").evaluate_all("swatches => swatches.map(swatch => swatch.style.backgroundColor)")
    assert [colour in drawn for colour in colours[1:4]] == [True, True, False]
    page.mouse.move(*along_timeline(page, 0.2))
    assert page.get_attribute("#timeline", "title").endswith(f"tilt-up, {name}")


def test_two_hours_and_two_thousand_shots_can_be_searched_on_a_phone(open_report, monkeypatch):
    def one_picture(labels, video, chosen, *rest):
        found = pictures.gather_pictures(
            make_labels(1, [], size=(192, 144)), video, selection.Selection({0}, set(), set(), None), *rest
        )
        found.detail = dict.fromkeys(chosen.samples, 1.0)
        return found

    monkeypatch.setattr(report, "gather_pictures", one_picture)
    frames = 180_000
    speeds = [float(frame // 90) for frame in range(frames)]
    page = open_report(frames, cuts(*range(90, frames, 90)), filmed=1, subject_motion=speeds)
    page.set_viewport_size({"width": 360, "height": 740})
    expect(page.locator("#summary")).to_contain_text("2 h 0 min")
    page.fill("#page", "48")
    page.keyboard.press("Enter")
    expect(page.locator("#shot-range")).to_have_text("1,975 to 2,000 of 2,000")
    page.fill("#least-subject", "1900")
    page.select_option("#order", label="most subject motion")
    expect(page.locator("#shot-range")).to_have_text("1 to 42 of 100 that match")
    page.locator(".shot").first.click()
    expect(page.locator("#facts")).to_contain_text("2000 of 2000")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
