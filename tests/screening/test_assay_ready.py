import pytest

import cmrobot
from tests.orders import table
from tests.screening.plates import in_micromolar, left_out, made, points, screen

ASSAY = {"assay_volume": "25 uL", "max_solvent_fraction": 0.005, "backfill": True}


def test_a_well_gets_its_dose_and_its_backfill_and_nothing_else(tmp_path):
    """30 µM in 25 µL is 75 nL of 10 mM, which is 0.3% of the assay."""
    keys = ASSAY | {"series": points(30, 10, 1, 0), "controls": [{"wells": ["P24"]}]}
    wells = made(screen("echo", [("A", 10)], keys), tmp_path)

    assert in_micromolar(wells, "assay", 25) == {"A1": {"A": 30}, "A2": {"A": 10}, "A3": {"A": 1}, "A4": {}, "P24": {}}
    assert [(well["µL"], well["DMSO"]) for well in wells.values()] == [pytest.approx((0.075, 0.075))] * 5
    row = next(row for row in table(tmp_path, "platemap.csv") if (row["plate"], row["well"]) == ("assay", "A2"))
    keys = "volume_uL", "amount_nmol", "assay_volume_uL", "assay_concentration_mM", "solvent_fraction"
    assert [row[key] for key in keys] == ["0.075", "0.25", "25", "0.01", "0.003"]


@pytest.mark.parametrize(
    ("keys", "volume", "solvent"),
    [
        ({"concentration": "10 uM"}, 0.025, 0.025),
        ({"amount": "0.25 nmol"}, 0.025, 0.025),
        ({"dilution": 1000}, 0.025, 0.025),
        ({"volume": "25 nL"}, 0.025, 0.025),
        ({"concentration": "10 uM", "volume": "100 nL"}, 0.1, 0.1),
        ({"concentration": "10 uM", "solvent_fraction": 0.005}, 0.125, 0.125),
        ({"concentration": "10 uM", "diluent": "medium", "backfill": True}, 0.025, 0.025),
        ({"concentration": "10 uM", "volume": "5 uL", "diluent": "PBS", "solvent_fraction": 0.002}, 5, 0.05),
    ],
)
def test_each_way_to_ask_gives_ten_micromolar(tmp_path, keys, volume, solvent):
    well = made(screen("echo", [("A", 10)], {"assay_volume": "25 uL", **keys}), tmp_path)["assay", "A1"]

    assert (well["A"], well["µL"], well["DMSO"]) == pytest.approx((0.25, volume, solvent))
    (row,) = table(tmp_path, "samples.csv")
    assert [float(row[key]) for key in ("volume_uL", "concentration_uM", "requested_uM")] == [volume, 10, 10]


@pytest.mark.parametrize("picked", [False, True])
def test_each_strength_in_stock_is_used_before_any_intermediate(tmp_path, picked):
    (tmp_path / "hits.csv").write_text("A\n", "utf-8")
    stocks, sources = [("A", 0.001), ("A", 10), ("A", 0.1)], {"picks": str(tmp_path / "hits.csv")} if picked else {}
    keys = ASSAY | {"series": points(10, 1, 0.1, 0.01, 0.001)}
    wells = made(screen("echo", stocks, keys, sources=sources, between=True), tmp_path)

    assert {plate for plate, _ in wells} == {"assay"}
    rows = [(row["well"], row["concentration_uM"], row["source_well"]) for row in table(tmp_path, "samples.csv")]
    assert rows == [
        ("A1", "10", "B1"),
        ("A2", "1", "B1"),
        ("A3", "0.1", "C1"),
        ("A4", "0.01", "C1"),
        ("A5", "0.001", "A1"),
    ]


def test_only_what_no_strength_gives_comes_from_an_intermediate(tmp_path):
    keys = ASSAY | {"series": points(10, 0.1, 0.0001)}
    wells = made(screen("echo", [("A", 10), ("A", 0.1)], keys, between=True), tmp_path)

    origins = {
        row["destination_well"]: row["source_plate"][:5] + row["source_well"]
        for row in table(tmp_path, "transfers.csv")
        if row["kind"] == "transfer" and row["destination_plate"] == "assay"
    }
    assert origins == {"A1": "S1A1", "A2": "S1B1", "A3": "interA1"}
    assert in_micromolar(wells, "assay", 25)["A3"]["A"] == pytest.approx(0.0001, rel=0.02)


