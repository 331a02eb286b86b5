"""What has been released keeps working. Add each new name to these lists, and never take one out or move it.

Only the public API and the command line are used, so the inside is free to change. Additions pass: new keys, flags,
files and checks, and new columns or optional arguments after the old ones. `test_stored.py` opens the stored files,
which hold every key of a process and of a lab.
"""

import asyncio
import csv
import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from pylabrobot import resources
from pylabrobot.liquid_handling import LiquidHandler
from pylabrobot.liquid_handling.backends import LiquidHandlerChatterboxBackend

import cmrobot
from cmrobot.cli import main
from tests.examples import ROOT

STORED = ROOT / "tests" / "stored" / "format-1"

# As in Python: what follows * is given by name, and = marks what may be left out.
CALLS = {
    "load_order": "order * sources= deck= dilute_to=",
    "solve": "order * progress=",
    "generate": "order out * formats= progress=",
    "simulate": "folder * progress=",
    "execute": "lh order * journal sources= reservoirs= operator=",
    "batch": "orders out * sources= deck= formats= jobs= scheduler= progress=",
    "curves": "order source= * volumes=",
    "write_curves": "curves out *",
    "load_process": "source * lab=",
    "solve_process": "process * time_limit= seed= runs= workers= what_if=",
    "WorklistFormat": "file write read *",
    "WorklistRow": "part source_plate source_well destination_plate destination_well volume_uL *",
}

# = takes a value, + may be repeated, and ! is required.
TABLE_OPTIONS = "--sheet=+ --column=+ --unit=+ --default=+ --scan=+ --survey=+ --decimal= --encoding= --purity"
COMMANDS = {
    "solve": "ORDER! --sources= --deck= --dilute-to= --json",
    "generate": "ORDER! --out=! --sources= --deck= --format=+ --dilute-to=",
    "simulate": "DIR! --json",
    "batch": "ORDERS+! --out=! --sources= --deck= --format=+ --jobs= -j= --scheduler=",
    "schedule": "PROCESS! --lab= --json --out= --time-limit= --runs= --seed= --workers= --what-if=+",
    "explain": "ORDER! --source= --out= --sources= --deck= --dilute-to= --json",
    "inspect": f"FILE! --rows= {TABLE_OPTIONS} --skip-unusable",
    "init": f"FILE! --out= -o= --force {TABLE_OPTIONS} --skip-unusable",
    "schema": "--out= -o=",
    "decks": "NAME --toml",
    "labware": "NAME --deck=",
    "examples": "NAME --out=",
}

# ! is required.
ORDER_KEYS = {
    "": "format name deck solvent tolerance split stamp_slack handler intermediates sources! destinations",
    "handler": "min_volume max_volume loss loss_fraction resolution heads",
    "intermediates": "labware! min_volume max_volume",
    "sources": """table rows sheet columns units defaults decimal encoding scan survey purity carry skip_unusable
        labware min_volume max_volume final_concentration keep weight dilute_to dilute too_dilute picks""",
    "sources.table": "table! sheet columns units defaults decimal encoding",
    "destinations": """name! labware amount concentration volume copies min_volume max_volume initial_amount
        initial_volume required weight in_source min_diluent split layout plate_name barcodes series replicates diluent
        max_solvent_fraction backfill solvent_fraction controls too_dilute""",
    "destinations.amount": "min max levels target",
    "destinations.concentration": "min! max! target",
    "destinations.series": "top factor points concentrations method",
    "destinations.layout": "order reserved edge seed grid",
    "destinations.controls": "wells! name compound amount concentration",
}
ORDER_WORDS = {
    "sources.too_dilute": "report take",
    "sources.decimal": ", .",
    "destinations.amount": "contents",
    "destinations.too_dilute": "report take",
    "destinations.series.method": "serial direct",
    "destinations.layout.order": "positions quadrants columns rows random",
}

