import cmrobot
from cmrobot.report.notebook import solution_html, sources_frame, transfers_frame
from tests.orders import assay, order, rows
from tests.report.page.reading import text_of


def solution(stocks, *destinations):
    """With neither a deck nor labware."""
    handler = {"min_volume": "1 uL", "max_volume": "300 uL"}
    sources = {"rows": stocks, "min_volume": "10 uL", "max_volume": "900 uL"}
    mapping = order([], *destinations, deck=None, handler=handler) | {"sources": sources}
    return cmrobot.solve(cmrobot.load_order(mapping))


ASSAY = assay(labware=None, max_volume="200 uL")


def test_a_solution_shows_as_a_table_and_a_plate_map():
    markup = solution_html(solution(rows((1000, 100), (50, 100)), ASSAY))
    text = text_of(markup)
    assert "1 of 2 sources can be done" in text
    assert text.index("S1 B1 S1-C2 Left out.") < text.index("S1 A1 S1-C1 1.111 to 10 mM 10 mM – – 10 µL + 90 µL")
    assert "<title>A1 S1-C1: 10 mM</title>" in markup and "<title>B1 S1-C2: left out</title>" in markup
    assert ">H</text>" in markup and ">I</text>" not in markup
    assert "<script" not in markup and "<style" not in markup


def test_the_map_grows_to_hold_the_wells_and_names_stay_text():
    markup = solution_html(solution([{**rows((1000, 100))[0], "well": "AF48", "compound": "<i>x"}], ASSAY))
    assert ">AE</text>" in markup and "AF48 &lt;i&gt;x: 10 mM" in markup and "<i>" not in markup


def test_a_large_solution_is_cut_short_and_says_so():
    stocks = [row for plate in "PQRSTU" for row in rows(*[(1000, 100)] * 5, plate=plate)]
    markup = solution_html(solution(stocks, ASSAY))
    assert markup.count("<svg") == 4
    assert "18 more sources not shown. 2 more plates not shown." in markup


def test_frames_have_a_row_for_each_source_and_each_transfer():
    solved = solution(rows((1000, 100), (50, 100)), ASSAY, ASSAY | {"name": "half", "amount": "50 nmol"})
    sources, transfers = sources_frame(solved), transfers_frame(solved)
    assert sources["feasible"].tolist() == [True, False]
    assert sources.loc[0, ["range_high_mM", "concentration_mM", "dilution_uL"]].tolist() == [10, 10, 0]
    assert sources["error"].dtype == float and sources["message"].str.len().gt(0).tolist() == [False, True]
    assert transfers[["well", "destination", "volume_uL", "top_off_uL"]].to_numpy().tolist() == [
        ["A1", "assay", 10, 90],
        ["A1", "half", 5, 45],
        ["B1", "assay", 0, 0],
        ["B1", "half", 0, 0],
    ]


def test_an_optimised_solution_gives_its_error_and_only_plain_columns():
    solved = solution(rows((2000, 100), (400, 100)), ASSAY, {"name": "x", "amount": "500 nmol", "required": False})
    sources = sources_frame(solved)
    assert sources["error"][1] > 1 > sources["source_error"][1]
    assert not sources.map(lambda value: isinstance(value, list | dict)).any(axis=None)
    assert f"{sources['error'][1]:.3f}" in text_of(solution_html(solved))
