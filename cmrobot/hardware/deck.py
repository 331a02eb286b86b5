"""A robot as data: its heads, tips and sites."""

import re
from collections.abc import Collection, Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cmrobot.basics.documents import Length, Seconds, Section, Volume
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.hardware.labware import Identifier, Labware, VendorName

Channels = Literal[1, 8, 96]
Robot = Literal["star", "evo", "fluent", "ot2", "flex", "echo"]
Column = Literal[
    "source_plate",
    "source_well",
    "source_type",
    "destination_plate",
    "destination_well",
    "destination_type",
    "volume",
    "liquid_class",
    "part",
]

NEEDED_COLUMNS: tuple[Column, ...] = ("source_plate", "source_well", "destination_plate", "destination_well", "volume")


class Head(Section):
    channels: Channels
    cycle: Seconds = Field(description="To take tips, aspirate, dispense and drop the tips; on an Echo, to fire a row")
    spacing: Length = Field(9.0, description="The least distance between neighbouring channels")


class Tip(Section):
    name: Identifier = Field(description="The name of a rack of these tips")
    min_volume: Volume
    max_volume: Volume
    reach: Length = Field(description="The deepest well whose bottom it reaches")
    heads: tuple[Channels, ...] = (1, 8, 96)
    cv: float | None = Field(None, ge=0, lt=1, description="The coefficient of variation of its volumes, as a share")
    diti: int | None = Field(None, ge=0, description="Its number among the DiTi types of a Tecan's software")

    @model_validator(mode="after")
    def _range_in_order(self) -> Self:
        if not 0 < self.min_volume <= self.max_volume:
            raise ValueError("min_volume must be above zero and no more than max_volume")
        return self

    @property
    def size(self) -> float:
        """What the box says, which is more than `max_volume` where air gaps take some of the tip."""
        stated = re.search(r"_([0-9]+)ul", self.name.lower())
        return max(float(stated[1]) if stated else 0.0, self.max_volume)


class Pipette(Section):
    """An Opentrons pipette. Its channels move together, with one volume."""

    name: Identifier
    channels: Literal[1, 8]
    tips: tuple[Identifier, ...] = Field(min_length=1)


class Carrier(Section):
    name: Identifier
    rail: int = Field(ge=1)
    holds: Literal["plates", "tips", "either"]
    sites: int = Field(ge=1, le=100)
    heads: tuple[Channels, ...] = Field((1, 8, 96), description="The heads that reach it")
    slots: tuple[Annotated[str, Field(pattern=r"^[A-D]?[0-9]{1,2}$")], ...] = Field(
        (), description="The sites' own names, from the front"
    )

    @model_validator(mode="after")
    def _a_name_for_each_site(self) -> Self:
        if self.slots and len(self.slots) != self.sites:
            raise ValueError("slots must have one name for each of the sites")
        return self


class Acoustic(Section):
    """An Echo. Its drop is the deck's resolution."""

    max_row: Volume = Field(description="The most that one row fires; a larger transfer takes several rows")
    max_transfer: Volume
    bulk_min: Volume = Field(description="The least that the operator or a bulk dispenser adds to a well")
    bulk_resolution: Volume = Field(description="How finely they add it")


class WorklistStyle(Section):
    """What differs between one lab's import of a worklist and another's."""

    columns: dict[Column, VendorName] = Field({}, description="A CSV's columns in order, each with its heading")
    delimiter: Literal[",", ";", "\t"] = ","
    wells: Literal["A1", "A01", "numbers"] = Field("A1", description="How a CSV spells a well")
    liquid_classes: dict[str, VendorName] = Field({}, description="The vendor software's class for each liquid")
    trough_rows: int = Field(1, ge=1, le=16, description="The positions that a GWL counts in a trough's compartment")
    wash: Literal[1, 2, 3, 4] | None = Field(None, description="The wash scheme of a Tecan with fixed tips")

    @model_validator(mode="after")
    def _whole_rows(self) -> Self:
        if self.columns and (missing := [name for name in NEEDED_COLUMNS if name not in self.columns]):
            raise ValueError(f"columns lacks {', '.join(missing)}. List every column, in order")
        if len(set(self.columns.values())) < len(self.columns):
            raise ValueError("two columns have the same heading. Rename one")
        return self


class Deck(Section):
    name: str
    description: str = ""
    formats: tuple[str, ...] = Field(min_length=1)
    pylabrobot: Identifier | None = Field(None, description="PyLabRobot's name for the deck")
    resolution: Volume
    max_height: Length = Field(description="The tallest labware that the tips pass over, or that an Echo takes")
    reservoir: str = Field(description="The labware that holds a solvent")
    heads: tuple[Head, ...] = Field(min_length=1)
    tips: tuple[Tip, ...] = ()
    carriers: tuple[Carrier, ...]
    liquid_classes: dict[str, Identifier] = Field({}, description="The liquid class for each solvent's name")
    labware: dict[str, Labware] = Field({}, description="Labware of this deck's own")
    robot: Robot = "star"
    min_pitch: Length = Field(0.0, description="The least distance between well centres that the robot can hit")
    pipettes: tuple[Pipette, ...] = Field((), description="The Opentrons pipettes at hand; a run mounts two")
    acoustic: Acoustic | None = None
    cv: float | None = Field(None, ge=0, lt=1, description="Of an Echo's transfers; other robots state it for each tip")
    worklist: WorklistStyle = Field(default_factory=WorklistStyle.model_construct)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if (self.robot == "echo") != (self.acoustic is not None):
            raise ValueError('robot = "echo" and an [acoustic] table go together')
        if self.acoustic:
            drops = self.acoustic.bulk_resolution / self.resolution if self.resolution else 0.0
            if drops < 1 or abs(drops - round(drops)) > RELATIVE * drops:
                raise ValueError("acoustic.bulk_resolution must be a whole number of drops, which resolution gives")
            if not min(self.acoustic.max_row, self.acoustic.max_transfer, self.acoustic.bulk_min) >= self.resolution:
                raise ValueError("acoustic.max_row, max_transfer and bulk_min must each be at least one drop")
        elif not self.tips:
            raise ValueError("tips is empty. List at least one")
        if (self.robot in ("ot2", "flex")) != bool(self.pipettes):
            raise ValueError("an Opentrons deck lists its pipettes, and no other deck does")
        if self.pipettes and not all(carrier.slots for carrier in self.carriers):
            raise ValueError("each carrier of an Opentrons deck must name its slots")
        names = {tip.name for tip in self.tips}
        if unknown := [name for pipette in self.pipettes for name in pipette.tips if name not in names]:
            raise ValueError(f"a pipette takes '{unknown[0]}', which tips does not list. Add it there")
        return self

    @property
    def spacing(self) -> float:
        """The least distance between neighbouring channels that suits every head."""
        return max(head.spacing for head in self.heads)

    def head(self, channels: int) -> Head:
        return next(head for head in self.heads if head.channels == channels)

    def heads_of(self, tip: Tip) -> Collection[int]:
        """The heads that take a tip."""
        if not self.pipettes:
            return tip.heads
        return {item.channels for item in self.pipettes if tip.name in item.tips and item.channels in tip.heads}

    def tips_for(self, heads: Collection[int], labware: Iterable[Labware | None]) -> list[Tip]:
        """The tips that one of `heads` can take to the bottom of all of `labware`, smallest first."""
        depth = max((item.depth for item in labware if item is not None), default=0.0)
        fitting = [tip for tip in self.tips if tip.reach >= depth and any(head in heads for head in self.heads_of(tip))]
        return sorted(fitting, key=lambda tip: tip.max_volume)