LISTED = {
    "decks": "star starlet evo fluent ot2 flex echo echo525",
    "labware": """cor_96_wellplate_360uL_Fb agilent_96_wellplate_150uL_Vb azenta_96_wellplate_200uL_Vb_4titudeframestar
        eppendorf_96_wellplate_500ul_Vb eppendorf_96_wellplate_1000ul_Vb eppendorf_96_wellplate_2000ul_vb
        cor_96_wellplate_2mL_Vb biorad_384_wellplate_50uL_Vb cor_axy_24_wellplate_10mL_Vb nest_1_troughplate_195000uL_Vb
        plate_384x100uL plate_1536x10uL echo_384pp echo_384ldv echo_1536ldv tube_rack_96x500uL tube_rack_96x1400uL
        tube_rack_24x1500uL vial_rack_24x4mL vial_rack_12x15mL""",
    "examples": """cherry-pick dose-response-echo dose-response-star every-robot intermediate-dilution multiplate
        normalise paper-distribution rack-96-head rack-single-channel schedules two-liquids weighed-powders""",
}

LEAST_DECK = """
formats = ["hamilton-csv"]
resolution = "0.1 uL"
max_height = "60 mm"
reservoir = "nest_1_troughplate_195000uL_Vb"
heads = [{ channels = 1, cycle = "20 s" }]
tips = [{ name = "hamilton_96_tiprack_300uL", min_volume = "1 uL", max_volume = "300 uL", reach = "50 mm" }]
carriers = [{ name = "PLT_CAR_L5AC_A00", rail = 1, holds = "either", sites = 5 }]
[labware.vials]
rows = 4
columns = 6
depth = "44 mm"
min_volume = "150 uL"
max_volume = "3.5 mL"
"""
DECKS = {
    "the least": LEAST_DECK,
    "hamilton": """
        extends = "star"
        description = "Ours"
        robot = "star"
        pylabrobot = "STARDeck"
        min_pitch = "4.5 mm"
        heads = [{ channels = 8, cycle = "25 s", spacing = "18 mm" }]
        liquid_classes = { DMSO = "DMSO" }
        carriers = [
            { name = "TIP_CAR_480_A00", rail = 1, holds = "tips", sites = 5 },
            { name = "PLT_CAR_L5AC_A00", rail = 7, holds = "plates", sites = 5, heads = [8] },
        ]
        [worklist]
        delimiter = ";"
        wells = "numbers"
        liquid_classes = { DMSO = "Surface" }
        [worklist.columns]
        source_plate = "A"
        source_well = "B"
        source_type = "C"
        destination_plate = "D"
        destination_well = "E"
        destination_type = "F"
        volume = "G"
        liquid_class = "H"
        part = "I"
        [labware.ours]
        extends = "cor_96_wellplate_360uL_Fb"
        description = "Ours"
        brim_volume = "400 uL"
        height = "15 mm"
        pitch = "9 mm"
        pylabrobot = "cor_96_wellplate_360uL_Fb"
        opentrons = "ours"
        tecan = "ours"
        hamilton = "ours"
        echo = "ours"
        echo_source = { DMSO = "ours" }
    """,
    "tecan": """
        extends = "evo"
        worklist = { wash = 1, trough_rows = 8, wells = "A01" }
        [[tips]]
        name = "DiTi_200ul_LiHa"
        min_volume = "3 uL"
        max_volume = "190 uL"
        reach = "48 mm"
        heads = [1, 8]
        cv = 0.02
        diti = 3
    """,
    "opentrons": """
        extends = "ot2"
        pipettes = [{ name = "p20_single_gen2", channels = 1, tips = ["opentrons_96_tiprack_20ul"] }]
        carriers = [{ name = "left", rail = 1, holds = "either", sites = 4, slots = ["1", "4", "7", "10"] }]
    """,
    "echo": """
        extends = "echo"
        cv = 0.05
        acoustic = { max_row = "2 uL", max_transfer = "5 uL", bulk_min = "5 uL", bulk_resolution = "1 uL" }
    """,
}

