"""The order file as users write it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    PlainValidator,
    StrictBool,
    StrictFloat,
    StrictInt,
    Tag,
    WithJsonSchema,
    model_validator,
)

from cmrobot.basics.documents import Amount, Concentration, Section, Volume
from cmrobot.hardware.tips import Channels
from cmrobot.order.layout.well_ranges import parse_area
from cmrobot.order.tables import TableSpec

MAX_COPIES = 1000
MAX_DESTINATIONS = 200
MAX_LEVELS = 100
MAX_POINTS = 48
MAX_REPLICATES = 1536
MAX_AREAS = 1536

Name = Annotated[str, Field(min_length=1, max_length=200)]
Weight = Annotated[StrictFloat, Field(ge=0, le=1e9)]
Share = Annotated[StrictFloat, Field(gt=0, le=1)]
TooDilute = Annotated[
    Literal["report", "take"], Field(description="What becomes of a stock that is below the concentration asked for")
]


def _area(text: Any) -> str:
    parse_area(text)
    return str(text)


Area = Annotated[str, PlainValidator(_area), WithJsonSchema({"type": ["string", "integer"], "examples": ["1:2"]})]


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


class PlateSection(Section):
    labware: str | None = None
    solvent: Name | None = None


class SourcesSection(TableSpec):
    labware: str | None = None
    plates: dict[str, PlateSection] = Field({}, description="The labware or solvent of single plates, by their names")
    min_volume: Volume | None = Field(None, description="The dead volume, in place of the labware's")
    max_volume: Volume | None = Field(None, description="The working volume, in place of the labware's")
    final_concentration: Concentration | None = Field(None, description="Top each source off to this at the end")
    keep: Amount | None = Field(None, description="Leave at least this much in each source")
    weight: Weight = Field(1.0, description="How much volume left in the source counts against an optimised order")
    dilute_to: Volume | None = Field(None, description="The volume of each source after its dilution")
    dilute: StrictBool | None = Field(None, description="Whether a stock may be diluted in its own well")
    max_concentration: Concentration | None = Field(None, description="No powder is dissolved above this")
    too_dilute: TooDilute = "report"
    picks: str | None = Field(None, description="A hit list: only these compounds, in this order")

    @model_validator(mode="after")
    def _dilution_agrees(self) -> Self:
        if self.dilute_to is not None and self.dilute is False:
            raise ValueError("dilute_to asks for a dilution, and dilute = false forbids it. Remove one")
        for key in ("final_concentration", "max_concentration"):
            if getattr(self, key) and not getattr(self, key).value:
                raise ValueError(f"{key} is zero. Give a concentration, or leave it out")
        return self


class IntermediatesSection(Section):
    labware: str
    min_volume: Volume | None = Field(None, description="The dead volume, in place of the labware's")
    max_volume: Volume | None = Field(None, description="The working volume, in place of the labware's")


class SeriesSection(Section):
    top: Concentration | None = Field(None, description="The highest concentration")
    factor: StrictFloat | None = Field(None, gt=1, le=1e6, description="How many times weaker each point is")
    points: StrictInt | None = Field(None, ge=1, le=MAX_POINTS)
    concentrations: tuple[Concentration, ...] | None = Field(None, min_length=1, max_length=MAX_POINTS)
    method: Literal["serial", "direct"] | None = Field(None, description="By default, whichever is more precise")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = sum(value is not None for value in (self.top, self.factor, self.points))
        if given != (0 if self.concentrations else 3):
            raise ValueError("give either concentrations, or all of top, factor and points")
        if not any(point and point.value for point in self.concentrations or (self.top,)):
            raise ValueError("every point is zero. Ask for more")
        return self


class ControlSection(Section):
    wells: tuple[Area, ...] = Field(min_length=1, max_length=MAX_AREAS, description="Its wells on every plate")
    name: Name | None = Field(None, description='By default its compound, or "vehicle"')
    compound: Name | None = Field(None, description="A reference compound of the stock; left out for vehicle")
    amount: Amount | None = Field(None, description="In place of the destination's")
    concentration: Concentration | None = Field(None, description="In place of the destination's")

    @model_validator(mode="after")
    def _vehicle_is_blank(self) -> Self:
        if self.compound is None and (self.amount or self.concentration):
            raise ValueError("a control without a compound holds only vehicle. Name its compound")
        return self

    @property
    def label(self) -> str:
        return self.name or self.compound or "vehicle"


class LayoutSection(Section):
    order: Literal["positions", "columns", "rows", "quadrants", "random"] | None = None
    reserved: tuple[Area, ...] = Field((), max_length=MAX_AREAS, description="Wells that get no sample")
    edge: StrictInt = Field(0, ge=0, le=15, description="How many outer rings of wells get no sample")
    seed: StrictInt | None = Field(None, description="Of a random order; 0 by default")
    grid: str | None = Field(None, description="A file that draws the plates, with a compound's name in each well")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.grid and self.order:
            raise ValueError("a grid says where everything goes. Remove order")
        if self.seed is not None and self.order != "random":
            raise ValueError('a seed belongs to a random layout. Add order = "random", or remove it')
        return self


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
    layout: LayoutSection = Field(default_factory=LayoutSection.model_construct)
    plate_name: Name | None = Field(None, description="A pattern with {name}, {source}, {plate} and {copy}")
    barcodes: tuple[Name, ...] = Field((), description="The plates' names, in place of a pattern")
    series: SeriesSection | None = Field(None, description="A dose-response series, one well for each point")
    replicates: StrictInt = Field(1, ge=1, le=MAX_REPLICATES, description="How often a sample stands on each plate")
    diluent: Name | None = Field(None, description="What wells are made up with, in place of the solvent")
    max_solvent_fraction: Share | None = Field(None, description="The largest share of solvent in a finished well")
    backfill: StrictBool = Field(False, description="Add solvent until every well has the same share")
    solvent_fraction: Share | None = Field(None, description="The share to backfill to; by default the least")
    controls: tuple[ControlSection, ...] = Field((), max_length=MAX_LEVELS)
    too_dilute: TooDilute = "report"

    @property
    def blank(self) -> bool:
        return self.amount is None and self.concentration is None and self.volume is None

    @property
    def points(self) -> int:
        return (self.series.points or len(self.series.concentrations or ())) if self.series else 1

    @property
    def backfilled(self) -> bool:
        return self.backfill or self.solvent_fraction is not None

    @property
    def minds_solvent(self) -> bool:
        return self.backfilled or self.max_solvent_fraction is not None

    @model_validator(mode="after")
    def _steps_agree(self) -> Self:
        if self.series and (self.amount is not None or self.concentration is not None):
            raise ValueError("a series sets each well's concentration. Remove amount and concentration")
        if self.series and self.volume is None:
            raise ValueError('a series needs the volume that each well ends with. Add a line like volume = "20 uL"')
        if self.series and self.too_dilute == "take":
            raise ValueError("a series cannot take a stock as it is. Remove too_dilute, or lower the top")
        if (self.solvent_fraction or 0) > (self.max_solvent_fraction or 1):
            raise ValueError("solvent_fraction is above max_solvent_fraction. Lower it")
        if self.layout.grid and self.replicates > 1:
            raise ValueError("a grid draws its own replicates. Remove replicates")
        further = self.series or self.controls or self.diluent or self.minds_solvent or self.layout.grid
        if self.in_source and (further or self.replicates > 1):
            raise ValueError("what stays in the source has no series, replicates, controls, grid or diluent")
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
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
    intermediates: IntermediatesSection | None = Field(None, description="Allows intermediate dilution plates")
    sources: SourcesSection
    destinations: tuple[DestinationSection, ...] = Field((), max_length=MAX_DESTINATIONS)

    @property
    def by_volume(self) -> bool:
        """Whether it asks for nothing that takes the stock's strength."""
        asked = (value for each in self.destinations for value in (each.amount, each.concentration, each.series))
        own = self.sources.final_concentration, self.sources.keep
        return all(value in (None, "contents") for value in (*asked, *own))

    @model_validator(mode="after")
    def _destinations_agree(self) -> Self:
        names = [destination.name for destination in self.destinations]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two destinations are named '{repeated[0]}'. Rename one, or use copies")
        if not self.sources.picks and (blank := next((each for each in self.destinations if each.blank), None)):
            raise ValueError(f"'{blank.name}' asks for nothing. Give an amount, a concentration or a volume")
        if sum(destination.amount == "contents" for destination in self.destinations) > 1:
            raise ValueError("only one destination can take the contents. Give the others an amount, or use copies")
        if sum(destination.in_source for destination in self.destinations) > 1:
            raise ValueError("only one destination can stay in the source. Remove in_source from the others")
        return self
