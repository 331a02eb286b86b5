"""Orders of more than one step, and orders by mass."""

import pytest

from cmrobot.report.notebook import solution_html, sources_frame, transfers_frame
from tests.orders import DENSE, assay, generated, order, rows
from tests.report.page.reading import hover, marked, plate_map, text_of, words


@pytest.fixture(scope="module")
def dose(tmp_path_factory):
    """From 10 mM, 100 nM in 40 µL would be 0.4 nL, which takes an intermediate. GONE-1 is not in stock."""
    folder = tmp_path_factory.mktemp("dose")
    (folder / "hits.csv").write_text("compound\nS1-C1\nGONE-1\n", encoding="utf-8")
    destination = {
        "name": "dose",
        "labware": DENSE,
        "volume": "40 uL",
        "series": {"top": "10 uM", "factor": 10, "points": 3},
        "diluent": "buffer",
        "max_solvent_fraction": 0.01,
        "backfill": True,
        "controls": [{"wells": ["P24"]}],
    }
    sources, intermediates = {"labware": "echo_384pp", "picks": str(folder / "hits.csv")}, {"labware": "echo_384pp"}
    mapping = order(rows((500, 50)), destination, sources=sources, intermediates=intermediates, deck="echo")
    return folder / "out", generated(mapping, folder / "out")


def test_a_point_is_traced_through_its_intermediate_to_the_stock(visit, dose):
    page = visit(dose[0] / "report.html")
    said = hover(page, plate_map(page, "dose"), "A3")
    assert "S1-C1, point 3" in said and " 100 nM " in said and "at most 1%" in said
    assert "from intermediate" in said and "Made from the stock in S1 A1." in said
    assert marked(plate_map(page, "S1"), "related") == 1
    assert "vehicle" in hover(page, plate_map(page, "dose"), "P24")
    assert "log scale" in words(page.locator("#legend"))


def test_controls_and_missing_picks_are_in_the_text(dose):
    text = text_of((dose[0] / "report.html").read_bytes())
    assert "1 of 2 sources left out" in text and "GONE-1" in text
    assert "ordered 100 nM to 10 µM" in text and "dose : vehicle dose 1 " in text


def test_the_notebook_has_a_row_for_each_point(dose):
    solution = dose[1].solution
    points = transfers_frame(solution).query("compound == 'S1-C1'")
    assert points["point"].tolist() == [1, 2, 3]
    assert points["concentration_mM"].tolist() == pytest.approx([0.01, 0.001, 0.0001], rel=0.02)
    assert sources_frame(solution)["feasible"].tolist() == [True, False]
    assert "GONE-1 Left out." in text_of(solution_html(solution))


def test_an_order_by_mass_is_shown_in_mass(visit, tmp_path):
    stocks = [{"plate": "P", "well": "A1", "compound": "mAb", "concentration": "5 mg/mL", "volume": "200 uL"}]
    generated(order(stocks, assay(amount="50 ug", concentration="0.5 mg/mL"), solvent="PBS"), tmp_path)
    page = visit(tmp_path / "report.html")
    assert "500 ng/µL 500 ng/µL 0.00% Amount 50 µg 50 µg" in hover(page, plate_map(page, "assay"), "A1")
    assert "mM" not in words(page.locator("main")) and "nmol" not in words(page.locator("main"))
