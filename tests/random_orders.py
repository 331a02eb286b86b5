"""Seeded random orders that mix every key, many of them near the edge of what can be done."""

import random

ROBOTS = {
    "tips": {
        "decks": ["star", "star", "fluent", "evo", "ot2", "flex"],
        "racks": ["tube_rack_96x500uL", "eppendorf_96_wellplate_1000ul_Vb", "agilent_96_wellplate_150uL_Vb"],
        "plates": ["cor_96_wellplate_360uL_Fb", "eppendorf_96_wellplate_500ul_Vb", "agilent_96_wellplate_150uL_Vb"],
        "between": "eppendorf_96_wellplate_500ul_Vb",
        "stock": [18, 25, 35, 50, 80, 120],
        "volumes": [30, 50, 100, 120],
        "strengths": [0.002, 0.01, 0.05, 0.1, 0.3, 1, 2, 5, 10],
    },
    "sound": {
        "decks": ["echo", "echo", "echo525"],
        "racks": ["echo_384pp"],
        "plates": ["plate_384x100uL"],
        "between": "echo_384pp",
        "stock": [16, 20, 30, 40, 60],
        "volumes": [10, 20, 25, 40],
        "strengths": [0.00003, 0.0003, 0.001, 0.004, 0.01, 0.03, 0.1, 1],
    },
}


def random_order(seed, folder, *, mixed=False):
    """The order as a mapping. Its hit list goes into `folder`. With `mixed`, its sources differ in every way too."""
    chance = random.Random(seed)

    def sometimes(share):
        return chance.random() < share

    robot = ROBOTS["sound" if sometimes(0.25) else "tips"]
    names = [f"C{chance.randrange(5)}" for _ in range(chance.randint(2, 7))]
    if sometimes(0.1):
        names = [f"C{number}" for number in range(48)]
    rows = [_row(chance, robot, at, name, mixed) for at, name in enumerate(names)]
    order = {"deck": chance.choice(robot["decks"]), "sources": {"rows": rows, "labware": chance.choice(robot["racks"])}}
    sources, stepped = order["sources"], sometimes(0.55)
    if sometimes(0.4):
        order["intermediates"] = {"labware": robot["between"]}
    if sometimes(0.3):
        picks = folder / f"picks-{seed}.csv"
        lines = [
            f"{chance.choice(names)},{chance.choice(robot['strengths']) if sometimes(0.1) else ''}" for _ in range(4)
        ]
        picks.write_text("compound,concentration (mM)\n" + "\n".join(lines) + "\n", "utf-8")
        sources["picks"] = str(picks)
    if sometimes(0.35):
        sources["dilute"] = sometimes(0.4)
    if sometimes(0.1):
        sources["final_concentration"] = f"{chance.choice([2, 5, 8])} mM"
    if sometimes(0.08):
        sources["keep"] = f"{chance.choice([50, 200])} nmol"
    if sometimes(0.04) and sources.get("dilute", True):
        sources["dilute_to"] = f"{chance.choice([60, 130])} uL"
    if mixed and sometimes(0.1):
        sources["max_concentration"] = chance.choice(["20 mM", "5 mg/mL"])
    if sometimes(0.2):
        order["handler"] = chance.choice([{"loss": "0.5 uL"}, {"loss_fraction": 0.02}, {"heads": [1]}])
    if sometimes(0.15):
        order["split"] = True
    if sometimes(0.1):
        order["tolerance"] = chance.choice([0.01, 0.05])
    flexible = sometimes(0.35) and (mixed or not stepped)
    order["destinations"] = [
        _destination(chance, robot, number, names[0], stepped and (number == 0 or sometimes(0.4)), flexible)
        for number in range(chance.choice([1, 1, 2, 2, 3]))
    ]
    return order


def _row(chance, robot, at, name, mixed):
    row = {"plate": "S1", "well": f"{'ABCDEFGH'[at % 8]}{at // 8 + 1}", "compound": name, "molecular_weight": 350}
    if chance.random() < 0.15:
        row["amount"] = f"{chance.choice([300, 900, 2500, 9000])} nmol"
    else:
        strength = chance.choice([10, 10, 10, 9.99, 20, 2, round(chance.uniform(5, 30), 2)])
        row |= {"volume": f"{chance.choice(robot['stock'])} uL", "concentration": f"{strength} mM"}
    if mixed and chance.random() < 0.25:
        row["solvent"] = chance.choice(["water", "ethanol", "DMSO"])
    if mixed and chance.random() < 0.2 and at < 4:
        row |= {"plate": "V1", "labware": "echo_384pp" if len(robot["racks"]) == 1 else "tube_rack_24x1500uL"}
    if mixed and chance.random() < 0.04:
        row.pop("concentration", None)
    return row


def _destination(chance, robot, number, reference, stepped, flexible):
    def sometimes(share):
        return chance.random() < share

    volume, strength = chance.choice(robot["volumes"]), chance.choice(robot["strengths"])
    amount = f"{volume * strength:.6g} nmol"
    keys = {"name": f"d{number}", "labware": chance.choice(robot["plates"])}
    keys |= chance.choice(
        [{"volume": f"{volume} uL", "concentration": f"{strength} mM"}] * 3
        + [{"amount": amount, "volume": f"{volume} uL"}, {"amount": amount, "concentration": f"{strength} mM"}]
        + [{"amount": amount}] * (not stepped)
    )
    if stepped and sometimes(0.5):
        series = {"top": f"{strength} mM", "factor": chance.choice([2, 3, 3.162, 10]), "points": chance.randint(2, 6)}
        series |= {"method": "serial"} if len(robot["racks"]) > 1 and sometimes(0.15) else {}
        keys = {"name": keys["name"], "labware": keys["labware"], "volume": f"{volume} uL", "series": series}
    if stepped and ("series" not in keys or sometimes(0.4)):
        keys["diluent"] = "buffer"
        keys |= {"max_solvent_fraction": chance.choice([0.005, 0.01, 0.05, 0.6])} if sometimes(0.6) else {}
        keys |= {"backfill": True} if sometimes(0.6) and "volume" in keys else {}
    if flexible and "series" not in keys and sometimes(0.6):
        ends = {"min": f"{volume * strength / 4:.6g} nmol", "max": amount}
        form = chance.choice([ends, ends | {"target": amount}, {"levels": list(ends.values())}])
        keys["amount"] = "contents" if number == 1 and sometimes(0.5) else form
        if "volume" in keys:
            keys.pop("concentration", None)
        if sometimes(0.25) and keys["amount"] != "contents":
            keys["concentration"] = {"min": f"{strength / 5:.6g} mM", "max": f"{strength} mM"}
    if flexible and sometimes(0.5):
        keys |= {"required": False, "weight": chance.choice([1, 1, 3])}
    if flexible and number == 2 and sometimes(0.4):
        return {"name": "rest", "in_source": True, "amount": "60 nmol"}
    keys |= {"copies": 2} if sometimes(0.15) else {}
    keys |= {"replicates": chance.choice([2, 4])} if sometimes(0.2) else {}
    keys |= {"initial_volume": "5 uL"} if sometimes(0.08) else {}
    keys |= {"too_dilute": "take"} if sometimes(0.05) and "series" not in keys else {}
    keys |= {"layout": {"order": "random"}} if sometimes(0.08) else {}
    if sometimes(0.2):
        keys["controls"] = [{"wells": ["H12"]}] + [{"wells": ["A12", "B12"], "compound": reference}] * sometimes(0.5)
    return keys
