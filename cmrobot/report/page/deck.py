"""The set-up: the deck as it is loaded, the list to load it by, and what the operator does during the run."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cmrobot.basics.text import brief, count
from cmrobot.dryrun.verdict import DryRun, Proof
from cmrobot.export.rows import part_file
from cmrobot.hardware.deck import Deck
from cmrobot.order.stock import StockRow
from cmrobot.report.page.drawing import tip_pattern
from cmrobot.report.page.markup import Content, Html, section, table, tag
from cmrobot.report.page.timeline import Event, later_racks
from cmrobot.robots import set_up
from cmrobot.robots.program import Part, Phase, PickUp, Program, Rack, Reload, Site

_TICK = tag("span.tick")


def set_up_section(program: Program, events: Sequence[Event], dry_run: DryRun, vials: Sequence[StockRow]) -> Html:
    """A failed run keeps its drawing, which shows where it went wrong, but has nothing to load a robot by."""
    used = {
        site.carrier
        for site in (*program.sites.values(), *(rack.site for rack in (*program.racks, *later_racks(events))))
    }
    drawing = _drawing(program, used)
    if not dry_run.passed:
        return section("set-up", "The deck in the failed run", tag("div.set-up", drawing))
    loading = tag("div.loading", tag("h3", "Load the deck"), table(["", "Site", "Item", "Detail"], _loading(program)))
    return section(
        "set-up",
        "Set-up",
        tag("div.set-up", drawing, tag("div.lists", loading, _sequence(program.deck, events, dry_run.proofs[0]))),
        _vials(vials),
        _partial_racks(program.deck, program.racks),
    )


def _drawing(program: Program, used: set[int]) -> Html:
    """A column for each carrier, seen from the operator's place. One that stays empty is drawn narrow."""
    deck, plan = program.deck, program.plan
    numbers = {name: number for number, name in enumerate(plate.name for plate in plan.plates)}
    roles = {plate.name: plate.role for plate in plan.plates}
    fills = {fill.container: set_up.poured(fill) for fill in program.fills}
    standing = {site: name for name, site in program.sites.items()}
    racks = {rack.site: rack for rack in program.racks}

    columns, depth = range(len(deck.carriers)), max(carrier.sites for carrier in deck.carriers)
    if deck.acoustic:
        # An Echo has no deck but stacks beside it, which are drawn lying down and only as far as they are filled.
        columns = range(max(used, default=0) + 1)
        depth = max((site.slot for site in standing), default=0) + 1

    def cell(site: Site, label: str) -> Html:
        style, text, number, picture = "", "", None, None
        if site in standing:
            text = standing[site]
            style, number = roles.get(text, "reservoir"), numbers.get(text)
            picture = fills.get(text)
        elif site in racks:
            style, text = "tips", f"{brief(racks[site].tip.size)} µL tips"
        return tag(
            f"div.site.{style}",
            tag("div.label", tag("i", label), tag("b", text), title=set_up.site_name(deck, site)),
            tag("div.picture", picture),
            data_site="{}-{}".format(*site),
            data_plate=number,
        )

    def carrier(number: int) -> Html:
        sites = [Site(number, slot) for slot in range(min(deck.carriers[number].sites, depth))]
        heading, labels = _short_names([set_up.site_name(deck, site) for site in sites])
        cells = [cell(site, label) for site, label in zip(sites, labels, strict=True)]
        if deck.acoustic:
            return tag("div.stack", tag("div.rail", heading), cells)
        cells += [tag("div")] * (depth - len(cells))
        return tag("div.carrier" + ("" if number in used else ".idle"), cells[::-1], tag("div.rail", heading))

    wide = min(depth, 5) if deck.acoustic else len(used)
    return tag(
        "figure.deck",
        tag("div.carriers.stacks" if deck.acoustic else "div.carriers", map(carrier, columns), id="deck"),
        tag(
            "p.keys",
            (tag("span", tag(f"i.key.{role}"), role) for role in dict.fromkeys(roles.values())),
            None if deck.acoustic else tag("span.front", "▼ front"),
        ),
        _player(),
        style=f"--used:{wide};--idle:{len(columns) - len(used)};--depth:{depth}",
    )


def _short_names(names: Sequence[str]) -> tuple[str, list[str]]:
    """What the sites of a carrier share ("rail 19"), and the word with a number in it that tells each apart."""
    heads = {name.partition(", ")[0] for name in names}
    shared = heads.pop() if len(heads) == 1 and ", " in names[0] else ""
    rests = [name.removeprefix(shared) for name in names]
    return shared, [next((word for word in rest.split() if any(map(str.isdigit, word))), "") for rest in rests]


