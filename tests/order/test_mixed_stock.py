"""One order for powders, tubes and plates, in several solvents and of strengths that are not all known."""

import json

import pytest
from click.testing import CliRunner

import cmrobot
from cmrobot.cli import main
from tests.orders import ASSAY, generated, table
from tests.routes import HALF_DEEP

SHIPMENT = """\
plate,well,compound,volume (uL),concentration (mM),mass (mg),MW,labware,solvent
vials,A1,powder,,,8,400,vial_rack_24x4mL,
tubes,A1,usual,200,20,,,tube_rack_96x500uL,DMSO
tubes,B1,salt,200,20,,,tube_rack_96x500uL,Water
plate,C3,other,100,20,,,,ethanol
"""


def order_for(folder, text, sources=(), **keys):
    (folder / "stock.csv").write_text(text, "utf-8")
    sources = {"table": str(folder / "stock.csv"), "labware": HALF_DEEP, **dict(sources)}
    return {"deck": "star", "sources": sources, "destinations": [{"name": "assay", "labware": ASSAY, **keys}]}


def made(folder):
    return {row["compound"]: row for row in table(folder, "platemap.csv") if row["destination"]}


def test_each_source_keeps_its_labware_and_is_made_up_with_its_own_solvent(tmp_path):
    generated(order_for(tmp_path, SHIPMENT, volume="100 uL", concentration="2 mM"), out := tmp_path / "run")
    plan, wells = json.loads((out / "plan.json").read_text("utf-8")), made(out)
    added = {
        (row["destination_plate"], row["destination_well"]): row["source_plate"]
        for row in table(out, "transfers.csv")
        if row["source_plate"].startswith("solvent")
    }

    assert [each["labware"]["name"] for each in plan["plates"][:3]] == [
        "vial_rack_24x4mL",
        "tube_rack_96x500uL",
        HALF_DEEP,
    ]
    assert [float(row["concentration_mM"]) for row in wells.values()] == pytest.approx([2] * 4, rel=0.02)
    assert {name: added[row["plate"], row["well"]] for name, row in wells.items()} == {
        "powder": "solvent",
        "usual": "solvent",
        "salt": "solvent_Water",
        "other": "solvent_ethanol",
    }
    assert cmrobot.simulate(out).passed


def test_each_table_and_each_plate_may_have_its_own(tmp_path):
    for name, row in {"dry": "V,A1,P,,,8,400", "wet": "T,A1,S,100,20,,\nU,A1,Q,100,20,,"}.items():
        (tmp_path / f"{name}.csv").write_text(
            f"plate,well,compound,volume (uL),concentration (mM),mass (mg),MW\n{row}\n", "utf-8"
        )
    tables = [{"table": str(tmp_path / "dry.csv"), "labware": "vial_rack_24x4mL"}, str(tmp_path / "wet.csv")]
    sources = {"table": tables, "plates": {"U": {"labware": "tube_rack_96x500uL", "solvent": "water"}}}
    order = cmrobot.load_order(order_for(tmp_path, "", sources, volume="100 uL", concentration="2 mM"))
    assert [(each.request.rules.labware.name, each.request.rules.solvent) for each in order.sources] == [
        ("vial_rack_24x4mL", "DMSO"),
        (HALF_DEEP, "DMSO"),
        ("tube_rack_96x500uL", "water"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "tubes,B1,salt,200,20,,,tube_rack_96x500uL",
            "tubes,B1,salt,200,20,,,vial_rack_24x4mL",
            "row 4.*each plate one labware",
        ),
        ("vial_rack_24x4mL", "vial_rack_24x4m", "row 2.*vial_rack_24x4mL"),
        ("vials,A1", "vials,H12", "row 2.*has no well H12"),
    ],
)
def test_labware_that_cannot_be_right_is_refused_with_its_row(tmp_path, old, new, words):
    with pytest.raises(cmrobot.InputError, match=words):
        cmrobot.load_order(order_for(tmp_path, SHIPMENT.replace(old, new), amount="100 nmol"))


def test_water_does_not_count_toward_a_limit_on_dmso(tmp_path):
    keys = {"volume": "100 uL", "concentration": "1 mM", "diluent": "buffer", "max_solvent_fraction": 0.01}
    solution = cmrobot.solve(cmrobot.load_order(order_for(tmp_path, SHIPMENT, **keys))).to_dict()
    assert [entry["compound"] for entry in solution["sources"] if entry["feasible"]] == ["salt"]


