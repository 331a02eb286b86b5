"""Small libraries for the tests of batches, and a check of a batch's folder that shares no code with cmrobot."""

import json
from collections import defaultdict

import pytest

from tests.orders import ASSAY, DEEP, table

HEADER = "plate,well,compound,volume_uL,concentration_mM"


def small_deck(folder, sites=7, tip_sites=9):
    """A Fluent, whose worklists are quick to check, with so many sites for plates and solvent."""
    (folder / "small.toml").write_text(
        f"""extends = "fluent"
carriers = [
    {{ name = "tips", rail = 1, holds = "tips", sites = {tip_sites} }},
    {{ name = "plates", rail = 20, holds = "plates", sites = {sites} }},
]
""",
        encoding="utf-8",
    )


def stock(folder, racks, wells=3, header=HEADER, cells="100,10"):
    """Racks R1, R2... or those named. `wells` is a number, or one for each rack."""
    names = [f"R{number + 1}" for number in range(racks)] if isinstance(racks, int) else racks
    sizes = [wells] * len(names) if isinstance(wells, int) else wells
    lines = [
        f"{name},{'ABCDEFGH'[well % 8]}{well // 8 + 1},{name}-C{well + 1},{cells}"
        for name, size in zip(names, sizes, strict=True)
        for well in range(size)
    ]
    (folder / "stock.csv").write_text("\n".join([header, *lines, ""]), encoding="utf-8")


def order(folder, name="library", sources=None, top=None, **destination):
    """Two copies of 100 nmol at 1 mM, unless told otherwise. None takes a key out."""
    keys = {"name": "assay", "labware": ASSAY, "amount": "100 nmol", "concentration": "1 mM", "copies": 2}
    document = {
        "deck": "small.toml",
        "sources": {"table": "stock.csv", "labware": DEEP, **(sources or {})},
        "destinations": [{key: value for key, value in (keys | destination).items() if value is not None}],
        **(top or {}),
    }
    if not (folder / "small.toml").exists():
        small_deck(folder)
    (folder / f"{name}.json").write_text(json.dumps(document), encoding="utf-8")
    return folder / f"{name}.json"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def runs(out):
    return json.loads((out / "batch.json").read_text(encoding="utf-8"))["runs"]


def plates(out, role):
    return [[plate["name"] for plate in run["plates"] if plate["role"] == role] for run in runs(out)]


def contents(out):
    """Every file's bytes and every folder, hidden ones too."""
    return {path.relative_to(out).as_posix(): path.is_file() and path.read_bytes() for path in out.rglob("*")}


def left(out):
    rows = table(out, "inventory.csv")
    return {(row["plate"], row["well"]): (float(row["volume_uL"]), float(row["amount_nmol"])) for row in rows}


def act_out(folder, out):
    """Pipette the passed runs in turn, from stock.csv. The summary must say what that leaves, which is returned."""
    wells = defaultdict(lambda: [0.0, 0.0])
    for row in table(folder, "stock.csv"):
        volume = float(row["volume_uL"])
        wells[row["plate"], row["well"]] = [volume, volume * float(row["concentration_mM"])]
    sources = set(wells)
    for run in (run for run in runs(out) if run["status"] == "passed"):
        for row in table(out / run["name"], "transfers.csv"):
            volume, amount = float(row["volume_uL"]), 0.0
            if not row["source_plate"].startswith("solvent"):
                source = wells[row["source_plate"], row["source_well"]]
                amount = source[1] * volume / source[0]
                source[:] = source[0] - volume, source[1] - amount
                assert source[0] > 0
            target = wells[row["destination_plate"], row["destination_well"]]
            target[:] = target[0] + volume, target[1] + amount

    assert left(out) == {address: pytest.approx(tuple(wells[address])) for address in sources}
    mapped = table(out, "platemap.csv")
    addresses = [(row["plate"], row["well"]) for row in mapped]
    assert len(set(addresses)) == len(addresses)
    assert set(wells) - sources <= set(addresses)
    for address, row in zip(addresses, mapped, strict=True):
        assert [float(row["volume_uL"]), float(row["amount_nmol"])] == pytest.approx(wells[address])
    return {address: tuple(well) for address, well in wells.items() if address not in sources}
