"""Plans that a compound manager would sign: stocks left alone, little of them spent, and little to do by hand."""

import json

import pytest
from click.testing import CliRunner

import cmrobot
from cmrobot.cli import main
from tests.orders import ASSAY, generated, table
from tests.routes import HALF_DEEP, acted_out, dose, routed

VIALS, DENSE = "vial_rack_24x4mL", "plate_384x100uL"


def plate(concentration=None, volume="100 uL", name="assay", labware=ASSAY, **keys):
    stated = {"concentration": concentration, "volume": volume}
    return {"name": name, "labware": labware, **{key: value for key, value in stated.items() if value}, **keys}


def powders(milligrams, *destinations, labware=HALF_DEEP, sources=(), **top):
    """At 400 g/mol, so that 1 mg is 2,500 nmol."""
    rows = [
        {"plate": "V", "well": f"A{at}", "compound": f"P{at}", "mass": f"{mass} mg", "molecular_weight": 400}
        for at, mass in enumerate(milligrams, start=1)
    ]
    return routed([], *destinations, sources={"rows": rows, "labware": labware, **dict(sources)}, **top)


def warnings(outcome):
    return {each["kind"]: each["message"] for each in outcome.solution.to_dict()["warnings"]}


def hit_list(folder, *lines):
    (folder / "hits.csv").write_text("\n".join(lines) + "\n", "utf-8")
    return {"picks": str(folder / "hits.csv")}


LIBRARY = [(f"K{number}", 80, 10) for number in range(8)], plate("100 uM", "50 uL")


def test_a_library_that_must_be_diluted_says_so_in_every_place_that_is_read(tmp_path):
    (path := tmp_path / "order.json").write_text(json.dumps(routed(*LIBRARY)), "utf-8")
    printed = CliRunner().invoke(main, ["generate", str(path), "--out", str(tmp_path / "run")])
    (listed,) = json.loads(CliRunner().invoke(main, ["solve", str(path), "--json"]).stdout)["warnings"]
    page = (tmp_path / "run/report.html").read_text("utf-8")

    assert (printed.exit_code, listed["kind"]) == (0, "stock_diluted")
    assert listed["message"].startswith("8 stocks are diluted for good")
    assert listed["message"] in printed.output
    assert listed in json.loads((tmp_path / "run/dry_run.json").read_text("utf-8"))["warnings"]
    assert page.index("8 stocks are diluted for good") < page.index("<table")


def test_the_lines_in_that_warning_leave_the_library_alone():
    assert f'intermediates = {{ labware = "{HALF_DEEP}" }}' in warnings(acted_out(routed(*LIBRARY)))["stock_diluted"]
    spared = acted_out(routed(*LIBRARY, intermediates=True))
    assert (spared.solution.feasible, warnings(spared)) == (True, {})
    assert [spared.wells["S1", f"{row}1"].concentration for row in "ABCDEFGH"] == pytest.approx([10] * 8)


def test_an_order_that_asks_for_dilution_is_not_warned_of_it():
    assert warnings(acted_out(routed(*LIBRARY, sources={"dilute": True}))) == {}


def test_a_stock_is_not_diluted_to_save_a_little_error():
    outcome = acted_out(routed([("A", 150, 9.7)], plate(volume=None, amount="50 nmol", required=False)))
    assert outcome.wells["S1", "A1"].concentration == pytest.approx(9.7)
    assert outcome.of("assay")[0][1].amounts["A"] == pytest.approx(50, rel=0.02)


def test_a_weak_control_does_not_spoil_the_stock_for_its_sample(tmp_path):
    controls = [{"wells": ["A12"], "compound": "A", "concentration": "40 uM"}]
    hits = hit_list(tmp_path, "compound", "A")
    outcome = acted_out(
        routed([("A", 60, 10)], plate("6 mM", "50 uL", controls=controls), intermediates=True, sources=hits)
    )
    assert sorted(well.concentration for _, well in outcome.of("assay")) == pytest.approx([0.04, 6], rel=0.02)
    assert outcome.wells["S1", "A1"].concentration == pytest.approx(10)


def test_one_well_stays_strong_and_another_is_diluted_for_the_rest(tmp_path):
    strong, weak = plate("2 mM", "50 uL", replicates=4), plate(volume=None, name="trace", amount="5 nmol")
    sources = hit_list(tmp_path, "compound", "A") | {"labware": "tube_rack_96x500uL"}
    outcome = acted_out(routed([("A", 35, 10)] * 2, strong, weak, sources=sources))
    assert [well.amounts["A"] for name in ("assay", "trace") for _, well in outcome.of(name)] == pytest.approx(
        [100] * 4 + [5]
    )
    assert [outcome.wells["S1", well].concentration for well in ("A1", "B1")] == pytest.approx([10, 5])


