"""The report in headless Chromium."""

import pytest

from clips import busy_clip, write_y4m
from label_samples import cuts, make_labels
from mbclass.model.events import CameraMove, Transition
from mbclass.report import selection, timeline, write_report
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

    def open_report(frames, transitions, name="clip", address="", **fields):
        clip = write_y4m(tmp_path / f"{name}.y4m", (busy_clip() * 5)[:frames])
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
    camera = [CameraMove("pan-right", 0, 15)]
    page = open_report(40, transitions, address="#frame=5", camera=camera, bits=list(range(1000, 1040)))

    def shows(frame):
        expect(page.locator("#frame")).to_have_value(str(frame))
        expect(page.locator("#picture")).to_have_attribute("data-frame", str(frame))

    shows(5)
    for text in ("1 of 3", "pan-right", "x +0.5 px, y -0.25 px", "1,005", "0:00.200", "7 (58%)"):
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