SOURCE = "plate well compound initial_amount_nmol initial_volume_uL feasible"
CHOSEN = "concentration_mM dilution_uL top_off_uL error"
TRANSFER = """destination volume_uL amount_nmol top_off_uL concentration_mM copies requested_amount_nmol
    requested_concentration_mM"""
MADE = """from volume_uL solvent_uL diluent_uL premix_uL discard_uL final_volume_uL concentration_mM solvent_fraction
    expected_cv"""
COUNTS = "steps moves moves_by_head tips tips_by_size solvent_uL solvent_by_liquid_uL"
DRY_RUN = {
    "": "format passed files checks counts",
    "files": "name sha256",
    "checks": "name file description passed fault_count faults",
    "counts": COUNTS,
}
PLATEMAP = """plate well compound destination volume_uL amount_nmol concentration_mM requested_volume_uL
    requested_amount_nmol requested_concentration_mM"""
EXCEPTIONS = "plate well compound rule message"
GENERATED = {
    "report.html": None,
    "transfers.csv": "step kind source_plate source_well destination_plate destination_well volume_uL head",
    "platemap.csv": PLATEMAP,
    "exceptions.csv": EXCEPTIONS,
    "dry_run.json": DRY_RUN,
    "plan.json": {"": "format stocks steps targets", "steps": "moves mix"},
}
OPERATOR = {"operator.csv": "action part plate well liquid volume_uL instruction"}
WORKLIST = ["Source Plate Name", "Source Well", "Destination Plate Name", "Destination Well", "Transfer Volume"]
PICKLIST = [*WORKLIST, "Source Plate Type"]
VERDICT = "status makespan_h value bound gap bottleneck reasons monte_carlo"
SCHEDULE = f"format {VERDICT} method tasks storage waits left deliveries discards upkeep late use what_if notes"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(command, exit_code=0):
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False, env={"COLUMNS": "400"})
    assert result.exit_code == exit_code, result.output
    return result.stdout


def order(*stocks, sources=(), top=(), **destination):
    """Saved as mine.json too. Each stock is an amount and a volume."""
    rows = [
        {"plate": "S1", "well": f"A{number}", "compound": f"C{number}", "amount": amount, "volume": volume}
        for number, (amount, volume) in enumerate(stocks or [("800 nmol", "40 uL")], start=1)
    ]
    keys = {"name": "assay", "labware": "cor_96_wellplate_360uL_Fb"}
    keys |= destination or {"amount": "100 nmol", "concentration": "1 mM"}
    sources = {"rows": rows, "labware": "eppendorf_96_wellplate_500ul_Vb", **dict(sources)}
    return saved("mine.json", {"sources": sources, "destinations": [keys], **dict(top)})


def saved(name, document):
    Path(name).write_text(json.dumps(document), "utf-8")
    return document


def steps_of(path):
    return path.split(".") if path else []


def missing_keys(document, released):
    """`released` gives the keys at each dotted path. In a list, some entry must have each."""
    missing = []
    for path, keys in released.items():
        found = [document]
        for step in steps_of(path):
            values = [entry[step] for entry in found if entry.get(step)]
            found = [entry for value in values for entry in (value if isinstance(value, list) else [value])]
        missing += [(path, key) for key in keys.split() if not any(key in entry for entry in found)]
    return missing


def assert_files(folder, released):
    """`released` gives each file's first columns, or its JSON keys, or None."""
    for name, inside in released.items():
        text = (folder / name).read_text("utf-8-sig")
        assert text, name
        if isinstance(inside, dict):
            assert missing_keys(json.loads(text), inside) == [], name
        elif inside:
            columns = inside.split() if isinstance(inside, str) else inside
            assert next(csv.reader(text.splitlines()))[: len(columns)] == columns, name


def assert_result(result, kind, members):
    assert isinstance(result, getattr(cmrobot, kind))
    assert [name for name in members.split() if not hasattr(result, name)] == []


