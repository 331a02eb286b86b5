"""A robot as data: its heads, tips and sites."""

from collections.abc import Collection, Iterable
from typing import Literal, Self

from pydantic import Field, model_validator

from cmrobot.basics.documents import Length, Seconds, Section, Volume
from cmrobot.hardware.labware import Identifier, Labware

Channels = Literal[1, 8, 96]


class Head(Section):
    channels: Channels
    cycle: Seconds = Field(description="To take tips, aspirate, dispense and drop the tips")
    spacing: Length = Field(9.0, description="The least distance between neighbouring channels")


class Tip(Section):
    name: Identifier = Field(description="The name of a rack of these tips")
    min_volume: Volume
    max_volume: Volume
    reach: Length = Field(description="The deepest well whose bottom it reaches")
    heads: tuple[Channels, ...] = (1, 8, 96)

    @model_validator(mode="after")
    def _range_in_order(self) -> Self:
        if not 0 < self.min_volume <= self.max_volume:
            raise ValueError("min_volume must be above zero and no more than max_volume")
        return self


class Carrier(Section):
    name: Identifier
    rail: int = Field(ge=1)
    holds: Literal["plates", "tips"]
    sites: int = Field(ge=1, le=100)
    heads: tuple[Channels, ...] = Field((1, 8, 96), description="The heads that reach it")


class Deck(Section):
    name: str
    description: str = ""
    formats: tuple[str, ...] = Field(min_length=1)
    pylabrobot: Identifier = Field(description="PyLabRobot's name for the deck")
    resolution: Volume
    max_height: Length = Field(description="The tallest labware that the tips pass over")
    reservoir: str = Field(description="The labware that holds a solvent")
    heads: tuple[Head, ...] = Field(min_length=1)
    tips: tuple[Tip, ...] = Field(min_length=1)
    carriers: tuple[Carrier, ...]
    liquid_classes: dict[str, Identifier] = Field({}, description="The liquid class for each solvent's name")
    labware: dict[str, Labware] = Field({}, description="Labware of this deck's own")

    def head(self, channels: int) -> Head:
        return next(head for head in self.heads if head.channels == channels)

    def tips_for(self, heads: Collection[int], labware: Iterable[Labware | None]) -> list[Tip]:
        """The tips that one of `heads` can take to the bottom of all of `labware`, smallest first."""
        depth = max((item.depth for item in labware if item is not None), default=0.0)
        fitting = [tip for tip in self.tips if tip.reach >= depth and any(head in heads for head in tip.heads)]
        return sorted(fitting, key=lambda tip: tip.max_volume)