def _player() -> Html:
    return tag(
        "div.player.scripted",
        tag(
            "div.controls",
            tag("button", "Play", id="play", type="button"),
            tag("button", "←", id="back", type="button", aria_label="One step back"),
            tag("button", "→", id="forward", type="button", aria_label="One step forward"),
            tag("input", id="slider", type="range", min=0, max=0, value=0, aria_label="Step", autocomplete="off"),
        ),
        tag("p", id="frame"),
    )


def _loading(program: Program) -> Iterator[list[Content]]:
    deck, plan = program.deck, program.plan
    fills = {fill.container: fill for fill in program.fills}
    held = Counter(plate for plate, _ in set(plan.stocks.values("plate", "well")))
    for side, pipette in zip(set_up.MOUNTS, program.mounts, strict=False):
        yield [_TICK, f"{side} mount", tag("b", pipette.name), count(pipette.channels, "channel")]
    for name, site in program.sites.items():
        state = f"{count(held[name], 'well')} in use" if held[name] else "empty"
        detail = tag("b", f"Pour {set_up.poured(fills[name])}") if name in fills else state
        yield [
            _TICK,
            set_up.site_name(deck, site),
            tag("b", name),
            [detail, " ", tag("small", program.labware[name].name)],
        ]
    for rack in program.racks:
        detail = "a full rack" if rack.spots is None else tag("b.warning", f"ONLY {len(rack.spots)}, as drawn")
        item = tag("b", f"{brief(rack.tip.size)} µL tips")
        yield [_TICK, set_up.site_name(deck, rack.site), item, [detail, " ", tag("small", rack.tip.name)]]


def _vials(vials: Sequence[StockRow]) -> Html | None:
    """Those that came with no place, and have been given one."""
    rows = ([_TICK, tag("b", f"{row.plate} {row.well}"), row.compound, row.barcode] for row in vials)
    return (
        tag("div", tag("h3", "Put the vials here"), table(["", "Place", "Compound", "Barcode"], rows))
        if vials
        else None
    )


def _partial_racks(deck: Deck, racks: Sequence[Rack]) -> Html | None:
    figures = [
        tag(
            "figure",
            tag(
                "figcaption",
                tag("b", f"{len(rack.spots)} × {brief(rack.tip.size)} µL tips"),
                tag("small", set_up.site_name(deck, rack.site)),
            ),
            tip_pattern(rack.spots, "Where the tips go"),
            tag("small", set_up.spell_spots(rack.spots)),
        )
        for rack in racks
        if rack.spots is not None
    ]
    if not figures:
        return None
    return tag(
        "div.partial",
        tag("h3", "Racks to fill in part"),
        tag(
            "p.lead", "Put a tip on each dark spot and nowhere else: the 96 head pipettes with every tip that it finds."
        ),
        tag("div.patterns", figures),
    )


def _sequence(deck: Deck, events: Sequence[Event], proof: Proof) -> Html:
    """The phases with their steps, as transfers.csv numbers them, and the manual steps where they fall."""
    log = proof.ledger.log
    shown = [event for event in events if not isinstance(event.action, PickUp)]
    parts = sum(isinstance(event.action, Part) for event in shown)
    rows: list[list[Content] | Html] = []
    number = 0
    for (made, action, lines), end in zip(shown, [*(event.made for event in shown[1:]), len(log)], strict=False):
        steps = "–".join(dict.fromkeys(str(log[index].step) for index in (made, end - 1))) if end > made else ""
        moves = f"{end - made:,}" if steps else ""
        if isinstance(action, Phase) and steps:
            rows.append(["", steps, action.title, moves])
        elif isinstance(action, Part) and parts > 1:
            number += 1
            rows.append(["", "", tag("b", f"Run {part_file(proof.file, number)}"), ""])
        elif lines:
            details = tag("ul", (tag("li", line) for line in lines[1:])) if lines[1:] else None
            patterns = _partial_racks(deck, action.add) if isinstance(action, Reload) else None
            task = tag("td", tag("b", "By hand: "), lines[0], details, patterns)
            rows.append(tag("tr.manual", tag("td", _TICK), tag("td", steps), task, tag("td.number", moves)))
    skips = bool(log) and len({entry.step for entry in log}) < log[-1].step
    return tag(
        "div.sequence",
        tag("h3", "During the run"),
        table(["", "Steps", "What happens", "Moves"], rows, numbers=[3]),
        tag("small", "Steps are numbered as in transfers.csv, which skips those that only mix.") if skips else None,
    )