@pytest.mark.parametrize("name", CALLS)
def test_arguments(name):
    signature = inspect.signature(getattr(cmrobot, name))
    in_order, by_name = (part.split() for part in CALLS[name].split("*"))
    given = [word.rstrip("=") for word in in_order]
    assert list(signature.parameters)[: len(given)] == given
    assert {word.rstrip("=") for word in by_name} <= signature.parameters.keys()
    # Binding raises if an argument has become required, or can no longer be given in its place or by its name.
    signature.bind(*given, **{word.rstrip("="): None for word in by_name})
    signature.bind(**{word: None for word in in_order + by_name if not word.endswith("=")})


def test_results_of_an_order(folder):
    stages = []
    loaded = cmrobot.load_order(order(), deck="star")
    assert isinstance(loaded, cmrobot.Order)
    solution = cmrobot.solve(loaded)
    assert_result(solution, "Solution", "feasible to_dict sources_frame transfers_frame")
    for frame, columns in [
        (solution.sources_frame(), f"{SOURCE} range_low_mM range_high_mM {CHOSEN} rule message"),
        (solution.transfers_frame(), f"plate well compound {TRANSFER}"),
    ]:
        assert set(columns.split()) <= set(frame.columns)
    result = cmrobot.generate(loaded, "out", progress=lambda stage, share: stages.append(stage))
    assert_result(result, "Generated", "ok solution dry_run files")
    assert "protocol.py" in [path.name for path in result.files]
    assert stages
    assert_result(cmrobot.simulate("out"), "DryRun", "passed faults to_dict")
    done = cmrobot.batch(["mine.json"], "runs", deck="fluent", jobs=1)
    assert_result(done, "Batch", "ok passed failed left_out reused notes to_dict")
    assert [path.name for path in done.passed] == ["run-001"]
    assert cmrobot.__version__ in run("--version")


def test_the_result_of_execute():
    deck, plates = resources.STARLetDeck(), resources.PLT_CAR_L5AC_A00("plates")
    tips = resources.TIP_CAR_480_A00("tips")
    deck.assign_child_resource(tips, rails=1)
    deck.assign_child_resource(plates, rails=7)
    tips[0] = resources.hamilton_96_tiprack_300uL_filter("rack")
    plates[0] = resources.eppendorf_96_wellplate_500ul_Vb("S1")
    plates[1] = resources.cor_96_wellplate_360uL_Fb("assay")
    lh = LiquidHandler(LiquidHandlerChatterboxBackend(), deck=deck)
    asyncio.run(lh.setup())
    result = asyncio.run(cmrobot.execute(lh, order(amount="200 nmol"), journal="run.jsonl"))
    assert_result(result, "Executed", "ok solution dry_run")


def test_bad_input_is_a_value_error_with_problems():
    with pytest.raises(ValueError, match=r"absent\.toml") as caught:
        cmrobot.load_order("absent.toml")
    assert_result(caught.value, "InputError", "problems")


def test_entry_point_groups(folder):
    (folder / "acme-1.0.dist-info").mkdir()
    for name, text in {
        "acme-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n",
        "acme-1.0.dist-info/entry_points.txt": "[cmrobot.decks]\nacme=acme:DECK\n[cmrobot.formats]\nmoves=acme:JSON",
        "acme.toml": 'extends = "fluent"\nformats = ["moves"]',
        "acme.py": """
import json
from pathlib import Path
from cmrobot import WorklistFormat, WorklistRow

DECK = Path(__file__).with_name("acme.toml")
JSON = WorklistFormat(
    file="moves.json",
    write=lambda rows: json.dumps(rows).encode(),
    read=lambda data: [WorklistRow(*row) for row in json.loads(data)],
)
""",
    }.items():
        (folder / name).write_text(text, "utf-8")
    order(amount="200 nmol")
    # A process looks for entry points only once, and `-m` lets a new one find those of its folder.
    command = [sys.executable, "-m", "cmrobot", "generate", "mine.json", "--deck", "acme", "--out", "out"]
    subprocess.run(command, check=True, capture_output=True)
    (row,) = json.loads((folder / "out/moves.json").read_bytes())
    assert row[:6] == [1, "S1", "A1", "assay", "A1", 10]


