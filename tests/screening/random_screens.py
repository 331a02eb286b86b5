"""Seeded random orders of screening plates, each with the wells that it asks for, worked out here from its keys."""

import random
from itertools import product
from typing import NamedTuple

ROBOTS = {
    "star": {"format": "hamilton-csv", "between": "eppendorf_96_wellplate_500ul_Vb"},
    "evo": {"format": "gwl", "between": "eppendorf_96_wellplate_500ul_Vb"},
    "fluent": {"format": "gwl", "between": "eppendorf_96_wellplate_500ul_Vb"},
    "echo": {"format": "echo", "between": "echo_384pp"},
    "echo525": {"format": "echo", "between": "echo_384pp"},
}


class Well(NamedTuple):
    """Each compound's mM, in the assay if there is one. Where only amounts are asked for, they are nmol."""

    contents: dict
    by_amount: bool = False
    place: tuple | None = None


class Wanted(NamedTuple):
    keys: dict
    wells: list  # of one copy, without vehicles
    volume: float | None  # that the run leaves in each, unless it is drawn from


class Screen(NamedTuple):
    order: dict
    stock: dict  # each well's compound, µL and mM
    wanted: list


def random_screen(seed, folder):
    """Its files go into `folder`."""
    chance = random.Random(seed)
    deck = chance.choice(["star", "star", "evo", "fluent", "echo", "echo", "echo", "echo525"])
    sound, stock = deck.startswith("echo"), {}
    for number in range(chance.randint(2, 6)):
        place = f"S{1 + number // 4}", f"{'ABCD'[number % 4]}1"
        volume = chance.choice([30, 50, 60] if sound else [60, 200, 400, 400])
        stock[place] = f"C{number}", volume, chance.choice([10, 10, 10, 20, 5, round(chance.uniform(6, 15), 2)])
    sources = {"table": str(folder / "stock.csv"), "labware": "echo_384pp" if sound else "tube_rack_96x500uL"}
    items = [{name: strength} for name, _, strength in stock.values()]
    if picked := chance.random() < 0.3:
        (folder / "hits.csv").write_text("compound\n" + "".join(f"{name}\n" for name, *_ in stock.values()), "utf-8")
        sources["picks"] = str(folder / "hits.csv")
    weaker = picked and chance.random() < 0.6
    if weaker:
        stock |= {("S3", f"A{at + 1}"): (f"C{at}", 50, chance.choice([1, 0.1])) for at in range(2)}
    stock["S3", "H12"] = "ref", 60, 10
    lines = [
        f"{p},{w},{name},{volume},{strength},G{at % 2}\n"
        for at, ((p, w), (name, volume, strength)) in enumerate(stock.items())
    ]
    order = {"deck": deck, "sources": sources, "destinations": []}
    order |= {"intermediates": {"labware": ROBOTS[deck]["between"]}} if chance.random() < 0.8 else {}
    order |= {"handler": {"loss": "0.2 uL"}} if not sound and chance.random() < 0.1 else {}
    maker, wanted = _Maker(chance, folder, deck, items, relative=not weaker), []
    number = chance.choice([1, 1, 2, 2, 3])
    for at in range(number):
        mothers = [each for each in wanted if each.keys["name"] in maker.mothers]
        wanted.append(maker.destination(at, chance.choice([None, *mothers, *mothers, *mothers]), at < number - 1))
    for each in wanted:
        if each.keys["name"] in maker.mothers and all(other.keys.get("from") != each.keys["name"] for other in wanted):
            each.keys.setdefault("volume", "40 uL")
    if not any(each.get("compound") for one in wanted for each in one.keys.get("controls", ())):
        del stock["S3", "H12"], lines[-1]
    (folder / "stock.csv").write_text(
        "plate,well,compound,volume (uL),concentration (mM),Group\n" + "".join(lines), "utf-8"
    )
    return Screen(order | {"destinations": [each.keys for each in wanted]}, stock, wanted)


