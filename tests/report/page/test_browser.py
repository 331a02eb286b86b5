"""The pages in headless Chromium. `visit` also fails a test on any console message or network request."""

import pytest

from cmrobot.plan.data import LeftOut
from cmrobot.report.page import batch_page
from tests.orders import DEEP, assay, generated, order, rows, table
from tests.report.page.reading import colour, hover, marked, on_deck, plate_map, words
from tests.report.page.test_batch import run
from tests.screening.plates import points, screen

MARKUP = '</script><img src=x onerror="alert(1)"><!--&amp;µ'


def test_hover_gives_achieved_and_requested_values_and_their_origin(visit, small):
    page = visit(small[0] / "report.html")
    said = hover(page, plate_map(page, "assay"), "B1")
    assert "S1-C2" in said
    assert "Concentration 1 mM 1 mM 0.00% Amount 100 nmol 100 nmol 0.00% Volume 100 µL 100 µL" in said
    assert "95 µL from DMSO" in said and "5 µL from S1 B1" in said
    assert marked(plate_map(page, "S1"), "related") == 1

    assert "20 mM Amount 2000 nmol Volume 100 µL" in hover(page, plate_map(page, "S1", "before"), "B1")
    # 5 µL and the loss of 1 µL, at 20 mM.
    assert "20 mM Amount 1880 nmol Volume 94 µL" in hover(page, plate_map(page, "S1"), "B1")
    assert "Left out." in hover(page, plate_map(page, "S1"), "D1")
    assert "empty" in hover(page, plate_map(page, "assay"), "H12")
    page.mouse.move(0, 0)
    assert page.locator("#tooltip").is_hidden()


def test_arrow_keys_read_the_wells(visit, small):
    page = visit(small[0] / "report.html")
    plate_map(page, "assay").focus()
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    assert "assay C1" in words(page.locator("#tooltip"))


def test_the_slider_steps_through_transfers_csv_and_the_manual_steps(visit, small):
    page = visit(small[0] / "report.html")
    page.locator("#slider").focus()
    frames = []
    for _ in range(int(page.locator("#slider").get_attribute("max"))):
        page.keyboard.press("ArrowRight")
        frames.append(words(page.locator("#frame")))
    assert frames.pop().startswith("End of the run")
    assert frames.pop(1).startswith("By hand Shake S1")
    for frame, move in zip(frames, table(small[0], "transfers.csv"), strict=True):
        assert frame.startswith(f"Step {move['step']}: {'Transfer' if move['kind'] == 'transfer' else ''}")
        assert f" {move['volume_uL']} µL from " in frame
        assert frame.endswith(f"to {move['destination_plate']} {move['destination_well']}")


def test_the_deck_shows_each_well_as_it_is_at_the_step(visit, small):
    page = visit(small[0] / "report.html")
    page.locator("#slider").fill("5")
    assert "10 µL from S1 A1 to assay A1" in words(page.locator("#frame"))
    assert "890 nmol Volume 89 µL" in hover(page, on_deck(page, "S1"), "A1")
    assert "Amount 0 nmol Volume 95 µL" in hover(page, on_deck(page, "assay"), "B1")
    assert marked(page, "filled") == marked(page, "drawn") == 1
    assert on_deck(page, "50 µL tips").locator("path").last.get_attribute("d").count("M") == 95


def test_play_moves_on_and_printing_goes_back_to_the_start(visit, small):
    page = visit(small[0] / "report.html")
    page.clock.install(time=0)
    page.clock.pause_at(86_400)
    page.get_by_role("button", name="Play").click()
    page.clock.run_for(1000)
    assert words(page.locator("#frame")).startswith("Step 1")
    assert page.pdf().startswith(b"%PDF")
    assert page.locator("#slider").input_value() == "0"


def test_colours_follow_the_chosen_measure(visit, small):
    page = visit(small[0] / "report.html")
    before, made = plate_map(page, "S1", "before"), plate_map(page, "assay")
    assert colour(before, "A1") != colour(before, "B1") == "#440154"
    assert colour(made, "A1") == colour(made, "B1")
    page.get_by_label("volume").check()
    assert colour(before, "A1") == colour(before, "B1") == colour(made, "A1")
    page.get_by_label("compound", exact=True).check()
    assert colour(before, "A1") == colour(made, "A1") != colour(made, "B1")


def test_search_finds_a_compound_wherever_it_is(visit, split):
    page = visit(split[0] / "report.html")
    page.get_by_label("Find a compound").fill("s1-c1")
    assert "1 compound in 2 wells" in words(page.locator("#found"))
    assert "assay A1 assay 2 mM 200 nmol 100 µL" in words(page.locator("#found"))
    assert marked(plate_map(page, "assay"), "found") == 1
    page.get_by_label("Find a compound").fill("-c1")
    assert "11 compounds in 22 wells" in words(page.locator("#found"))
    page.get_by_label("Find a compound").fill("aspirin")
    assert "No well" in words(page.locator("#found"))