@pytest.mark.parametrize("name", COMMANDS)
def test_commands_and_flags(name):
    parameters = main.get_command(click.Context(main), name).params
    arguments = [each for each in parameters if isinstance(each, click.Argument)]
    options = {flag: each for each in parameters for flag in (*each.opts, *each.secondary_opts)}
    may_be_required = []
    for word in COMMANDS[name].split():
        found = options[word.rstrip("=+!")] if word.startswith("-") else arguments.pop(0)
        assert isinstance(found, click.Argument) or found.is_flag == ("=" not in word), word
        assert found.multiple or found.nargs == -1 or "+" not in word, word
        may_be_required += [found] if "!" in word else []
    assert [each.name for each in parameters if each.required and each not in may_be_required] == []
    assert run(f"{name} -h") == run(f"{name} --help")


def test_exit_codes(folder, monkeypatch):
    order()
    run("generate mine.json --deck star --format hamilton-csv --out out", 0)
    run("simulate out", 0)
    (folder / "out/worklist.csv").write_text(",".join(WORKLIST), "utf-8")
    run("simulate out", 1)
    run("solve order.toml", 1)
    for command in ("solve", "explain", "simulate", "inspect", "init", "schedule", "decks", "labware", "examples"):
        run(f"{command} absent.toml", 2)
    for command in ("generate", "batch"):
        run(f"{command} absent.toml --out nothing", 2)
    assert not (folder / "nothing").exists()

    def interrupted(**options):
        raise KeyboardInterrupt

    monkeypatch.setattr(main.get_command(click.Context(main), "solve"), "callback", interrupted)
    run("solve mine.json", 130)


@pytest.mark.parametrize("command", LISTED)
def test_shipped_names(command):
    assert set(LISTED[command].split()) - set(run(command).split()) == set()


def test_order_keys():
    schema = json.loads(run("schema"))

    def forms(node):
        if "$ref" in node:
            return forms(schema["$defs"][node["$ref"].rpartition("/")[2]])
        inner = [*node.get("anyOf", ()), *node.get("oneOf", ()), *([node["items"]] if "items" in node else ())]
        return [node, *(form for each in inner for form in forms(each))]

    def at(path):
        found = forms(schema)
        for step in steps_of(path):
            found = [form for node in found for form in forms(node.get("properties", {}).get(step, {}))]
        return found

    for path, words in ORDER_KEYS.items():
        keys = {word.rstrip("!") for word in words.split()}
        required = {word[:-1] for word in words.split() if word.endswith("!")}
        assert any(
            keys <= form.get("properties", {}).keys() and required.issuperset(form.get("required", ()))
            for form in at(path)
        ), path
    for path, words in ORDER_WORDS.items():
        assert set(words.split()) <= {word for form in at(path) for word in form.get("enum", [form.get("const")])}, path


def test_the_fields_of_a_table(folder):
    first = {"plate": "S1", "well": "A1", "compound": "C1", "barcode": "T1", "volume": "40 uL", "amount": "800 nmol"}
    second = {"plate": "S1", "row": "A", "column": "1", "compound": "C1", "volume": "40 uL", "concentration": "20 mM"}
    third = {
        "plate": "S1",
        "well": "A1",
        "compound": "C1",
        "mass": "0.4 mg",
        "molecular_weight": "250",
        "purity": "50%",
    }
    for row in (first, second, third):
        columns = dict(zip(row, "klmnop", strict=True))
        (folder / "table.csv").write_text(f"{','.join(columns.values())}\n{','.join(row.values())}\n", "utf-8")
        sources = {"table": "table.csv", "columns": columns, "purity": "purity" in row}
        loaded = cmrobot.load_order(order(amount="100 nmol") | {"sources": sources})
        (source,) = cmrobot.solve(loaded).to_dict()["sources"]
        assert (source["well"], source["initial_amount_nmol"]) == ("A1", pytest.approx(800))