def test_a_stock_within_the_tolerance_of_the_order_is_copied_as_it_is():
    outcome = acted_out(routed([("A", 150, 9.99998), ("B", 150, 10.0004), ("C", 150, 9.7)], plate("10 mM", "40 uL")))
    assert [(target.compound, well.volume) for target, well in outcome.of("assay")] == [("A", 40), ("B", 40)]
    assert warnings(outcome) == {}


@pytest.mark.parametrize(
    "keys",
    [
        {"amount": "500 nmol"},
        {"amount": {"min": "100 nmol", "max": "500 nmol", "target": "500 nmol"}},
        {"amount": "500 nmol", "required": False},
        {"concentration": "20 uM", "volume": "200 uL", "diluent": "buffer", "max_solvent_fraction": 0.05},
    ],
)
def test_no_kind_of_request_dissolves_a_powder_too_strongly(keys):
    outcome = acted_out(powders([2], plate("5 mM", None) | keys, intermediates=True))
    assert outcome.solution.feasible
    assert outcome.solution.to_dict()["sources"][0]["dilution_uL"] >= 50  # 2 mg at 40 mg/mL
    assert warnings(outcome) == {}


def test_a_powder_without_a_molar_mass_is_held_to_40_mg_per_ml():
    mapping = powders([3], plate("8 ng/uL", "200 uL", diluent="buffer", max_solvent_fraction=0.05), intermediates=True)
    del mapping["sources"]["rows"][0]["molecular_weight"]
    assert acted_out(mapping).wells["V", "A1"].concentration <= 40_000


def test_a_powder_too_heavy_for_its_vial_is_a_warning_and_with_a_stated_limit_is_left_out():
    keys = [30], plate("10 mM")
    assert "V A1 (P1)" in warnings(acted_out(powders(*keys)))["may_not_dissolve"]
    refused = acted_out(powders(*keys, sources={"max_concentration": "100 mM"}))
    assert "powder_dissolves" in refused.plan.exceptions[0].rule
    assert (
        acted_out(powders([2], plate("1 mM"), sources={"max_concentration": "5 mg/mL"})).wells["V", "A1"].concentration
        <= 12.5
    )


@pytest.mark.parametrize("keys", [{"destinations": [plate("10 mM")]}, {"sources": {"final_concentration": "10 mM"}}])
def test_powders_for_10_mm_get_one_addition_before_the_shake(keys):
    outcome = acted_out(
        powders([2.2, 7.9, 5.5, 12], *keys.get("destinations", ()), labware=VIALS, sources=keys.get("sources", ()))
    )
    added = [(step.kind, move.volume) for step in outcome.plan.steps for move in step.moves if move.plate == "V"]
    assert [volume for _, volume in added] == pytest.approx([550, 1975, 1375, 3000])
    assert {kind for kind, _ in added} == {outcome.plan.steps[0].kind}


def on_echo(destination, *wells):
    return routed(wells or [("A", 35, 10)], destination | {"labware": DENSE}, deck="echo", intermediates=True)


def test_a_backfill_does_not_choose_an_intermediate_that_eats_the_stock():
    outcome = acted_out(on_echo(plate("1 uM", "20 uL", diluent="buffer", max_solvent_fraction=0.01, backfill=True)))
    assert 35 - outcome.wells["S1", "A1"].volume <= 0.21  # 100 µM in the 20 µL that are put in by hand
    assert outcome.of("assay")[0][1].concentration == pytest.approx(0.001, rel=0.02)


def test_stock_that_cannot_be_spared_is_a_warning():
    outcome = acted_out(on_echo(plate("1 uM", "20 uL", diluent="buffer", solvent_fraction=0.00025)))
    assert 35 - outcome.wells["S1", "A1"].volume > 5
    assert "S1 A1 (A)" in warnings(outcome)["compound_wasted"]


def test_a_plate_is_backfilled_with_no_more_solvent_than_its_strongest_well_needs():
    series = dose("10 uM", 10, 5, volume="25 uL", diluent="cells", backfill=True, controls=[{"wells": ["A23"]}])
    shares = [well.share for _, well in acted_out(on_echo(series)).of("dose")]
    assert shares == pytest.approx([0.001] * 6, rel=0.02)


