"""Many orders against one stock, and inventory.csv."""

import re

import pytest

import cmrobot
from cmrobot.jobs.batch.job import batch
from tests.jobs.batch.libraries import HEADER, act_out, contents, edit, left, order, runs, stock
from tests.orders import table


def test_nothing_is_promised_twice(tmp_path):
    """Of 1,000 nmol, the first order takes 600. The second cannot have 600 too, and the third can have 200."""
    stock(tmp_path, 1, 1)
    before = (tmp_path / "stock.csv").read_bytes()
    large = {"amount": "300 nmol", "concentration": "3 mM"}
    orders = [order(tmp_path, "a", **large), order(tmp_path, "b", **large), order(tmp_path, "c")]
    done = batch(orders, out := tmp_path / "out", jobs=1)

    assert (done.ok, done.left_out) == (False, 1)
    assert [(run["order"], run["after"]) for run in runs(out)] == [("a", []), ("c", ["run-001"])]
    assert [(row["order"], row["rule"]) for row in table(out, "exceptions.csv")] == [("b", "enough_compound")]
    assert left(out) == {("R1", "A1"): (20, 200)}
    assert (tmp_path / "stock.csv").read_bytes() == before
    act_out(tmp_path, out)


def test_a_later_order_meets_the_stock_as_diluted(tmp_path):
    """Diluted to 500 µL it is 2 mM: too weak for 5 mM, and 20 µL of it as it is hold 40 nmol and not 200."""
    stock(tmp_path, 1, 1)
    orders = [
        order(tmp_path, "dilutes", sources={"dilute_to": "500 uL"}),
        order(tmp_path, "strong", concentration="5 mM"),
        order(tmp_path, "as-it-is", amount=None, concentration=None, volume="20 uL", copies=1),
    ]
    batch(orders, out := tmp_path / "out", jobs=1)

    assert [row["order"] for row in table(out, "exceptions.csv")] == ["strong"]
    assert act_out(tmp_path, out)["assay", "A1"] == pytest.approx((20, 40))


def test_two_orders_in_one_batch_are_two_batches_with_the_inventory_between(tmp_path):
    stock(tmp_path, 3, cells="93,17.3")
    first, second = order(tmp_path, "first"), order(tmp_path, "second", amount="70 nmol", plate_name="x{number}")
    batch([first, second], tmp_path / "both", jobs=1)
    batch(first, tmp_path / "one", jobs=1)
    batch(second, tmp_path / "two", sources=tmp_path / "one/inventory.csv", jobs=1)

    assert (tmp_path / "both/run-004/worklist.gwl").read_bytes() == (tmp_path / "two/run-002/worklist.gwl").read_bytes()
    assert left(tmp_path / "both") == left(tmp_path / "two")


def test_an_inventory_feeds_an_order_that_was_written_for_a_vendors_table(tmp_path):
    stock(tmp_path, 1, 1, header="plate,well,Our code,Level,Lot", cells="100,L7")
    keys = {
        "columns": {"compound": "Our code", "volume": "Level"},
        "units": {"volume": "uL"},
        "defaults": {"concentration": "10 mM"},
        "carry": ["Lot"],
    }
    path = order(tmp_path, sources=keys)
    batch([path, path], tmp_path / "one", jobs=1)
    batch(path, tmp_path / "two", sources=tmp_path / "one/inventory.csv", jobs=1)

    assert left(tmp_path / "two") == {("R1", "A1"): (40, 400)}
    for out in (tmp_path / "one", tmp_path / "two"):
        assert {row["Lot"] for row in table(out, "platemap.csv")} == {"L7"}