@pytest.mark.parametrize("name", DECKS)
def test_deck_keys(name, folder):
    (folder / "ours.toml").write_text(DECKS[name], "utf-8")
    mine = order(sources={"labware": "echo_384pp"}, labware="plate_384x100uL", amount="100 nmol")
    assert cmrobot.solve(cmrobot.load_order(mine, deck="ours.toml")).feasible


def test_a_process_and_a_lab_need_no_more_keys_than_they_did():
    once = {"duration": "1 h"}
    process = {
        "equipment": {"a": {"cleaning": once | {"after_batches": 5}}, "b": {"service": once | {"limit": 5}}},
        "materials": {"half": {"discard": {}}, "whole": {}},
        "tasks": {
            "start": once | {"equipment": "a", "outputs": {"half": 1}},
            "end": once | {"equipment": ["a", "b"], "inputs": {"half": {}}, "outputs": {"whole": {}}},
        },
        "demands": [{"material": "whole", "amount": 1}],
    }
    schedule = cmrobot.solve_process(cmrobot.load_process(process))
    assert_result(schedule, "Schedule", "status to_dict write")
    assert (schedule.status, schedule.to_dict()["makespan_h"]) == ("optimal", 2)
    lab = {"format": 1, "name": "Ours", "robots": {"a": {"deck": "bench"}}, "sealer": once, "centrifuge": once}
    for each in (lab, {"robots": lab["robots"]}):
        assert cmrobot.solve_process(cmrobot.load_process("batch", lab=each)).status == "optimal"


def test_solve_json():
    released = {
        "": "format sources",
        "sources": f"{SOURCE} range_mM {CHOSEN} transfers reasons notes remedy",
        "sources.transfers": TRANSFER,
        "sources.reasons": "rule message",
        "sources.remedy": "table destination line",
    }
    order(("800 nmol", "40 uL"), ("100 nmol", "40 uL"), top={"deck": "star"})
    assert missing_keys(json.loads(run("solve mine.json --json", 1)), released) == []


def test_an_order_by_mass(folder):
    def by_mass(names):
        return names.replace("_nmol", "_ng").replace("_mM", "_ng_per_uL")

    order(("800 ng", "40 uL"), amount="200 ng")
    released = {"sources": by_mass(f"{SOURCE} range_mM {CHOSEN}"), "sources.transfers": by_mass(TRANSFER)}
    assert missing_keys(json.loads(run("solve mine.json --json")), released) == []
    run("batch mine.json --deck fluent --jobs 1 --out out")
    columns = {"platemap.csv": by_mass(PLATEMAP), "inventory.csv": "plate well compound volume_uL amount_ng"}
    assert_files(folder / "out", columns)


def test_an_order_of_several_steps(folder):
    order(
        sources={"dilute": False},
        top={"deck": "fluent", "intermediates": {"labware": "eppendorf_96_wellplate_500ul_Vb"}},
        volume="200 uL",
        series={"concentrations": ["20 uM", "0.1 uM"]},
        diluent="buffer",
        max_solvent_fraction=0.01,
        backfill=True,
    )
    released = {
        "": "solvent_fractions",
        "sources": "sample control intermediates",
        "sources.intermediates": MADE,
        "sources.transfers.points": f"point {MADE} requested_concentration_mM wells partial",
    }
    assert missing_keys(json.loads(run("solve mine.json --json")), released) == []
    run("generate mine.json --out out")
    assert_files(folder / "out", {"platemap.csv": f"{PLATEMAP} role point solvent_fraction requested_solvent_fraction"})


def test_expected_precision(folder):
    (folder / "ours.toml").write_text(DECKS["tecan"], "utf-8")
    order(top={"deck": "ours.toml"})
    assert missing_keys(json.loads(run("solve mine.json --json")), {"sources.transfers": "expected_cv"}) == []
    run("generate mine.json --format gwl --out out")
    assert_files(folder / "out", {"platemap.csv": f"{PLATEMAP} expected_cv"})


