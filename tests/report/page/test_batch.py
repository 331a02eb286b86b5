from cmrobot.plan.data import LeftOut
from cmrobot.report.page import batch_page
from tests.report.page.reading import text_of


def run(number, **changes):
    counts = {
        "steps": 10,
        "moves": 960,
        "moves_by_head": {"96": 960},
        "tips": 192,
        "tips_by_size": {"50 uL": 192},
        "solvent_uL": 12500,
        "solvent_by_liquid_uL": {"DMSO": 12500},
    }
    return {
        "name": f"run-{number:03}",
        "order": "hits",
        "deck": "star",
        "status": "passed",
        "seconds": 2700,
        "plates": [{"name": f"RACK{number}", "role": "source"}, {"name": f"assay-{number}", "role": "destination"}],
        "counts": counts,
        "left_out": 0,
        "problems": [],
        **changes,
    }


def test_the_overview_adds_its_runs_up_and_links_to_each():
    page = batch_page({"format": 1, "runs": [run(1), run(2)]}, [])
    text = text_of(page)
    for words in ("2 runs ready", "1 h 30 min", "1,920 on the 96 head", "384 × 50 µL", "DMSO 25 mL", "RACK2 assay-2"):
        assert words in text
    assert b'href="run-001/report.html"' in page and b'href="run-002/report.html"' in page
    assert "Needs attention" not in text


def test_a_failed_run_heads_the_page_and_is_not_counted():
    failed = run(2, status="failed", counts={}, problems=["A1 overflows"])
    text = text_of(batch_page({"runs": [run(1), failed]}, []))
    assert text.startswith("FAILED") and "1 of 2 runs FAILED" in text and "run-002 A1 overflows" in text
    assert "Estimated time 45 min" in text and "Plates 2 " in text


def test_sources_left_out_for_one_reason_share_a_row_and_the_rest_are_counted():
    alike = [LeftOut("RACK1", well, f"C-{well}", "enough_compound", "Too little.") for well in ("A1", "B1")]
    others = [LeftOut("RACK2", "A1", f"D-{number}", "rule", f"Reason {number}.") for number in range(120)]
    text = text_of(batch_page({"runs": [run(1)]}, [*alike, LeftOut("", "", "X-9", "in_stock", "Not here."), *others]))
    assert "1 run ready, with 123 sources left out" in text
    assert "RACK1 A1 (C-A1), RACK1 B1 (C-B1) Too little. enough_compound X-9 Not here." in text
    assert "and 22 more, which exceptions.csv lists" in text


def test_a_run_that_never_reached_its_dry_run_has_no_page_to_link_to():
    runs = [run(1, status="failed", counts={}, problems=["No room."]), run(2, status="failed", problems=["Overfull."])]
    page = batch_page({"runs": runs}, [])
    assert b"run-001/report.html" not in page and b"run-002/report.html" in page


def test_a_run_says_which_runs_it_waits_for():
    assert "only after run-001" in text_of(batch_page({"runs": [run(1), run(2, after=["run-001"])]}, []))


def test_a_rack_that_two_orders_share_is_one_plate():
    backup = run(2, order="backup", plates=[{"name": "RACK1", "role": "source"}, {"name": "B", "role": "destination"}])
    assert "Plates 3 1 source, 2 to be made" in text_of(batch_page({"runs": [run(1), backup]}, []))


def test_a_batch_of_no_runs_says_so():
    assert "Nothing to run" in text_of(batch_page({"runs": []}, [LeftOut("R", "A1", "C", "rule", "No.")]))
