"""The pages in headless Chromium, used as a person would."""

import io
import shutil
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import web_site
from matplotlib.image import imread, imsave
from playwright.sync_api import expect, sync_playwright
from web_site import AFTERSHOCK, LAR1, MARKUP, NO_CLOCK, REPORTED, SPIKED, TOKEN, served

db = web_site.db
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser")  # the first is the lightest
_FLAGS = ["--no-first-run", "--disable-gpu", "--disable-quic", "--disable-sync"]
_FLAGS += ["--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, _BROWSERS)), None)):
        pytest.skip("there is no chromium on PATH; .ci/run installs it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@pytest.fixture
def page(browser, db):
    """A script's error, a dialog, a broken security policy or a request to elsewhere fails the test."""
    with served(db, token=TOKEN) as address, browser.new_context(base_url=address) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
        yield page
    assert not faults


def listed(page):
    return page.locator("#records tbody td:first-child")


def picture(canvas):
    return canvas.evaluate("canvas => canvas.toDataURL()")


def peak(db, record_id, quantity, unit):
    value = abs(db.waveforms(record_id, quantity)[0].data).max()
    return f"peak {f'{value:#.3g}'.rstrip('.')} {unit}"


def test_search_sort_page_and_download(page):
    page.goto("/")
    page.get_by_label("Magnitude, from").fill("5")
    page.get_by_label("Site class (NEHRP)").select_option("D")
    page.get_by_label("Record's status").select_option("processed")
    page.get_by_role("button", name="Search", exact=True).click()
    page.wait_for_url("**/records?min_magnitude=5&site_class=D&status=processed")
    expect(listed(page)).to_have_text([f"Record {AFTERSHOCK}", f"Record {LAR1}"])
    page.get_by_role("link", name="PGA").click()
    expect(listed(page)).to_have_text([f"Record {LAR1}", f"Record {AFTERSHOCK}"])

    page.get_by_label("Format").select_option("csv")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    assert [name[:6] for name in zipfile.ZipFile(download.value.path()).namelist()] == ["LAR1_1", "LAR1_4"]

    page.goto("/records?site_class=D&status=processed&sort=-pga&per_page=1")
    page.get_by_role("link", name="Next").click()
    expect(listed(page)).to_have_text([f"Record {AFTERSHOCK}"])

    page.goto("/records?name=αιγιο")
    page.get_by_label("Format").select_option("sac")
    page.get_by_role("button", name="Download").click()
    expect(page.get_by_role("alert")).to_have_text("No records with waveforms fit the search.")


def test_the_map_searches_its_area_and_leads_to_an_earthquake(page):
    page.goto("/events?name=onerror")
    canvas = page.locator(".map canvas")
    canvas.hover()
    expect(page.locator(".tip")).to_contain_text(MARKUP)
    page.get_by_label("Earthquake's name").fill("")
    page.get_by_role("button", name="Search this area").click()
    expect(page.locator("#events tbody td:first-child")).to_have_text([MARKUP, "Αίγιο"])
    canvas.click()
    expect(page.locator("h1")).to_contain_text(MARKUP)


def test_the_record_page_zooms_and_overlays_a_code_spectrum(page, db):
    page.goto(f"/records/{LAR1}")
    first, last = page.locator("#waveforms canvas").first, page.locator("#waveforms canvas").last
    expect(first).to_have_attribute("aria-label", f"h1 (N) (cm/s²) against time, {peak(db, LAR1, 'acc', 'cm/s²')}")
    page.get_by_label("Velocity").check()
    expect(first).to_have_attribute("aria-label", f"h1 (N) (cm/s) against time, {peak(db, LAR1, 'vel', 'cm/s')}")
    first.hover()
    whole = picture(last)
    first.drag_to(first, source_position={"x": 300, "y": 50}, target_position={"x": 500, "y": 50})
    assert picture(last) != whole

    first.hover(position={"x": 600, "y": 50})
    value, _, _, seconds, _ = page.locator(".tip:visible").inner_text().split()
    trace = db.waveforms(LAR1, "vel")[0]
    at = db.waveforms(LAR1, raw=True)[0].stats.starttime + float(seconds)
    assert float(value) == float(f"{trace.slice(at, at).data[0]:.3g}")
    page.get_by_role("button", name="Whole record").click()
    assert picture(last) == whole

    page.get_by_label("Code spectrum").select_option("eak2000")
    page.get_by_label("Zone").select_option("II")
    page.get_by_label("Ground").select_option("Γ")
    expect(page.locator("#spectrum figcaption")).to_contain_text("EAK2000, 0.24 g, soil Γ")


def test_a_review_by_keyboard_is_redrawn_saved_and_undone(page, db):
    page.goto(f"/review/records/{SPIKED}")
    expect(page.get_by_role("button", name="Accept")).to_be_disabled()
    page.goto(f"/review/records#token={TOKEN}")
    expect(page.locator(".signed-in")).to_be_visible()
    page.get_by_role("link", name="Start").click()
    assert "token" not in page.url
    expect(page.locator("#findings")).to_contain_text("spikes on h1")
    spectrum = page.locator("#spectrum .stage canvas")
    page.locator("input[name=shown][value=dis]").check()  # a held-back record opens on its raw trace
    page.evaluate("document.activeElement.blur()")
    highpass = page.get_by_label("High-pass (Hz)", exact=True)
    spectrum.hover()
    before = picture(spectrum)
    highpass.fill("0.5")
    highpass.press("Enter")
    page.keyboard.press("]")
    expect(highpass).to_have_attribute("placeholder", "0.6")
    spectrum.hover()
    assert picture(spectrum) != before and db.sql("SELECT * FROM review").empty
    tried = page.locator("#waveforms canvas").first.get_attribute("aria-label")

    page.get_by_label("Note").fill("a radar")  # its letters are also keys
    page.get_by_label("Note").press("a")
    page.get_by_label("Note").press("Enter")
    page.keyboard.press("a")
    expect(page.get_by_role("status")).to_contain_text(f"Record {SPIKED} is accepted.")
    expect(page.locator("#results")).to_contain_text("No flagged or failed record waits")
    assert db.sql("SELECT record_id, decision, highpass_hz, note FROM review").values.tolist() == [
        [SPIKED, "accepted", 0.6, "a radara"]
    ]
    assert tried.endswith(peak(db, SPIKED, "dis", "cm"))

    page.keyboard.press("u")
    expect(page.get_by_role("button", name="Reject")).to_be_enabled()
    assert db.sql("SELECT * FROM review").empty
    page.get_by_label("Low-pass (Hz)", exact=True).fill("0.2")
    highpass.fill("3")
    expect(page.locator("#problem")).to_contain_text("must be below the low-pass")
    page.reload()
    expect(page.get_by_role("button", name="Reject")).to_be_enabled()
    page.keyboard.press("r")
    expect(page.get_by_role("status")).to_contain_text("is rejected")
    assert db.records(status="rejected").record_id.tolist() == [SPIKED]


def test_a_locality_is_decided_after_pasting_the_token(page, db):
    page.goto("/review/localities")
    page.get_by_label("paste the token").fill(TOKEN)
    page.get_by_role("button", name="Use it").click()
    expect(page.get_by_role("button", name="Accept")).to_be_enabled()
    page.locator("h1").click()
    page.keyboard.press("a")
    expect(page.locator("#problem")).to_contain_text("Choose a candidate")
    second = page.locator("[name=settlement]").nth(1).get_attribute("data-name")
    page.keyboard.press("2")
    page.keyboard.press("a")
    expect(page.get_by_role("status")).to_contain_text(f"Mavriki is {second}.")
    assert db.sql("SELECT matched_name FROM v_intensity WHERE match_basis = 'person'").matched_name.tolist() == [second]


def test_every_page_draws_and_fits_a_narrow_screen(page):
    page.set_viewport_size({"width": 360, "height": 700})
    addresses = [
        "/records",
        "/events",
        "/stations",
        "/events/1",
        "/events/3",
        "/events/6",
        "/stations/1",
        "/stations/3",
        "/services",
        "/about",
        "/sign-in",
        "/select?period=0.2&code=ec8:I:B&count=3&max_scale=50",
    ]
    addresses += [
        f"/records/{NO_CLOCK}",
        f"/records/{REPORTED}",
        "/review/records",
        f"/review/records/{SPIKED}",
        "/review/localities",
    ]
    for address in addresses:
        page.goto(address)
        expect(page.locator("figure:empty, .waiting")).to_have_count(0)
        expect(page.locator("figure .problem")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, address


def test_records_get_their_earthquakes_in_one_change(page, db):
    page.goto(f"/review/links#token={TOKEN}")
    field = page.get_by_label(f"Earthquake of record {NO_CLOCK}")
    field.fill("Atlantis")
    page.get_by_role("button", name="Tie those").click()
    expect(page.get_by_role("alert")).to_contain_text("Atlantis")
    field.fill("1")
    page.get_by_label("Why").fill("the logbook")
    page.get_by_role("button", name="Tie those").click()
    expect(page.get_by_role("status")).to_contain_text("Tied 1 record")
    assert db.sql(f"SELECT event_id FROM v_record WHERE record_id = {NO_CLOCK}").event_id.tolist() == [1]
    assert db.changes().why.tolist()[-1] == "the logbook"


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return zipfile.ZipFile(download.value.path())


def test_from_an_empty_search_to_ticked_records_and_a_set(page, db):
    db.archive(name="An <archive>", citation="Cite us")
    page.goto("/records?per_page=2&sort=id")
    expect(page.locator(".brand")).to_have_text("An <archive>")
    page.get_by_label(f"Tick record {LAR1}").check()
    page.get_by_role("link", name="Next").click()
    page.get_by_label(f"Tick record {AFTERSHOCK}").check()
    expect(page.locator("#ticked a")).to_have_text("2 ticked")
    page.get_by_label("File type of the ticked").select_option("csv")
    ticked = downloaded(page, page.get_by_role("button", name="Download ticked"))
    assert [name[:6] for name in ticked.namelist()] == ["LAR1_1", "LAR1_4", "TERMS."]

    page.goto("/records?min_magnitude=5")
    page.get_by_role("link", name="Choose a set").click()
    page.get_by_label("Structure's period").fill("0.2")
    page.get_by_label("Number of records").fill("3")
    page.locator("#code-name").select_option("eak2000")
    page.locator("#code-ground").select_option("Γ")
    page.get_by_label("Scale factor, to").fill("1.1")
    page.get_by_role("button", name="Choose records").click()
    expect(page.locator("#verdict")).to_contain_text("The obstacle is the limit on the scale factor")
    page.get_by_label("Scale factor, to").fill("50")
    page.get_by_role("button", name="Choose records").click()
    expect(page.locator("#verdict")).to_contain_text("The set meets")
    expect(page.locator("#results")).to_contain_text("EAK2000, 0.16 g, soil Γ")
    files = downloaded(page, page.get_by_role("link", name="Download the set"))
    expected = db.select(code="eak2000:I:C", period=0.2, count=3, max_scale=50, min_magnitude=5)
    listed = np.loadtxt(files.open("selection.csv"), delimiter=",", skiprows=1, usecols=(0, 1))
    assert listed.tolist() == expected[["record_id", "scale"]].values.tolist()
    assert "report.pdf" in files.namelist() and b"Cite us" in files.read("README.txt")


def test_signing_in_shows_what_is_restricted(page, db):
    db.restrict(records=LAR1)
    page.goto("/sign-in")
    page.get_by_label("paste the token").fill(db.add_reviewer("Eleni", read_only=True))
    page.get_by_role("button", name="Use it").click()
    expect(page.locator("main")).to_contain_text("signed in as Eleni")
    page.goto(f"/records/{LAR1}")
    expect(page.locator("#waveforms canvas")).to_have_count(3)
    page.goto("/sign-in")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("paste the token")).to_be_visible()
    assert page.goto(f"/records/{LAR1}").status == 404


def test_tiles_come_from_the_server_that_the_operator_names(browser, db):
    asked, green = [], io.BytesIO()
    imsave(green, np.full((4, 4, 3), (0, 1.0, 0)), format="png")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "image/png")
            self.end_headers()
            self.wfile.write(green.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles, served(db) as address, browser.new_context() as context:
        threading.Thread(target=tiles.serve_forever).start()
        try:
            db.archive(tiles=f"http://127.0.0.1:{tiles.server_port}/{{z}}/{{x}}/{{y}}.png", tiles_credit="Our tiles")
            (page := context.new_page()).goto(f"{address}/events?name=Sparta", wait_until="networkidle")
            expect(page.locator(".credit")).to_have_text("Our tiles")
            shown = imread(io.BytesIO(page.locator(".map canvas").screenshot()))
        finally:
            tiles.shutdown()
    # Sparta, at 37.1° N and 22.4° E, by the usual formula of such tiles.
    side = 2 ** int(asked[0].split("/")[1])
    x, y = side * (22.4 + 180) / 360, side * (1 - np.arcsinh(np.tan(np.radians(37.1))) / np.pi) / 2
    assert any(path.endswith(f"/{int(x)}/{int(y)}.png") for path in asked)
    assert np.median(shown[..., :3], axis=(0, 1)).tolist() == [0, 1, 0]