def test_an_optimised_order(folder):
    mine = order(("800 nmol", "40 uL"), ("20 nmol", "40 uL"), amount={"min": "100 nmol", "max": "200 nmol"})
    mine["destinations"] += [mine["destinations"][0] | {"name": "extra", "amount": "700 nmol", "required": False}]
    saved("mine.json", mine)
    released = {
        "sources": """continuous_error continuous_volume_uL gap stamping_error source_error destination_errors
            surplus_nmol skipped next colliding""",
        "sources.skipped": "destination rule message fits_with_more_nmol",
        "sources.next": "more_nmol destinations instead_of",
    }
    assert missing_keys(json.loads(run("solve mine.json --json", 1)), released) == []
    each = "error volume_uL top_off_uL amount_nmol concentration_mM"
    released = {
        "": "format plate well compound source_volume_uL error source_error destinations",
        "destinations": f"destination {each}",
    }
    assert missing_keys(json.loads(run("explain mine.json --source S1:A1 --json")), released) == []
    columns = [f"{name}:{column}" for name in ("assay", "extra") for column in each.split()]
    files = {"curves.html": None, "curves.csv": ["source_volume_uL", "error", "source_error", *columns]}
    run("explain mine.json --source S1:A1")
    assert_files(folder / "curves-S1-A1", files)
    curves = cmrobot.curves(cmrobot.load_order(mine), "S1:A1")
    assert_result(curves, "Curves", "to_dict")
    cmrobot.write_curves(curves, "out")
    assert_files(folder / "out", files)


@pytest.mark.parametrize(
    ("deck", "formats", "files"),
    [
        ("star", "", {"protocol.py": None}),
        ("starlet", "pylabrobot hamilton-csv", {"protocol.py": None, "worklist.csv": WORKLIST, **OPERATOR}),
        ("evo", "", {"protocol.py": None}),
        ("evo", "gwl", {"worklist.gwl": None, **OPERATOR}),
        ("fluent", "", {"worklist.gwl": None, **OPERATOR}),
        ("ot2", "", {"protocol.py": None}),
        ("ot2", "opentrons", {"opentrons_protocol.py": None}),
        ("flex", "", {"opentrons_protocol.py": None}),
        ("echo", "echo", {"picklist.csv": PICKLIST, **OPERATOR}),
        ("echo525", "", {"picklist.csv": PICKLIST, **OPERATOR}),
    ],
)
def test_what_generate_writes(deck, formats, files, folder):
    echo = {"sources": {"labware": "echo_384pp"}, "labware": "plate_384x100uL", "amount": "10 nmol"}
    order(**echo if deck.startswith("echo") else {"amount": "200 nmol"})
    run(f"generate mine.json --deck {deck} --out out" + "".join(f" --format {name}" for name in formats.split()))
    assert_files(folder / "out", GENERATED | files)


def test_worklists_in_parts(folder):
    """A GWL or a picklist that needs parts is promised only as its parts."""
    order(("800 nmol", "0 uL"))
    run("generate mine.json --deck star --format hamilton-csv --out star")
    parts = {"worklist-part-1.csv": WORKLIST, "worklist-part-2.csv": WORKLIST}
    assert_files(folder / "star", {"worklist.csv": [*WORKLIST, "Part"], **parts})
    run("generate mine.json --deck fluent --out fluent")
    assert_files(folder / "fluent", {"worklist-part-1.gwl": None, "worklist-part-2.gwl": None})
    order(
        sources={"labware": "echo_384pp", "dilute": False},
        top={"intermediates": {"labware": "echo_384pp"}},
        labware="plate_384x100uL",
        volume="20 uL",
        concentration="0.05 uM",
    )
    run("generate mine.json --deck echo --out acoustic")
    assert_files(folder / "acoustic", {"picklist-part-1.csv": PICKLIST, "picklist-part-2.csv": PICKLIST})