def test_each_intermediate_plate_of_an_echo_is_filled_by_hand_with_one_round_volume(tmp_path):
    series = dose(
        "10 uM", 3.162, 10, volume="40 uL", diluent="buffer", backfill=True, max_solvent_fraction=0.005, replicates=2
    )
    mapping = on_echo(series, *((f"K{at}", 40, 10) for at in range(4)))
    mapping["sources"] |= hit_list(tmp_path, "compound,concentration (uM)", "K0,30", "K1,10", "K2,1", "K3,3")
    generated(mapping, tmp_path / "run")
    by_hand = {}
    for row in table(tmp_path / "run", "operator.csv"):
        if row["plate"].startswith("intermediate") and row["volume_uL"]:
            by_hand.setdefault(row["plate"], set()).add(float(row["volume_uL"]))
    assert by_hand
    assert all(len(volumes) == 1 and min(volumes) % 5 == 0 for volumes in by_hand.values())


@pytest.mark.parametrize(
    ("deck", "keys", "volumes"),
    [
        ("echo", {"amount": "5 nmol", "volume": "20 uL", "required": False}, (0.5, 19.5)),
        ("echo", {"amount": {"min": "1 nmol", "max": "5 nmol", "target": "5 nmol"}, "volume": "20 uL"}, (0.5, 19.5)),
        ("ot2", {"amount": "100 nmol", "volume": "350 uL", "required": False}, (10, 340)),
    ],
)
def test_leaving_a_choice_does_not_lose_a_large_top_off(deck, keys, volumes):
    destination = plate(labware=DENSE if deck == "echo" else HALF_DEEP) | keys
    (transfer,) = acted_out(routed([("A", 50, 10)], destination, deck=deck)).solution.to_dict()["sources"][0][
        "transfers"
    ]
    assert (transfer["volume_uL"], transfer["top_off_uL"]) == volumes


def test_more_plates_than_the_deck_holds_are_a_warning():
    outcome = acted_out(routed([("A", 400, 10)], plate("0.1 mM", copies=60)))
    assert warnings(outcome) == {
        "needs_batch": "Use `cmrobot batch`: 62 plates and reservoirs do not fit deck 'star' in one load."
    }


@pytest.mark.parametrize(("copies", "kinds"), [(7, []), (8, ["needs_batch"])])
def test_that_warning_comes_just_when_generate_refuses(tmp_path, copies, kinds):
    mapping = routed([("A", 400, 10)], plate("1 mM", copies=copies, required=False), deck="flex")
    assert list(warnings(acted_out(mapping))) == kinds
    if kinds:
        with pytest.raises(cmrobot.InputError, match="needs 10 sites"):
            generated(mapping, tmp_path)
    else:
        assert generated(mapping, tmp_path).ok


def test_a_plate_without_labware_is_solved_with_a_warning():
    mapping = routed([("A", 400, 10)], {"name": "assay", "amount": "100 nmol"})
    solved = cmrobot.solve(cmrobot.load_order(mapping)).to_dict()
    assert (solved["sources"][0]["feasible"], solved["warnings"][0]["kind"]) == (True, "needs_labware")
    assert "destination 'assay': a robot needs labware" in solved["warnings"][0]["message"]


def test_a_skipped_destination_is_a_warning():
    outcome = acted_out(routed([("A", 50, 10)], plate("1 mM"), plate("9 mM", name="extra", required=False)))
    assert warnings(outcome) == {"destination_skipped": "extra is optional, and is skipped for 1 of 1 source."}


@pytest.mark.parametrize("amount", [250, 500])
def test_a_vehicle_has_the_volume_of_the_order_whatever_the_first_pick_asks(tmp_path, amount):
    destination = plate("1 mM", None, amount="50 nmol", controls=[{"wells": ["A12"]}])
    hits = hit_list(tmp_path, "compound,amount", f"B,{amount} nmol", "A,")
    assert (
        acted_out(routed([("A", 50, 10), ("B", 20, 10)], destination, sources=hits)).wells["assay", "A12"].volume == 50
    )


def test_a_reference_on_a_serial_plate_is_made_like_its_top_point():
    series = dose("50 uM", points=4, labware=ASSAY, volume="100 uL", controls=[{"wells": ["A12"], "compound": "REF"}])
    series["series"]["method"] = "serial"
    outcome = acted_out(routed([("REF", 400, 10), ("B", 400, 10)], series, intermediates=True))
    assert outcome.solution.feasible
    assert outcome.wells["dose", "A12"].concentration == pytest.approx(0.05, rel=0.02)


def test_curves_do_not_stop_a_run_with_a_reference_and_a_retained_amount(tmp_path):
    optional = plate("1 mM", required=False, controls=[{"wells": ["A12"], "compound": "REF"}])
    retained = {"name": "retain", "in_source": True, "amount": "500 nmol"}
    mapping = routed([("A", 200, 10), ("REF", 200, 10)], optional, retained, sources={"final_concentration": "5 mM"})
    assert cmrobot.solve(cmrobot.load_order(mapping)).feasible
    assert generated(mapping, tmp_path).ok
