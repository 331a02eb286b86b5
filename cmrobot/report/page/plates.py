"""What was ordered beside what the dry run achieved, and the frames that the script draws the plate maps in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from cmrobot.basics.text import brief
from cmrobot.basics.tolerances import LEDGER_RELATIVE
from cmrobot.plan.data import Plan, Plate, Target, Wanted
from cmrobot.plan.ledger import Ledger, Well
from cmrobot.report.page.markup import Content, Html, section, table, tag
from cmrobot.report.page.words import listed, quantity, spread


def minds_solvent(plan: Plan) -> bool:
    """Whether any well holds something other than neat solvent."""
    return len(plan.liquids) > 1 or any(stock.solvent_share < 1 for stock in plan.stocks)


def as_asked(wanted: Wanted) -> Wanted:
    """A stock that is too weak may be taken as it is. The page still measures it against what was asked for."""
    _, high, value = wanted
    return Wanted(value, value, value) if value is not None and high is not None and value > high else wanted


def plates_section(ledger: Ledger) -> Html:
    plan = ledger.plan
    header = ["Destination", "Plates", "Wells", "Volume", "Amount", "Concentration", "Furthest off"]
    header += [plan.liquids[0].name] if minds_solvent(plan) else []
    rows = list(_achieved(ledger))
    modes = (
        tag("label", tag("input", type="radio", name="colour", value=mode, checked=checked, autocomplete="off"), mode)
        for mode, checked in (("concentration", ""), ("volume", None), ("compound", None))
    )
    return section(
        "plates",
        "Plates",
        table(header, rows, numbers=range(2, len(header))) if rows else None,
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
            groups[target.destination, target.role].append(target)
    for (name, role), targets in groups.items():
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
        misses = [_miss(value, as_asked(wanted)) for value, wanted in pairs if wanted]
        yield [
            [tag("b", name), role and f": {role}"],
            _plate_names(targets),
            f"{len(targets):,}",
            *(
                [spread(achieved, unit, 7 if unit == "µL" else 5), tag("small", _ordered(wanted, unit))]
                if any(achieved)
                else "–"
                for achieved, wanted, unit in measures
            ),
            _furthest(max(misses), plan.tolerance) if misses else "–",
            *([_solvent(wells, targets)] if minds_solvent(plan) else []),
        ]


def _furthest(miss: float, tolerance: float) -> Content:
    style = "b.warning" if miss > tolerance + LEDGER_RELATIVE else "span"
    return tag(style, f"{100 * miss:.2f}%"), tag("small", f"tolerance {brief(100 * tolerance)}%")


def _solvent(wells: Sequence[Well], targets: Sequence[Target]) -> Content:
    shares = [well.solvent_share or 0.0 for well in wells]
    limit = max(target.max_solvent_share or 0.0 for target in targets)
    ends = dict.fromkeys(f"{brief(100 * share, 3)}%" for share in (min(shares), max(shares)))
    return " to ".join(ends), tag("small", f"at most {brief(100 * limit)}%") if limit else None


def _plate_names(targets: Sequence[Target]) -> str:
    return listed(dict.fromkeys(target.plate for target in targets), 4)


def _miss(value: float, wanted: Wanted) -> float:
    """How far a result is outside what the order allows. A target within a range is a wish, and not a limit."""
    nearest = min(max(value, wanted.low), inf if wanted.high is None else wanted.high)
    return abs(value / nearest - 1) if nearest else 0.0


def _ordered(requests: Sequence[Wanted | None], unit: str) -> str:
    distinct = {as_asked(wanted) for wanted in set(requests) if wanted}
    ends = [end for low, high, value in distinct for end in ((value,) if high is None else (low, high))]
    if None in ends:
        return f"ordered at least {quantity(min(wanted.low for wanted in distinct), unit)}"
    return f"ordered {spread([end for end in ends if end is not None], unit, 5)}" if ends else ""