def test_the_checks_of_a_dry_run():
    order()
    run("generate mine.json --deck star --format pylabrobot --format hamilton-csv --out star")
    run("generate mine.json --deck flex --out opentrons")
    dry_runs = [json.loads(run(f"simulate {name} --json")) for name in ("star", "opentrons")]
    assert missing_keys(dry_runs[0], DRY_RUN) == []
    released = """runs known_wells dead_volume capacity volume_range tip_reach channel_order head_grid allowed_heads
        liquid_class in_order mix_size mixed dissolved clean_tips as_ordered as_planned"""
    assert set(released.split()) - {check["name"] for each in dry_runs for check in each["checks"]} == set()


def test_what_batch_writes(folder):
    run("batch order.toml --format gwl --jobs 1 --out out", 1)
    runs = "name order deck status seconds plates after counts reloads left_out problems"
    files = {
        "report.html": None,
        "batch.json": {"": "format runs", "runs": runs, "runs.plates": "name role", "runs.counts": COUNTS},
        "platemap.csv": f"{PLATEMAP} order run",
        "exceptions.csv": f"{EXCEPTIONS} order",
        "inventory.csv": "plate well compound volume_uL amount_nmol",
    }
    assert_files(folder / "out", files)
    assert_files(folder / "out/run-001", GENERATED | {"run.json": None})


def test_what_schedule_writes(folder):
    spread = "mean p5 p10 p25 p50 p75 p90 p95"
    released = {
        "": SCHEDULE,
        "tasks": "task equipment start_h end_h batch variant failed",
        "storage": "material equipment start_h end_h amount",
        "deliveries": "material time_h amount",
        "discards": "material time_h amount",
        "upkeep": "kind name equipment start_h end_h",
        "use": "name kind working holding upkeep",
        "what_if": f"change {VERDICT}",
        "monte_carlo": "seed runs unfinished late makespan_h throughput_per_day failures discards",
        "monte_carlo.makespan_h": spread,
        "monte_carlo.throughput_per_day": spread,
    }
    printed = run("schedule process.toml --runs 3 --workers 1 --what-if tank --json --out out")
    assert missing_keys(json.loads(printed), released) == []
    files = {
        "schedule.html": None,
        "schedule.json": released,
        "timetable.csv": "start end start_h end_h equipment kind name amount note",
        "stock.csv": "kind name time_h amount",
        "use.csv": "name kind working holding upkeep bottleneck",
        "runs.csv": "run makespan_h failures discards late",
        "what_if.csv": "change status makespan_h value bound bottleneck median_makespan_h",
    }
    assert_files(folder / "out", files)


@pytest.mark.parametrize(
    ("keys", "task", "exit_code", "released"),
    [
        (
            {"objective": "value", "horizon": "2 h"},
            {},
            0,
            {"left": "material equipment amount", "waits": "material resource start_h end_h amount"},
        ),
        ({"demands": [{"material": "P", "amount": 2, "due": "1 h"}]}, {}, 1, {"reasons": "rule message"}),
        (
            {"demands": [{"material": "P", "amount": 1, "due": "1 h"}]},
            {"variants": [{"probability": 1, "duration": "2 h"}]},
            1,
            {"late": "name by_h"},
        ),
    ],
    ids=["left", "infeasible", "late"],
)
def test_the_lists_that_only_some_schedules_fill(keys, task, exit_code, released):
    process = {
        "resources": {"shelf": 9},
        "equipment": {"mixer": {"capacity": 1}, "tank": {}},
        "materials": {"P": {"price": 1, "storage": ["tank"], "uses": {"shelf": 1}}},
        "tasks": {"mix": {"duration": "1 h", "equipment": "mixer", "outputs": {"P": 1}, **task}},
    }
    saved("mine.json", process | keys)
    assert missing_keys(json.loads(run("schedule mine.json --json", exit_code)), {"": SCHEDULE, **released}) == []