@pytest.mark.parametrize(
    ("header", "rows", "keys", "expected"),
    [
        (
            "plate,well,compound,volume_uL,concentration (mg/mL)",
            ["R1,A1,C1,100,2"],
            {"amount": "20 ug", "concentration": "0.2 mg/mL"},
            ["plate,well,compound,volume_uL,amount_ng", "R1,A1,C1,80,160000"],
        ),
        (
            "plate,well,compound,volume_uL,concentration_mM,MW",
            ["R1,A1,C1,100,10,250"],
            {"amount": "25 ug", "concentration": "0.25 mg/mL"},
            ["plate,well,compound,volume_uL,amount_nmol,molecular_weight", "R1,A1,C1,80,800,250"],
        ),
        (
            "plate,well,compound,volume_uL,amount_nmol",
            ['007,A1,"=1+1, µ",100,1000', "007,B1,dry,0,5", "007,C1,gone,0,0"],
            {},
            [
                "plate,well,compound,volume_uL,amount_nmol",
                '007,A1,"\'=1+1, µ",80,800',
                "007,B1,dry,0,5",
                "007,C1,gone,0,0",
            ],
        ),
    ],
)
def test_the_inventory_reads_back_as_it_is(tmp_path, header, rows, keys, expected):
    (tmp_path / "stock.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    batch(path := order(tmp_path, **keys), out := tmp_path / "out", jobs=1)
    before, after = cmrobot.load_order(path), cmrobot.load_order(path, sources=out / "inventory.csv")

    assert (out / "inventory.csv").read_text(encoding="utf-8-sig").splitlines() == expected
    assert [source[:3] for source in after.sources] == [source[:3] for source in before.sources]
    assert (after.sources[0].volume, after.sources[0].amount) == pytest.approx((80, 0.8 * before.sources[0].amount))


def test_orders_with_tables_and_units_of_their_own(tmp_path):
    stock(tmp_path, 1, 1)
    (tmp_path / "mass.csv").write_text("plate,well,compound,volume_uL,amount_ng\nM,A1,X,100,5000\n", encoding="utf-8")
    by_mass = order(tmp_path, "mass", {"table": "mass.csv"}, amount="500 ng", concentration="5 ng/uL")
    batch([order(tmp_path), by_mass], out := tmp_path / "out", jobs=1)

    assert [list(row.values())[3:] for row in table(out, "inventory.csv")] == [["80", "800", ""], ["80", "", "4000"]]
    last = table(out, "platemap.csv")[-1]
    assert (last["amount_nmol"], last["amount_ng"], last["order"], last["run"]) == ("", "500", "mass", "run-002")


def test_two_tables_that_disagree_on_a_well_are_refused(tmp_path):
    stock(tmp_path, 1)
    (tmp_path / "other.csv").write_text(f"{HEADER}\nR1,B1,R1-C2,90,10\n", encoding="utf-8")
    with pytest.raises(cmrobot.InputError, match=r"other\.csv, row 2: R1 B1 holds something else in .*csv, row 3"):
        batch([order(tmp_path), order(tmp_path, "b", {"table": "other.csv"})], tmp_path / "out", jobs=1)


def test_the_inventory_that_a_batch_reads_is_not_written_over(tmp_path):
    stock(tmp_path, 1)
    batch(path := order(tmp_path), out := tmp_path / "out", jobs=1)
    with pytest.raises(cmrobot.InputError, match="one of the inputs"):
        batch(path, out, sources=out / "inventory.csv", jobs=1)


def test_a_load_with_nothing_to_pipette_makes_no_run(tmp_path):
    stock(tmp_path, 5, 1)
    for rack in ("R1", "R2", "R3"):
        edit(tmp_path / "stock.csv", f"{rack}-C1,100,10", f"{rack}-C1,100,0.1")
    done = batch(order(tmp_path), out := tmp_path / "out", jobs=1)

    assert [(run["name"], len(run["plates"]), run["left_out"]) for run in runs(out)] == [
        ("run-001", 3, 1),
        ("run-002", 3, 0),
    ]
    assert [row["plate"] for row in table(out, "exceptions.csv")] == ["R1", "R2", "R3"]
    assert not done.ok
    act_out(tmp_path, out)


def test_a_well_that_one_table_knows_by_moles_and_another_by_mass_too(tmp_path):
    stock(tmp_path, 1, 1)
    (tmp_path / "mw.csv").write_text(f"{HEADER},MW\nR1,A1,R1-C1,100,10,250\n", encoding="utf-8")
    by_mass = order(tmp_path, "mass", {"table": "mw.csv"}, amount="25 ug", concentration="0.25 mg/mL")
    batch([order(tmp_path), by_mass], out := tmp_path / "out", jobs=1)

    assert left(out) == {("R1", "A1"): (60, 600)}


def test_a_long_inventory_has_every_row(tmp_path):
    stock(tmp_path, 60, 96)
    (tmp_path / "hits.csv").write_text("compound\nR60-C96\n", encoding="utf-8")
    batch(order(tmp_path, sources={"picks": "hits.csv"}), out := tmp_path / "out", jobs=1)

    assert len(act_out(tmp_path, out)) == 2


def headlines(out):
    pages = ((out / run["name"] / "report.html").read_text(encoding="utf-8") for run in runs(out))
    return [re.sub("<.*?>", "", re.search("<h2>(.*?)</h2>", page)[1]) for page in pages]


def test_a_page_names_the_runs_that_must_come_first(tmp_path):
    stock(tmp_path, 3, 1)
    batch([order(tmp_path, "a"), order(tmp_path, "b", copies=1)], out := tmp_path / "out", jobs=1)

    assert headlines(out) == ["Ready to run", "Ready to run", "Ready to run after run-001 and run-002"]


def test_a_kept_run_names_the_new_numbers_of_those_before_it(tmp_path):
    stock(tmp_path, 1, 1)
    (tmp_path / "other.csv").write_text(f"{HEADER}\nM,A1,X,100,10\n", encoding="utf-8")
    orders = [
        order(tmp_path, "other", {"table": "other.csv"}, plate_name="x{number}"),
        order(tmp_path, "a"),
        order(tmp_path, "b"),
    ]
    batch(orders, out := tmp_path / "out", jobs=1)
    assert headlines(out)[2] == "Ready to run after run-002"

    assert batch(orders[1:], out, jobs=1).reused == 2
    batch(orders[1:], tmp_path / "fresh", jobs=1)
    assert headlines(out) == ["Ready to run", "Ready to run after run-001"]
    assert contents(out) == contents(tmp_path / "fresh")
