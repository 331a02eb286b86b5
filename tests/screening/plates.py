"""Small screening orders, and their wells as the written worklists make them."""

import cmrobot
from cmrobot.basics.wells import well_name
from tests.orders import table
from tests.screening.random_screens import ROBOTS
from tests.screening.replayed import compounds, replay

PLATE, FLAT, DEEP = "plate_384x100uL", "cor_96_wellplate_360uL_Fb", "eppendorf_96_wellplate_500ul_Vb"


def screen(deck, stocks, *destinations, sources=None, between=False, **top):
    """`stocks` are (compound, mM) or (compound, mM, µL), down the columns of S1 and further racks."""
    sound = deck.startswith("echo")
    rows = [
        {
            "plate": f"S{at // 96 + 1}",
            "well": well_name(at % 8, at % 96 // 8),
            "compound": name,
            "concentration": f"{strength} mM",
            "volume": f"{(*volume, 60 if sound else 300)[0]} uL",
        }
        for at, (name, strength, *volume) in enumerate(stocks)
    ]
    own = {"rows": rows, "labware": "echo_384pp" if sound else "tube_rack_96x500uL", **(sources or {})}
    plates = [{"name": "assay", "labware": PLATE if sound else FLAT, **each} for each in destinations]
    top |= {"intermediates": {"labware": "echo_384pp" if sound else DEEP}} if between else {}
    return {"deck": deck, "sources": own, "destinations": plates, **top}


def stock_of(order):
    return {
        (row["plate"], row["well"]): (
            row["compound"],
            *(float(row[key].split()[0]) for key in ("volume", "concentration")),
        )
        for row in order["sources"]["rows"]
    }


def made(order, folder, *, ok=True):
    """Every well that holds anything after the order's worklist has run, but for the stock."""
    result = cmrobot.generate(cmrobot.load_order(order), folder, formats=[ROBOTS[order["deck"]]["format"]])
    assert (result.dry_run.faults, result.ok) == ([], ok)
    stock = stock_of(order)
    wells = replay([folder] * (folder / "operator.csv").exists(), stock)
    return {place: well for place, well in wells.items() if place not in stock}


def in_micromolar(wells, plate, volume=None):
    """The compounds of each well of a plate, in `volume` or else in its own."""
    return {
        place[1]: {name: round(1000 * amount / (volume or well["µL"]), 6) for name, amount in compounds(well).items()}
        for place, well in wells.items()
        if place[0] == plate
    }


def points(*micromolar):
    return {"concentrations": [f"{each} uM" for each in micromolar]}


def left_out(folder):
    return [(row["compound"], row["rule"], row["message"]) for row in table(folder, "exceptions.csv")]
