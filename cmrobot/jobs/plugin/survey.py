"""The limits of a run, taken from what stands on the caller's deck."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pylabrobot.liquid_handling import LiquidHandler
from pylabrobot.resources import Container, ContainerRack, OTDeck, Plate, TipRack, Trash
from pylabrobot.resources.tecan.tecan_decks import TecanDeck
from pylabrobot.resources.tecan.tip_creators import TecanTip

from cmrobot.basics.documents import validate
from cmrobot.basics.errors import InputError
from cmrobot.hardware.catalogue import find_deck, find_labware
from cmrobot.hardware.deck import Deck, Head
from cmrobot.hardware.labware import Labware
from cmrobot.hardware.pylabrobot_labware import measure
from cmrobot.hardware.shape import MAX_LENGTH
from cmrobot.hardware.tips import Tip
from cmrobot.jobs.plugin.makers import robot_for
from cmrobot.order.data import Order
from cmrobot.order.load import read_order, resolve_order
from cmrobot.order.models import OrderFile
from cmrobot.order.tables import read_stock
from cmrobot.runtime.ot2 import Ot2
from cmrobot.runtime.robot import Robot

ORIGIN = "the handler's deck"

# A tip's stated capacity includes room for air, which is never more than this share on top of its nominal volume.
_AIR_ROOM = 0.5
# A tip that no deck describes is trusted from this share of its capacity up to that one.
_UNKNOWN_TIP_RANGE = 0.1, 0.9


@dataclass(frozen=True)
class Survey:
    order: Order
    deck: Deck
    racks: dict[str, tuple[str, ...]]  # for each tip's name, its racks' names
    channel: dict[str, int]  # for each tip's name, the first channel that takes it
    robot: type[Robot]


def survey(
    lh: LiquidHandler, order: str | os.PathLike[str] | Mapping[str, Any], sources: object, fewest: int
) -> Survey:
    """Load an order against the handler's own heads, tips and labware. The rest comes from the order's deck, if any.

    Channels work side by side where there are at least `fewest`.
    """
    if not lh.setup_finished:
        raise InputError("The LiquidHandler is not set up. Call `await lh.setup()` first.")
    written = read_order(order)
    file = written.file
    shipped = "evo" if isinstance(lh.deck, TecanDeck) else "ot2" if isinstance(lh.deck, OTDeck) else "star"
    base, _ = find_deck(file.deck or shipped, written.base, f"{written.origin}: deck")
    if base.acoustic:
        raise InputError(f"{written.origin}: deck '{base.name}' has no tips, and a LiquidHandler does. Remove deck.")

    plates = {item.name: item for item in lh.deck.get_all_children() if holds_wells(item)}
    labware: dict[str, Labware] = {}

    def with_labware(section: Mapping[str, Any], plate: Any) -> Mapping[str, Any]:
        if plate is None or "labware" in section:
            return section
        found = describe(plate, base)
        labware[found.name] = found
        return {**section, "labware": found.name}

    document = dict(written.document)
    if file.sources.labware is None:
        rows = read_stock(file.sources, written.base, written.origin, sources, by_volume=file.by_volume).rows
        on_deck = {name: plates[name] for name in dict.fromkeys(row.plate for row in rows) if name in plates}
        if not on_deck and rows:
            raise InputError(f"{ORIGIN}: there is no plate named '{rows[0].plate}'. Name each plate as its table does.")
        stated = document["sources"].get("plates", {})
        each = {name: with_labware(stated.get(name, {}), rack) for name, rack in on_deck.items()}
        document["sources"] = {
            **with_labware(document["sources"], next(iter(on_deck.values()), None)),
            "plates": {**stated, **each},
        }
    document["destinations"] = [
        with_labware(raw, _first_plate(section.name, section.barcodes, plates))
        for raw, section in zip(document.get("destinations", ()), file.destinations, strict=True)
    ]

    robot, channels = robot_for(lh.backend), lh.backend.num_channels
    tips, racks, channel = _tips(lh, base)
    # Two pipettes that take different tips, or that are an OT-2's, are not a row of channels.
    in_a_row = channels >= fewest and robot is not Ot2 and all(8 in tip.heads for tip in tips)
    heads = _heads(lh, base, side_by_side=channels >= 8 or in_a_row)
    own = {"name": "handler", "heads": heads, "tips": tips, "pipettes": (), "labware": base.labware | labware}
    # The dry run measures the room above the labware where it really stands.
    deck = base.model_copy(update=own | {"max_height": MAX_LENGTH})
    completed = written._replace(document=document, file=validate(OrderFile, document, written.origin))
    loaded = resolve_order(completed, deck, sources, None)
    return Survey(loaded, deck, racks, channel, robot)


def holds_wells(resource: Any) -> bool:
    """Whether a table can name it as a plate: it is one, or a rack of tubes, or a trough or a tube by itself."""
    if isinstance(resource, Container) and not isinstance(resource, Trash):
        return not (isinstance(resource.parent, Plate) or isinstance(resource.parent.parent, ContainerRack))
    return isinstance(resource, Plate | ContainerRack)


def describe(resource: Any, deck: Deck) -> Labware:
    """A plate's or trough's limits: the catalogue's where it knows the model, and else estimated from its shape."""
    try:
        return find_labware(resource.model or "", deck, ORIGIN)
    except InputError:
        return measure(resource, resource.model or resource.name, ORIGIN)