def test_a_vehicle_that_does_not_match_its_samples_is_a_warning(tmp_path):
    mapping = order_for(tmp_path, SHIPMENT, volume="100 uL", concentration="2 mM", controls=[{"wells": ["H12"]}])
    (warning,) = cmrobot.solve(cmrobot.load_order(mapping)).to_dict()["warnings"]
    assert (warning["kind"], "Water and ethanol" in warning["message"]) == ("solvents_differ", True)


UNKNOWN = "plate,well,compound,volume (uL),concentration (mM)\nP,A1,known,100,10\nP,B1,extract,100,\nP,C1,blank,100,0\n"


def test_unknown_strengths_and_blanks_are_copied_by_volume_and_no_number_is_made_up(tmp_path):
    generated(order_for(tmp_path, UNKNOWN, volume="30 uL"), out := tmp_path / "run")
    found = {name: (row["volume_uL"], row["amount_nmol"], row["concentration_mM"]) for name, row in made(out).items()}
    assert found == {"known": ("30", "300", "10"), "extract": ("30", "", ""), "blank": ("30", "0", "0")}
    assert cmrobot.simulate(out).passed


def test_an_unknown_strength_is_left_out_of_an_order_for_a_concentration(tmp_path):
    entries = cmrobot.solve(
        cmrobot.load_order(order_for(tmp_path, UNKNOWN, volume="100 uL", concentration="1 mM"))
    ).to_dict()["sources"]
    assert entries[0]["feasible"]
    assert (entries[1]["reasons"][0]["rule"], entries[1]["initial_amount_nmol"]) == ("strength_unknown", None)


@pytest.mark.parametrize(("header", "nanomolar"), [("length (bp)", 100), ("length (nt)", 200)])
def test_a_length_turns_mass_into_moles(tmp_path, header, nanomolar):
    text = f"plate,well,sample,volume (uL),concentration (ng/uL),{header}\nP,A1,library,100,33,500\n"
    order = cmrobot.load_order(order_for(tmp_path, text, volume="50 uL", concentration="20 nM"))
    assert cmrobot.solve(order).to_dict()["sources"][0]["transfers"][0]["volume_uL"] == 50 * 20 / nanomolar
    assert any("660 g/mol a bp or 330 a nt" in note for note in order.notes)


def test_vials_without_places_are_given_some_and_the_operator_is_told(tmp_path):
    text = "Vial barcode,Catalog No,Net weight (mg),MW\n" + "".join(f"V{9000 + n},N{n},4,400\n" for n in range(26))
    result = generated(
        order_for(tmp_path, text, {"labware": "vial_rack_24x4mL"}, volume="100 uL", concentration="10 mM"),
        out := tmp_path / "run",
    )
    listed = result.solution.to_dict()
    places = [(entry["plate"], entry["well"]) for entry in listed["sources"]]

    assert result.ok
    assert (places[:2], places[24], len(set(places))) == ([("rack-1", "A1"), ("rack-1", "B1")], ("rack-2", "A1"), 26)
    assert [each["kind"] for each in listed["warnings"]] == ["places_assigned"]
    assert all(f"V{9000 + n}" in (out / "report.html").read_text("utf-8") for n in range(26))


def test_what_a_batch_leaves_of_mixed_stock_is_read_back_as_it_was(tmp_path):
    mapping = order_for(tmp_path, SHIPMENT + "plate,D3,extract,100,,,,,\n", volume="20 uL")
    mapping["destinations"][0]["concentration"] = "10 mM"
    cmrobot.batch(mapping, tmp_path / "out", jobs=1)
    before, after = (
        cmrobot.load_order(mapping, sources=each).sources for each in (None, tmp_path / "out/inventory.csv")
    )
    assert [(each.request.rules.labware.name, each.request.rules.solvent, each.scale) for each in after] == [
        (each.request.rules.labware.name, each.request.rules.solvent, each.scale) for each in before
    ]
    assert [each.volume for each in after[1:]] == [190, 190, 90, 100]


@pytest.mark.parametrize(
    "text",
    [
        "plate,well,compound,volume (uL),concentration (mM),mass (mg),MW\n"
        "box,A1,P,,,27,380\nbox,B1,Q,,,16,340\nY40,P10,S,40,20,,480\n",
        "plate,well,compound,volume (uL)\nP,A1,x,100\nP,B1,y,80\n",
    ],
    ids=["powders beside solutions", "volumes alone"],
)
def test_a_first_order_for_such_a_table_runs_as_it_is(tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stock.csv").write_text(text, "utf-8")
    assert CliRunner().invoke(main, ["init", "stock.csv"]).exit_code == 0
    result = cmrobot.generate(cmrobot.load_order("order.toml"), "run")
    assert (result.ok, result.solution.to_dict()["warnings"]) == (True, [])
