"""What was ordered beside what the dry run achieved, and the frames that the script draws the plate maps in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from cmrobot.basics.text import brief
from cmrobot.plan.data import Plan, Plate, Target, Wanted
from cmrobot.plan.ledger import Ledger
from cmrobot.report.page.markup import Content, Html, section, table, tag
from cmrobot.report.page.words import listed, quantity, spread


def plates_section(ledger: Ledger) -> Html:
    plan = ledger.plan
    header = ["Destination", "Plates", "Wells", "Volume", "Amount", "Concentration", "Furthest off"]
    rows = list(_achieved(ledger))
    modes = (
        tag("label", tag("input", type="radio", name="colour", value=mode, checked=checked, autocomplete="off"), mode)
        for mode, checked in (("concentration", ""), ("volume", None), ("compound", None))
    )
    return section(
        "plates",
        "Plates",
        table(header, rows, numbers=range(2, 7)) if rows else None,
        tag(
            "div.toolbar.scripted",
            tag("div.modes", tag("span", "Colour by"), modes, role="radiogroup", aria_label="Colour by"),
            tag("div", id="legend"),
            tag("input", id="search", type="search", placeholder="Find a compound", aria_label="Find a compound"),
        ),
        tag("div", id="found", aria_live="polite"),
        tag("noscript", tag("p.note", "The maps are drawn by script. platemap.csv lists every well.")),
        tag("div.maps", _frames(plan)),
    )


def _frames(plan: Plan) -> Iterator[Html]:
    stocked = {stock.plate for stock in plan.stocks}

    def frame(number: int, plate: Plate, moment: str, words: str) -> Html:
        size = ".dense" if plate.labware.columns > 24 else ".fine" if plate.labware.columns > 12 else ""
        caption = tag("figcaption", tag(f"i.key.{plate.role}"), tag("b", plate.name), " ", words)
        return tag(f"figure.map{size}", caption, data_plate=number, data_moment=moment)

    for number, plate in enumerate(plan.plates):
        if plate.name in stocked:
            yield frame(number, plate, "before", "before")
        yield frame(number, plate, "after", "after" if plate.name in stocked else "after (empty before)")


def _achieved(ledger: Ledger) -> Iterator[list[Content]]:
    plan, groups = ledger.plan, defaultdict(list)
    for target in plan.targets:
        if target.destination and target[:2] in ledger.wells:
            groups[target.destination, bool(target.compound)].append(target)
    for (name, dosed), targets in groups.items():
        wells = [ledger.wells[target[:2]] for target in targets]
        measures = [
            ([well.volume for well in wells], [target.volume for target in targets], "µL"),
            ([well.amount for well in wells], [target.amount for target in targets], plan.units.amount),
            (
                [well.concentration or 0.0 for well in wells],
                [target.concentration for target in targets],
                plan.units.concentration,
            ),
        ]
        pairs = {pair for achieved, wanted, _ in measures for pair in zip(achieved, wanted, strict=True)}
        misses = [_miss(value, wanted) for value, wanted in pairs if wanted]
        yield [
            tag("b", name if dosed else f"{name}, no compound"),
            _plate_names(targets),
            f"{len(targets):,}",
            *(
                [spread(achieved, unit, 5), tag("small", _ordered(wanted, unit))] if any(achieved) else "–"
                for achieved, wanted, unit in measures
            ),
            [f"{100 * max(misses):.2f}%", tag("small", f"tolerance {brief(100 * plan.tolerance)}%")] if misses else "–",
        ]


def _plate_names(targets: Sequence[Target]) -> str:
    return listed(dict.fromkeys(target.plate for target in targets), 4)


def _miss(value: float, wanted: Wanted) -> float:
    """How far a result is outside what the order allows. A target within a range is a wish, and not a limit."""
    nearest = min(max(value, wanted.low), inf if wanted.high is None else wanted.high)
    return abs(value / nearest - 1) if nearest else 0.0


def _ordered(requests: Sequence[Wanted | None], unit: str) -> str:
    distinct = {wanted for wanted in requests if wanted}
    ends = [end for low, high, value in distinct for end in ((value,) if high is None else (low, high))]
    if None in ends:
        return f"ordered at least {quantity(min(wanted.low for wanted in distinct), unit)}"
    return f"ordered {spread([end for end in ends if end is not None], unit, 5)}" if ends else ""