def test_a_strength_that_runs_short_leaves_its_points_to_the_next(tmp_path):
    """The 10 mM well has 0.1 µL to give, which is four wells of the eight."""
    keys = {"assay_volume": "25 uL", "concentration": "10 uM", "replicates": 8}
    made(screen("echo", [("A", 10, 15.1), ("A", 2)], keys), tmp_path)

    rows = [(row["source_well"], row["volume_uL"]) for row in table(tmp_path, "samples.csv")]
    assert rows == [("A1", "0.025")] * 4 + [("B1", "0.125")] * 4


def test_two_batches_of_one_strength_stay_two_samples(tmp_path):
    wells = made(screen("echo", [("A", 10), ("A", 10)], ASSAY | {"concentration": "10 uM"}), tmp_path)

    assert in_micromolar(wells, "assay", 25) == {"A1": {"A": 10}, "B1": {"A": 10}}


def test_a_dose_over_the_cap_is_left_out_with_a_line_that_works(tmp_path):
    order = screen("echo", [("A", 10), ("B", 5)], ASSAY | {"concentration": "40 uM"})
    wells = made(order, tmp_path / "capped", ok=False)

    assert in_micromolar(wells, "assay", 25) == {"A1": {"A": 40}}
    ((name, rule, message),) = left_out(tmp_path / "capped")
    assert (name, rule) == ("B", "solvent_share")
    assert "would be 0.8% DMSO where 0.5% is allowed" in message
    assert message.endswith('concentration = "25 µM"')


def test_a_stock_in_water_is_backfilled_with_the_whole_share(tmp_path):
    order = screen("echo", [("A", 10), ("B", 10)], ASSAY | {"concentration": "20 uM"})
    order["sources"]["rows"][1]["solvent"] = "water"
    assert cmrobot.generate(cmrobot.load_order(order), tmp_path).ok

    rows = [row for row in table(tmp_path, "platemap.csv") if row["plate"] == "assay"]
    assert [(row["volume_uL"], row["solvent_fraction"]) for row in rows] == [("0.05", "0.002"), ("0.1", "0.002")]


def test_a_zero_without_backfill_is_listed_and_left_empty(tmp_path):
    wells = made(screen("echo", [("A", 10)], {"assay_volume": "25 uL", "series": points(10, 0)}), tmp_path)

    assert list(wells) == [("assay", "A1")]
    assert [(row["well"], row["volume_uL"]) for row in table(tmp_path, "samples.csv")] == [("A1", "0.025"), ("A2", "0")]


@pytest.mark.parametrize("deck", ["star", "evo", "fluent", "ot2", "flex"])
def test_tips_make_one_too(tmp_path, deck):
    keys = {"assay_volume": "200 uL", "series": points(200, 20), "solvent_fraction": 0.025}
    order = screen(deck, [("A", 10)], keys, between=True, sources={"labware": "eppendorf_96_wellplate_500ul_Vb"})
    assert cmrobot.generate(cmrobot.load_order(order), tmp_path).ok

    rows = [[float(row[key]) for key in ("volume_uL", "concentration_uM")] for row in table(tmp_path, "samples.csv")]
    assert rows == [pytest.approx([5, 200], rel=0.02), pytest.approx([5, 20], rel=0.02)]


def test_an_edited_backfill_fails_in_terms_of_the_assay(tmp_path):
    made(screen("echo", [("A", 10)], ASSAY | {"series": points(30, 10)}), tmp_path)
    text = (tmp_path / "picklist.csv").read_bytes()
    (tmp_path / "picklist.csv").write_bytes(text.replace(b",50,", b",150,").replace(b",50\r", b",150\r"))

    assert any("0.7% of DMSO, and the order wants at most 0.5%" in each for each in cmrobot.simulate(tmp_path).faults)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"assay_volume": "500 uL"}, "its wells take 100 µL"),
        ({"assay_volume": "5 uL", "volume": "10 uL"}, "must be above volume"),
        ({"assay_volume": "25 uL", "volume": "50 nL", "solvent_fraction": 0.005}, "more than volume"),
        ({"assay_volume": "25 uL", "amount": "1 nmol"}, "but assay_volume is 25 µL"),
    ],
)
def test_keys_that_contradict_the_assay_are_refused(keys, words):
    with pytest.raises(cmrobot.InputError, match=words):
        cmrobot.load_order(screen("echo", [("A", 10)], {"concentration": "10 uM", **keys}))
