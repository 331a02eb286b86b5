"""The keys of a process file."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool

from cmrobot.basics.documents import Seconds, Section
from cmrobot.schedule.process_file.working_hours import HoursKeys, StartKey

# The solvers work to about seven digits, and cannot tell amounts beyond this from infinity.
LARGEST = 1e12


def _longer_than_nothing(seconds: float) -> float:
    if seconds < 0.001:
        raise ValueError("this time must be above zero")
    return seconds


def _named(name: str) -> str:
    if not name.strip() or len(name) > 200:
        raise ValueError("a name must have from 1 to 200 characters")
    return name


def _initial(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value != "unlimited"):
        raise ValueError('this must be a plain number, or "unlimited"')
    return None if value == "unlimited" else value


def _flow(value: Any) -> Any:
    return value if isinstance(value, Mapping) else {"fraction": value}


def _resource(value: Any) -> Any:
    return value if isinstance(value, Mapping) else {"count": value}


def _modes(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        return {name: {} for name in names}
    return value


Name = Annotated[str, AfterValidator(_named)]
Duration = Annotated[Seconds, AfterValidator(_longer_than_nothing)]
Number = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
Uses = dict[Name, Number]


class ResourceKeys(HoursKeys):
    count: Number = 1.0


class CleaningKeys(Section):
    duration: Duration
    uses: Uses = Field(default_factory=dict)
    between_products: StrictBool = False
    after_batches: Annotated[int, Field(strict=True, ge=1)] | None = None
    after_idle: Duration | None = None


class ServiceKeys(Section):
    name: Name = "service"
    duration: Duration
    limit: Positive
    uses: Uses = Field(default_factory=dict)


class EquipmentKeys(Section):
    capacity: Number = math.inf
    cleaning: CleaningKeys | None = None
    service: ServiceKeys | None = None


class DiscardKeys(Section):
    equipment: Name | None = None
    duration: Duration | None = None


class MaterialKeys(Section):
    initial: Annotated[Number | None, BeforeValidator(_initial)] = 0.0
    price: Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)] = 0.0
    storage: list[Name] | None = None
    max_hold: Seconds | None = None
    uses: Uses = Field(default_factory=dict)
    discard: DiscardKeys | None = None


class ModeKeys(Section):
    min_batch: Number = 0.0
    max_batch: Positive = math.inf
    duration: Duration | None = None


class InputKeys(Section):
    fraction: Number = 1.0
    throughout: StrictBool = False


class OutputKeys(Section):
    fraction: Number = 1.0
    after: Seconds | None = None


class VariantKeys(Section):
    name: Name | None = None
    probability: Annotated[float, Field(strict=True, gt=0, le=1)]
    duration: Duration | None = None
    output: Positive = Field(1.0, alias="yield")


class TaskKeys(Section):
    duration: Duration | None = None
    equipment: Annotated[dict[Name, ModeKeys], BeforeValidator(_modes)]
    inputs: dict[Name, Annotated[InputKeys, BeforeValidator(_flow)]] = Field(default_factory=dict)
    outputs: dict[Name, Annotated[OutputKeys, BeforeValidator(_flow)]] = Field(default_factory=dict)
    uses: Uses = Field(default_factory=dict)
    product: Name | None = None
    wear: Number = 1.0
    wear_per_unit: Number = 0.0
    failure: Annotated[float, Field(strict=True, ge=0, le=0.9)] = 0.0
    variants: list[VariantKeys] = Field(default_factory=list)


class DemandKeys(Section):
    material: Name
    amount: Number
    due: Seconds | None = None


class ProcessKeys(Section):
    format: Literal[1] = 1
    name: Name | None = None
    start: StartKey | None = None
    time_step: Duration | None = None
    horizon: Duration | None = None
    objective: Literal["makespan", "value"] = "makespan"
    equipment: dict[Name, EquipmentKeys]
    resources: dict[Name, Annotated[ResourceKeys, BeforeValidator(_resource)]] = Field(default_factory=dict)
    materials: dict[Name, MaterialKeys]
    tasks: dict[Name, TaskKeys]
    demands: list[DemandKeys] = Field(default_factory=list)