def _first_plate(name: str, barcodes: tuple[str, ...], plates: Mapping[str, Any]) -> Any:
    names = [*barcodes, name, *(key for key in plates if key.startswith(f"{name}-"))]
    return next((plates[key] for key in names if key in plates), None)


def _heads(lh: LiquidHandler, base: Deck, *, side_by_side: bool) -> tuple[Head, ...]:
    channels = lh.backend.num_channels
    cycles: dict[int, float] = {head.channels: head.cycle for head in base.heads}
    spacing = max(lh.backend.get_channel_spacings(list(range(channels))), default=0.0)
    spacing = max(spacing, base.spacing)
    fitted = {1: channels >= 1, 8: side_by_side, 96: bool(lh.head96)}
    return tuple(
        base.heads[0].model_copy(
            update={"channels": size, "cycle": cycles.get(size, max(cycles.values())), "spacing": spacing}
        )
        for size, present in fitted.items()
        if present
    )


def _tips(lh: LiquidHandler, base: Deck) -> tuple[tuple[Tip, ...], dict[str, tuple[str, ...]], dict[str, int]]:
    """Empty racks count too, so that a resumed run sees the same kinds of tip as it began with."""
    kinds: dict[tuple[float, float, bool], tuple[Any, list[str]]] = {}
    for rack in lh.deck.get_all_children():
        if isinstance(rack, TipRack) and rack.name != "teaching_tip_rack":
            sample = rack.get_item(0).make_tip()
            key = sample.maximal_volume, sample.total_tip_length, sample.has_filter
            kinds.setdefault(key, (sample, []))[1].append(rack.name)
    racks: dict[str, tuple[str, ...]] = {}
    tips, channel = [], {}
    for number, (sample, names) in enumerate(kinds.values(), start=1):
        able = [index for index in range(lh.backend.num_channels) if lh.backend.can_pick_up_tip(index, sample)]
        if able:
            model = lh.deck.get_resource(names[0]).model
            name = model if model and model not in racks else f"tip_{number}"
            tips.append(_tip(sample, name, base, in_eights=set(able) >= set(range(min(lh.backend.num_channels, 8)))))
            racks[name], channel[name] = tuple(names), able[0]
    if not tips:
        raise InputError(f"{ORIGIN}: there is no rack of tips that a channel can pick up. Put one on it.")
    return tuple(tips), racks, channel


def _tip(sample: Any, name: str, base: Deck, *, in_eights: bool) -> Tip:
    capacity = sample.maximal_volume
    alike = [tip for tip in base.tips if tip.name == name]
    alike = alike or [tip for tip in base.tips if tip.max_volume <= capacity <= (1 + _AIR_ROOM) * tip.max_volume]
    low, high = (share * capacity for share in _UNKNOWN_TIP_RANGE)
    unknown = Tip.model_construct(name=name, min_volume=low, max_volume=high, reach=0.0)
    tip = max(alike, key=lambda item: item.max_volume, default=unknown)
    # For a Tecan tip, PyLabRobot gives an offset from the fixed tip in place of a length.
    reach = tip.reach if isinstance(sample, TecanTip) else sample.total_tip_length - sample.fitting_depth
    heads = tuple(head for head in tip.heads if head != 8 or in_eights)
    return tip.model_copy(update={"name": name, "reach": reach, "heads": heads})