class _Maker:
    def __init__(self, chance, folder, deck, items, relative):
        self.chance, self.folder, self.deck, self.items, self.relative = chance, folder, deck, items, relative
        self.mothers = {}  # each with whether its wells hold one compound each, and with no controls
        self.references = True  # a reference is no sample only in the stage that has it as a control

    def sometimes(self, share):
        return self.chance.random() < share

    def destination(self, number, mother, may_be_mother):
        chance, keys = self.chance, {"name": f"d{number}"}
        deck = self.deck
        if mother:
            keys["from"] = mother.keys["name"]
            if mother.keys["labware"] == "echo_384pp" and not deck.startswith("echo"):
                deck = keys["deck"] = "echo"
        sound, is_mother = deck.startswith("echo"), may_be_mother and self.sometimes(0.7)
        kinds = ["concentration", "series", "pool", "combinations", "table"] * (
            not mother or self.mothers[keys["from"]]
        )
        kinds += ["dilution", "volume", "pool"] * bool(mother or self.relative)
        kind = chance.choice(kinds)
        if is_mother:
            for_echo = sound or self.sometimes(0.4)
            keys["labware"] = "echo_384pp" if for_echo else "eppendorf_96_wellplate_500ul_Vb"
            volume, top = (chance.choice([25, 40]), 1) if for_echo else (chance.choice([100, 200]), 2)
        else:
            keys["labware"] = "plate_384x100uL" if sound else "cor_96_wellplate_360uL_Fb"
            volume, top = (chance.choice([25, 50]), 0.01) if sound else (chance.choice([100, 200]), 0.1)
        top *= (0.1 if mother else 1) * chance.choice([1, 1, 0.5, 0.3])
        assay = not is_mother and self.sometimes(0.5)
        keys["assay_volume" if assay else "volume"] = f"{volume} uL"
        filled = None if assay else volume
        if assay and self.sometimes(0.3):
            keys["volume"] = f"{(filled := volume / 5)} uL"
        if filled and self.sometimes(0.25 if is_mother else 0.6):
            keys["diluent"] = "buffer"
        if not is_mother and ("diluent" in keys or not filled):
            keys |= {"max_solvent_fraction": 0.01 if sound else 0.05} if self.sometimes(0.5) else {}
            keys |= {"backfill": True} if self.sometimes(0.6) else {}
        by_strength = kind not in ("dilution", "volume") and (not mother or self.mothers[keys["from"]])
        items = self.items if by_strength or not mother else [each.contents for each in mother.wells]
        wells, filled = getattr(self, f"_{kind}")(keys, items, top, volume, filled, sound, by_strength)
        self._laid_out(keys, wells, kind, is_mother, mother, top)
        if is_mother:
            simple = kind in ("concentration", "series") and (not mother or self.mothers[keys["from"]])
            if simple and self.sometimes(0.4):
                del keys["volume"]
                filled = None
            if filled or simple:
                self.mothers[keys["name"]] = simple
        return Wanted(keys, wells, filled)

    def _laid_out(self, keys, wells, kind, is_mother, mother, top):
        chance = self.chance
        keys |= {"copies": 2} if self.sometimes(0.2) else {}
        if kind != "table" and self.sometimes(0.2):
            keys["replicates"] = 2
            wells *= 2
        if kind != "table" and self.sometimes(0.25):
            keys["layout"] = {"order": "random", "vary": self.sometimes(0.5), "seed": chance.randrange(9)}
        measured = keys.get("assay_volume") or (keys.get("volume") and not (keys.get("pool") and kind == "pool"))
        if not is_mother and measured:
            keys |= {"fill_empty": True} if self.sometimes(0.12) else {}
            controls = [{"count": chance.randint(1, 6)}] * self.sometimes(0.3)
            if self.references and not mother and self.sometimes(0.2) and keys["name"] == "d0":
                controls.append({"count": 2, "compound": "ref", "concentration": f"{top} mM"})
            keys |= {"controls": controls} if controls else {}
        keys |= {"first_number": 7, "plate_name": "{name}-{number:03}"} if self.sometimes(0.1) else {}

    def _concentration(self, keys, items, top, volume, filled, *_):
        keys["concentration"] = f"{top:.6g} mM"
        return [Well(dict.fromkeys(item, top)) for item in items], filled

    def _points(self, keys, top, zero):
        factor, points = self.chance.choice([2, 3, 10]), self.chance.randint(2, 3)
        values = [float(f"{top / factor**step:.6g}") for step in range(points)] + [0.0] * zero
        keys["series"] = {"concentrations": [f"{value} mM" for value in values]}
        return values

    def _series(self, keys, items, top, volume, filled, *_):
        points = self._points(keys, top, self.sometimes(0.15))
        keys["series"] |= {"across": "plates"} if self.sometimes(0.3) else {}
        return [Well(dict.fromkeys(item, point)) for item in items for point in points if point], filled

    def _dilution(self, keys, items, top, volume, filled, sound, _):
        small = "max_solvent_fraction" in keys or "assay_volume" in keys or (sound and volume > 40)
        keys["dilution"] = fold = self.chance.choice([200, 500] if small and sound else [25, 50] if small else [5, 10])
        return [Well({name: value / fold for name, value in item.items()}) for item in items], filled

    def _volume(self, keys, items, top, volume, filled, sound, _):
        for key in ("diluent", "max_solvent_fraction", "backfill"):
            keys.pop(key, None)
        given = self.chance.choice([0.05, 0.25] if sound else [2, 5]) if "assay_volume" in keys else 5
        keys["volume"], share = f"{given} uL", given / volume if "assay_volume" in keys else 1
        return [Well({name: value * share for name, value in item.items()}) for item in items], None

    def _pool(self, keys, items, top, volume, filled, sound, by_strength):
        rule = self.chance.choice([True, 2, 3, "Group"] if items is self.items and "from" not in keys else [True])
        numbers = [at % 2 if rule == "Group" else 0 if rule is True else at // rule for at in range(len(items))]
        keys["pool"], pools = rule, [{} for _ in range(max(numbers, default=0) + 1)]
        by_amount = by_strength and "assay_volume" not in keys and self.sometimes(0.3)
        each = top / 4
        if by_amount:
            for key in ("volume", "diluent", "max_solvent_fraction", "backfill"):
                keys.pop(key, None)
            keys["amount"], each, filled = f"{each * volume:.6g} nmol", each * volume, None
        elif by_strength:
            keys["concentration"] = f"{each:.6g} mM"
        else:
            keys["dilution"] = 500 if sound else 50
        for number, item in zip(numbers, items, strict=True):
            for name, value in item.items():
                pools[number][name] = pools[number].get(name, 0) + (each if by_strength else value / keys["dilution"])
        return [Well(pool, by_amount) for pool in pools if pool], filled

    def _combinations(self, keys, items, top, volume, filled, *_):
        names, points = [name for item in items for name in item], self._points(keys, top / 2, self.sometimes(0.7))
        size = 3 if len(names) > 2 and len(points) < 4 and self.sometimes(0.25) else 2
        keys["combinations"] = [self.chance.sample(names, size) for _ in range(self.chance.randint(1, 3))]
        doses = ((line, dose) for line in keys["combinations"] for dose in product(points, repeat=size) if any(dose))
        return [Well({name: value for name, value in zip(*pair, strict=True) if value}) for pair in doses], filled

    def _table(self, keys, items, top, volume, filled, *_):
        chance, names, wells, lines = self.chance, [name for item in items for name in item], [], []
        places = chance.sample(
            [(f"{keys['name']}-T{n}", f"{r}{c}") for n in (1, 2) for r in "ABCH" for c in (1, 2, 12)], 10
        )
        for at, place in enumerate(places):
            doses = {name: top / chance.choice([2, 4, 20]) for name in chance.sample(names, chance.choice([1, 1, 2]))}
            if at and self.sometimes(0.2):
                lines.append((*place, *chance.choice([("DMSO", ""), (names[0], 0)])))
            else:
                lines += [(*place, name, f"{1000 * value:.6g}") for name, value in doses.items()]
                wells.append(Well(doses, place=place))
        chance.shuffle(lines)
        path = self.folder / f"{keys['name']}.csv"
        path.write_text(
            "plate,well,compound,conc (uM)\n" + "".join(",".join(map(str, line)) + "\n" for line in lines), "utf-8"
        )
        keys["layout"] = {"table": str(path)}
        return wells, filled
