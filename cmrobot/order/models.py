"""The order file as users write it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, StrictBool, StrictFloat, StrictInt, Tag, model_validator

from cmrobot.basics.documents import Amount, Concentration, Section, Volume
from cmrobot.hardware.deck import Channels
from cmrobot.order.tables import TableSpec

MAX_COPIES = 1000
MAX_DESTINATIONS = 200
MAX_LEVELS = 100

Name = Annotated[str, Field(min_length=1, max_length=200)]
Weight = Annotated[StrictFloat, Field(ge=0, le=1e9)]


class AmountRange(Section):
    min: Amount | None = None
    max: Amount | None = None
    levels: tuple[Amount, ...] | None = Field(None, min_length=1, max_length=MAX_LEVELS)
    target: Amount | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        ends = (self.min is not None) + (self.max is not None)
        if ends != (0 if self.levels else 2):
            raise ValueError("give either levels, or both min and max")
        return self


class ConcentrationRange(Section):
    min: Concentration
    max: Concentration
    target: Concentration | None = None


def _form(value: Any) -> str:
    if isinstance(value, Mapping):
        return "a table"
    return "the word" if isinstance(value, str) and value == "contents" else "a quantity"


AmountForm = Annotated[
    Annotated[Amount, Tag("a quantity")]
    | Annotated[Literal["contents"], Tag("the word")]
    | Annotated[AmountRange, Tag("a table")],
    Discriminator(_form),
]
ConcentrationForm = Annotated[
    Annotated[Concentration, Tag("a quantity")] | Annotated[ConcentrationRange, Tag("a table")],
    Discriminator(lambda value: "a table" if isinstance(value, Mapping) else "a quantity"),
]


class HandlerSection(Section):
    min_volume: Volume | None = Field(None, description="The smallest transfer")
    max_volume: Volume | None = Field(None, description="The largest transfer")
    loss: Volume = Field(0.0, description="What each transfer draws from the source besides its volume")
    loss_fraction: StrictFloat = Field(0.0, ge=0, le=1, description="The same, as a share of the volume")
    resolution: Volume | None = Field(None, description="Every volume is a whole multiple of this")
    heads: tuple[Channels, ...] | None = Field(None, min_length=1, description="The heads that the plan may use")


class SourcesSection(TableSpec):
    labware: str | None = None
    min_volume: Volume | None = Field(None, description="The dead volume, in place of the labware's")
    max_volume: Volume | None = Field(None, description="The working volume, in place of the labware's")
    final_concentration: Concentration | None = Field(None, description="Top each source off to this at the end")
    keep: Amount | None = Field(None, description="Leave at least this much in each source")
    weight: Weight = Field(1.0, description="How much volume left in the source counts against an optimised order")
    dilute_to: Volume | None = Field(None, description="The volume of each source after its dilution")


class LayoutSection(Section):
    order: Literal["positions", "columns", "rows", "quadrants"] | None = None


class DestinationSection(Section):
    name: Name
    labware: str | None = None
    amount: AmountForm | None = Field(None, description="What each copy receives")
    concentration: ConcentrationForm | None = Field(None, description="Of the finished well")
    volume: Volume | None = Field(None, description="Of the finished well")
    copies: StrictInt = Field(1, ge=1, le=MAX_COPIES)
    min_volume: Volume = Field(0.0, description="The least that a well may hold before it is topped off")
    max_volume: Volume | None = Field(None, description="The working volume, in place of the labware's")
    initial_amount: Amount | None = Field(None, description="Of the same compound, already in each well")
    initial_volume: Volume = Field(0.0, description="Already in each well")
    required: StrictBool = True
    weight: Weight = 1.0
    in_source: StrictBool = Field(False, description="This distribution stays in the source")
    min_diluent: Volume | None = Field(None, description="The smallest top-off, other than none")
    split: StrictBool | None = Field(None, description="In place of the order's split, for this destination")
    layout: LayoutSection = Field(default_factory=LayoutSection)
    plate_name: Name | None = Field(None, description="A pattern with {name}, {source}, {plate} and {copy}")
    barcodes: tuple[Name, ...] = Field((), description="The plates' names, in place of a pattern")

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if self.amount is None and self.concentration is None and self.volume is None:
            raise ValueError(f"'{self.name}' asks for nothing. Give an amount, a concentration or a volume")
        if self.amount == "contents" and self.concentration is not None and self.volume is not None:
            raise ValueError("a contents transfer can end at a concentration or at a volume, not both. Remove one")
        if self.in_source and self.copies > 1:
            raise ValueError("what stays in the source has no copies. Remove copies or in_source")
        if self.plate_name and self.barcodes:
            raise ValueError("give either plate_name or barcodes")
        return self


class OrderFile(Section):
    format: Literal[1] = 1
    name: Name | None = None
    deck: Name | None = Field(None, description="A shipped deck's name, or the path of a deck file")
    solvent: Name = "DMSO"
    tolerance: StrictFloat = Field(0.02, ge=0, lt=1, description="How far rounding may move a result, as a share")
    split: StrictBool = Field(False, description="Make a transfer that is too large for a tip in equal pieces")
    stamp_slack: StrictFloat = Field(0.02, ge=0, le=100, description="The share of error that stamping may cost")
    handler: HandlerSection = Field(default_factory=HandlerSection.model_construct)
    sources: SourcesSection
    destinations: tuple[DestinationSection, ...] = Field((), max_length=MAX_DESTINATIONS)

    @model_validator(mode="after")
    def _destinations_agree(self) -> Self:
        names = [destination.name for destination in self.destinations]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two destinations are named '{repeated[0]}'. Rename one, or use copies")
        if sum(destination.amount == "contents" for destination in self.destinations) > 1:
            raise ValueError("only one destination can take the contents. Give the others an amount, or use copies")
        if sum(destination.in_source for destination in self.destinations) > 1:
            raise ValueError("only one destination can stay in the source. Remove in_source from the others")
        return self
