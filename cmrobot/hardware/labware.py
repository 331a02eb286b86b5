"""Plates, racks and reservoirs."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cmrobot.basics.documents import Length, Section, Volume
from cmrobot.basics.wells import MAX_COLUMNS, MAX_ROWS, position

HEAD_ROWS, HEAD_COLUMNS, HEAD_PITCH = 8, 12, 9.0

# A name that is written into generated code as it is.
Identifier = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]
# A name in a vendor's software, which a worklist holds as it is: printable ASCII with no separator or quotation mark.
VendorName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][ !#-+\--:<-~]*$", max_length=100)]


class Labware(Section):
    """A grid of equal wells on the standard footprint. A rack of tubes or vials is one too."""

    name: str
    description: str = ""
    rows: int = Field(ge=1, le=MAX_ROWS)
    columns: int = Field(ge=1, le=MAX_COLUMNS)
    min_volume: Volume = Field(description="The dead volume: what a tip cannot take out")
    max_volume: Volume = Field(description="The working volume: what may be put in")
    brim_volume: Volume | None = Field(None, description="What overflows; no order may raise max_volume above it")
    depth: Length = Field(description="From the rim of a well to its bottom")
    height: Length | None = Field(None, description="Of the whole, as it stands on the deck; default: depth + 3 mm")
    pitch: Length | None = Field(None, description="Between well centres; default: the standard for the format")
    pylabrobot: Identifier | None = Field(None, description="PyLabRobot's definition; without one, it is built")
    opentrons: VendorName | None = Field(None, description="Opentrons' load name; without one, it is defined in place")
    tecan: VendorName | None = Field(None, description="The rack type in EVOware or FluentControl")
    hamilton: VendorName | None = Field(None, description="The labware type, for a CSV that has a column for it")
    echo: VendorName | None = Field(None, description="The Echo's plate type for it as a destination")
    echo_source: dict[str, VendorName] = Field({}, description="The Echo's source plate type for each liquid class")

    @model_validator(mode="after")
    def _volumes_in_order(self) -> Self:
        if not self.min_volume < self.max_volume <= (self.brim_volume or self.max_volume):
            raise ValueError("min_volume must be below max_volume, and max_volume no more than brim_volume")
        if self.depth == 0 or self.pitch == 0 or self.full_height < self.depth:
            raise ValueError("depth and pitch must be above zero, and height no less than depth")
        return self

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def well_pitch(self) -> float:
        return self.pitch or min(HEAD_PITCH * HEAD_COLUMNS / self.columns, HEAD_PITCH * HEAD_ROWS / self.rows)

    @property
    def full_height(self) -> float:
        return self.height or self.depth + 3

    @property
    def head_stride(self) -> int:
        """How many wells lie from one tip of the 96 head to the next: 1, 2 or 4, or 0 where the head does not fit."""
        stride = self.rows // HEAD_ROWS
        on_grid = (self.rows, self.columns) == (HEAD_ROWS * stride, HEAD_COLUMNS * stride)
        return stride if on_grid and self.well_pitch * stride == HEAD_PITCH else 0

    def has(self, well: str) -> bool:
        row, column = position(well)
        return row < self.rows and column < self.columns
