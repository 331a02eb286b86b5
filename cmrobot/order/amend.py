"""An order that is resolved already, with other keys or other stock."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cmrobot.basics.documents import validate
from cmrobot.order.data import Order, Source
from cmrobot.order.destinations import resolve_destinations
from cmrobot.order.layout.wanted import Layout
from cmrobot.order.models import OrderFile
from cmrobot.order.requests import Requests, check_mixtures
from cmrobot.order.samples import Sample
from cmrobot.order.sources import source_rules
from cmrobot.order.stock import StockRow


def amended(order: Order, document: Mapping[str, Any], rows: Mapping[tuple[str, str], StockRow] | None = None) -> Order:
    """One stage as `document` has it, and with other `rows` in some wells. No file is read.

    Its layout stays, but for the last wells of a series that has become shorter.

    Raises InputError as `load_order` does.
    """
    file, deck, origin, rows = validate(OrderFile, document, order.origin), order.deck, order.origin, rows or {}
    pinned = next(iter(order.rules.values())).dilute_to
    if document["sources"].get("dilute_to") != order.document["sources"].get("dilute_to"):
        pinned = file.sources.dilute_to
    samples = [
        Sample([rows.get(well[:2], well.row) for well in (each, *each.spares)], each.pick, each.control, each.similar)
        for each in order.sources
    ]
    kinds = dict.fromkeys([*order.rules, *((row.labware, row.solvent) for row in rows.values())])
    rules = source_rules(file, deck, kinds, pinned, origin, [])
    if order.parent:
        shares = {(row.labware, row.solvent): row.made.counted for each in samples for row in each.wells if row.made}
        rules = {kind: replace(each, solvent_share=float(shares.get(kind, True))) for kind, each in rules.items()}
    racks = [each.labware for each in rules.values()]
    handler, intermediates, found = resolve_destinations(file, deck, racks, origin, [])
    pairs = zip(found, order.destinations, strict=True)
    destinations = tuple(replace(new, layout=old.layout, vehicles=old.vehicles) for new, old in pairs)
    wants = {each.request: tuple((use.ask, use.repeats) for use in each.request.uses) for each in order.sources}
    requests = Requests(file, deck, handler, rules, destinations, order.units, origin)
    sources = requests.sources(samples, [wants[each.request] for each in order.sources])
    sources = tuple(new._replace(dropped=old.dropped) for new, old in zip(sources, order.sources, strict=True))
    order = replace(order, handler=handler, intermediates=intermediates, rules=rules, destinations=destinations)
    return check_mixtures(replace(order, sources=sources, document=document, layout=_shortened(order, sources)))


def _shortened(order: Order, sources: Sequence[Source]) -> Layout:
    layout, kept = order.layout, np.ones(len(order.layout.wells), bool)
    for first, old, new in zip(layout.first_rows, order.sources, sources, strict=False):
        for before, use in zip(old.request.uses, new.request.uses, strict=True):
            if use.points < before.points:
                kept[before.rows(first)] = np.tile(np.arange(before.points), before.repeats) < use.points
    return layout if kept.all() else replace(layout, wells=layout.wells[kept])
