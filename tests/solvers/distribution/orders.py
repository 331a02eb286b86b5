"""Orders for the optimiser's tests and its benchmark."""

import json
import tomllib
from collections import namedtuple
from pathlib import Path
from types import SimpleNamespace

import pytest

import cmrobot
from tests.solvers.distribution.reference import audit

Transfer = namedtuple("Transfer", "destination volume amount top_off")
HERE = Path(__file__).parent
PAPER = HERE.parents[2] / "protocols" / "paper-distribution" / "as-published.toml"
CASES = [json.loads(line) for line in (HERE / "cases" / "distribution.jsonl").read_text("utf-8").splitlines()]


def results(solution):
    """Each source as `solve --json` lists it, with short names for its figures."""
    return [
        SimpleNamespace(
            source=source,
            details=entry,
            feasible=entry["feasible"],
            concentration=entry.get("concentration_mM", entry.get("concentration_ng_per_uL")),
            dilution=entry["dilution_uL"],
            top_off=entry["top_off_uL"],
            error=entry["error"],
            notes=entry["notes"],
            reasons=[SimpleNamespace(**each) for each in entry["reasons"]],
            transfers=[
                Transfer(
                    each["destination"],
                    each["volume_uL"],
                    each.get("amount_nmol", each.get("amount_ng")),
                    each["top_off_uL"],
                )
                for each in entry["transfers"]
            ],
        )
        for source, entry in zip(solution.order.sources, solution.to_dict()["sources"], strict=True)
    ]


def best(order):
    """The result for an order's first source, once its volumes have passed the audit."""
    order = order if isinstance(order, cmrobot.Order) else cmrobot.load_order(order)
    result = results(cmrobot.solve(order))[0]
    if result.feasible:
        assert audit(order, result) == pytest.approx(result.error, abs=1e-8)
    return result


def span(low, high, target=None, unit="nmol"):
    return {"min": f"{low} {unit}", "max": f"{high} {unit}"} | ({"target": f"{target} {unit}"} if target else {})


def order_of(amount, *destinations, handler=None, volume=None, **sources):
    """An order for one source of `amount` nmol, in a tube of 10 to 1000 µL unless `sources` says otherwise."""
    row = {"plate": "S1", "well": "A1", "compound": "C1", "amount": f"{amount} nmol"}
    return {
        "handler": handler or {"min_volume": "1 uL", "max_volume": "1000 uL"},
        "sources": {
            "rows": [row | ({"volume": f"{volume} uL"} if volume else {})],
            "min_volume": "10 uL",
            "max_volume": "1000 uL",
            **sources,
        },
        "destinations": [{"name": f"d{number}", **each} for number, each in enumerate(destinations, start=1)],
    }


def rack(order, amounts):
    """The same order for a column-wise rack of dry sources."""
    rows = [
        {"plate": "S1", "well": f"{'ABCDEFGH'[i % 8]}{i // 8 + 1}", "compound": f"C{i}", "amount": f"{amount} nmol"}
        for i, amount in enumerate(amounts)
    ]
    return order | {"sources": order["sources"] | {"rows": rows}}


def powders(amounts):
    """The order of the weighed-powders example, for tubes that the 96 head fits."""
    order = tomllib.loads((PAPER.parents[1] / "weighed-powders" / "order.toml").read_text("utf-8"))
    return rack(order | {"sources": {"labware": "tube_rack_96x1400uL", "min_volume": "50 uL"}}, amounts)


def random_order(random, destinations=None, *, optional=0.7, resolution=None):
    """An order that may use any form and rule, scaled so that most are feasible and compound is often short."""
    amount, capacity = round(10 ** random.uniform(2.5, 4.3)), random.choice([500, 1400, 4000])
    stock = amount / capacity * 10 ** random.uniform(0.1, 0.8)
    count = destinations or random.randint(1, 6)
    handler = {
        "min_volume": f"{random.choice([1, 5, 10])} uL",
        "max_volume": f"{random.choice([100, 300, 1000])} uL",
        "loss": f"{random.choice([0, 1, 3])} uL",
        "loss_fraction": random.choice([0.0, 0.0, 0.05]),
    } | ({"resolution": f"{resolution} uL"} if resolution else {})
    sources = {"min_volume": f"{random.choice([0, 20, 100])} uL", "max_volume": f"{capacity} uL"}
    sources["weight"] = random.choice([0, 1, 1, 3])
    if random.random() < 0.2:
        sources["keep"] = f"{amount * random.uniform(0.02, 0.3):.4g} nmol"
    made = [_destination(random, amount / (count + 1), stock, optional) for _ in range(count)]
    if random.random() < 0.15:
        made[0] = {key: value for key, value in made[0].items() if key != "volume"} | {"amount": "contents"}
    if random.random() < 0.35 and count > 1:
        kept = ("amount", "concentration", "weight", "required")
        made[-1] = {key: value for key, value in made[-1].items() if key in kept} | {"in_source": True}
    if random.random() < 0.15 and not (made[-1].get("in_source") and "concentration" in made[-1]):
        sources["final_concentration"] = f"{stock * random.uniform(0.2, 1):.2g} mM"
    made[-1]["required"] &= not resolution and count > 1  # so that the order is never a fixed one
    if all(each["required"] for each in made):
        made[0]["required"] = False
    volume = random.choice([None, None, round(capacity * random.uniform(0.05, 0.4), 1)])
    return order_of(amount, *made, handler=handler, volume=volume, **sources)


def _destination(random, share, stock, optional):
    def around(middle, unit):
        low, high = middle * random.uniform(0.3, 0.95), middle * random.uniform(1.05, 2)
        target = {"target": f"{middle * random.choice([1, 1, 1, 2.2]):.3g} {unit}"} if random.random() < 0.75 else {}
        return {"min": f"{low:.3g} {unit}", "max": f"{high:.3g} {unit}"} | target

    amount, concentration = share * 10 ** random.uniform(-0.6, 0.4), stock * 10 ** random.uniform(-0.7, 0.1)
    total = amount / concentration
    levels = [f"{amount * random.uniform(0.4, 2):.3g} nmol" for _ in range(random.randint(2, 3))]
    each = {
        "amount": random.choice([None, f"{amount:.3g} nmol", {"levels": levels}, around(amount, "nmol")]),
        "concentration": random.choice(
            [None, None, None, f"{concentration:.2g} mM", *[around(concentration, "mM")] * 2]
        ),
        "min_volume": f"{round(amount / stock * random.choice([0, 0.3, 0.9]))} uL",
        "max_volume": f"{round(total * random.uniform(1.3, 5)) + 30} uL",
        "weight": random.randint(1, 9),
        "required": random.random() > optional,
    }
    if each["amount"] is None and each["concentration"] is None:
        each["amount"] = around(amount, "nmol")
    extras = {"copies": 2, "split": True, "min_diluent": f"{random.choice([0, 25])} uL", "initial_volume": "8 uL"}
    each |= {key: value for key, value in extras.items() if random.random() < 0.12}
    if "initial_volume" in each and random.random() < 0.5:
        each["initial_amount"] = f"{amount / 10:.3g} nmol"
    if random.random() < 0.15 and not (isinstance(each["amount"], str) and isinstance(each["concentration"], str)):
        each["volume"] = f"{round(total) + 10} uL"
    return {key: value for key, value in each.items() if value is not None}