def test_bars_show_why_a_rack_is_split_or_a_well_left_out(visit, split, small):
    chart = visit(split[0] / "report.html").locator("figure.chart")
    assert (marked(chart, "range"), marked(chart, "chosen"), chart.locator("rect.band").count()) == (80, 80, 2)

    page = visit(small[0] / "report.html")
    page.locator("figure.chart path.limit").hover(force=True)
    assert "It would need at least 1 mM, but at most 500 µM." in words(page.locator("#tooltip"))


def test_a_failed_run_marks_the_well(visit, spoiled):
    page = visit(spoiled("Move(95,", "Move(120,"))
    assert page.title() == "FAILED: small"
    assert marked(plate_map(page, "assay"), "fault") == 1
    assert "Concentration 800 µM 1 mM −20.00%" in hover(page, plate_map(page, "assay"), "B1")


@pytest.mark.parametrize(
    "edit", [("async def run(", "async def walk("), ('"assay", "B1"', '"assay", "H12"')], ids=["no moves", "astray"]
)
def test_a_run_that_goes_wrong_can_still_be_stepped_through(visit, spoiled, edit):
    page = visit(spoiled(*edit))
    page.locator("#slider").press("End")
    assert "End of the run" in words(page.locator("#frame"))


def test_names_stay_text(visit, tmp_path):
    stocks = [{**row, "compound": MARKUP} for row in rows((1000, 100), (1, 100), plate="<b>&")]
    generated(order(stocks, assay(), name=MARKUP), tmp_path)
    page = visit(tmp_path / "report.html")
    assert page.title() == page.locator("h1").inner_text() == MARKUP
    said = hover(page, plate_map(page, "assay"), "A1")
    assert MARKUP in said and "from <b>& A1" in said
    page.get_by_label("Find a compound").fill("<img")
    assert MARKUP in words(page.locator("#found"))
    assert page.locator("img").count() == 0


def test_the_set_up_needs_no_script(visit, small):
    page = visit(small[0] / "report.html", java_script_enabled=False)
    assert "Pour 17 mL of DMSO" in words(page.locator("#set-up"))
    assert page.locator(".site", has_text="assay").is_visible()
    assert page.locator("#slider").is_hidden()


def test_a_phone_need_not_scroll_sideways(visit, split):
    page = visit(split[0] / "report.html", viewport={"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_an_optimised_source_links_to_its_curves(visit, tmp_path):
    extra = {"name": "extra", "labware": DEEP, "amount": "500 nmol", "required": False}
    generated(order(rows((2000, 100), (400, 100)), assay(), extra), tmp_path)
    page = visit(tmp_path / "report.html")
    assert "extra is optional, and is skipped for 1 of 2 sources." in words(page.locator("#attention"))
    page.locator("#optimiser tr", has_text="skipped").get_by_role("link").click()
    assert "S1 B1" in words(page.locator("figure:target figcaption"))
    assert page.locator("figure:target svg").is_visible()


def test_the_overview_finds_a_plate_and_opens_its_run(visit, small, tmp_path):
    runs = [run(1), run(2, plates=[{"name": MARKUP, "role": "source"}])]
    (tmp_path / "report.html").write_bytes(batch_page({"runs": runs}, [LeftOut(MARKUP, "A1", MARKUP, "r", MARKUP)]))
    (tmp_path / "run-002").mkdir()
    (tmp_path / "run-002" / "report.html").write_bytes((small[0] / "report.html").read_bytes())
    page = visit(tmp_path / "report.html")
    page.get_by_label("Find a plate").fill("<IMG")
    assert page.locator("img").count() == 0
    page.locator("#runs a:visible").click()
    page.wait_for_url("**/run-002/report.html")
    assert page.locator("h1").inner_text() == "small"


def test_a_mixture_shows_each_compound_as_it_is_in_the_assay(visit, tmp_path):
    keys = {"assay_volume": "25 uL", "series": points(10, 2, 0), "combinations": [[MARKUP, "B"]]}
    generated(screen("echo", [(MARKUP, 10), ("B", 10)], keys), tmp_path)
    page = visit(tmp_path / "report.html")

    said = hover(page, plate_map(page, "assay"), "A2")
    assert f"{MARKUP} 10 µM 10 µM 0.00%" in said and "B 2 µM 2 µM 0.00%" in said
    assert "Volume 50 nL" in said and "DMSO 0.2% 0.2%" in said
    assert "In the assay 2 µM 2 µM" in hover(page, plate_map(page, "assay"), "C2")
    page.locator("#search").fill("b")
    assert "1 compound in 7 wells" in words(page.locator("#found"))
    assert "B assay A2 assay 2 µM 50 pmol 50 nL" in words(page.locator("#found"))
