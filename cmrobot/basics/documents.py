"""TOML and JSON documents (orders, decks, processes), checked against a model with messages for people."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails

from cmrobot.basics.decoding import read_text
from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.quantities import Kind, Quantity, parse_quantity
from cmrobot.basics.text import exact

MAX_DOCUMENT_BYTES = 16 * 2**20
MAX_NESTING = 32
MAX_PROBLEMS = 20


class Section(BaseModel):
    """One table of a document. A key that it does not know is an error that names the nearest one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            if unknown := [str(key) for key in data if key not in known]:
                raise ValueError(" ".join(f"unknown key '{key[:60]}'. {suggest(key, known)}" for key in unknown[:5]))
        return data


def _schema(*kinds: Kind) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "examples": [kind.value for kind in kinds]})


def _reads_value(kind: Kind) -> PlainValidator:
    return PlainValidator(lambda text: parse_quantity(text, kind).value)


def _writes(unit: str) -> PlainSerializer:
    return PlainSerializer(lambda value: f"{exact(value)} {unit}")


def _reads_quantity(*kinds: Kind) -> PlainValidator:
    return PlainValidator(lambda text: parse_quantity(text, *kinds))


Volume = Annotated[float, _reads_value(Kind.VOLUME), _writes("uL"), _schema(Kind.VOLUME)]
Length = Annotated[float, _reads_value(Kind.LENGTH), _writes("mm"), _schema(Kind.LENGTH)]
Seconds = Annotated[float, _reads_value(Kind.TIME), _writes("s"), _schema(Kind.TIME)]
Amount = Annotated[Quantity, _reads_quantity(Kind.MOLES, Kind.MASS), _schema(Kind.MOLES, Kind.MASS)]
Concentration = Annotated[
    Quantity, _reads_quantity(Kind.MOLAR, Kind.MASS_PER_VOLUME), _schema(Kind.MOLAR, Kind.MASS_PER_VOLUME)
]

Model = TypeVar("Model", bound=BaseModel)


def read_document(path: Path, max_bytes: int = MAX_DOCUMENT_BYTES) -> dict[str, Any]:
    """The top-level table of a TOML or JSON file."""
    text = read_text(path, max_bytes).replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"\A(\s*)```\w*(.*)```\s*\Z", r"\1\2", text, flags=re.DOTALL)  # as it is copied from a page
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        data = json.loads(text, object_pairs_hook=_unique_keys) if is_json else tomllib.loads(text)
    except RecursionError:
        data = None
    except ValueError as error:
        raise InputError(
            f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}. {_advice(text, is_json)}"
        ) from None
    if data is None or _too_deep(data):
        raise InputError(f"{path}: the file must be a table of keys, nested at most {MAX_NESTING} deep.")
    if not isinstance(data, dict):
        raise InputError(f'{path}: the file must be a table of keys, like {{"name": ...}}.')
    return data


def validate(model: type[Model], data: object, origin: str) -> Model:
    """Build `model` from `data`, or raise an InputError that lists what is wrong in `origin`."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        problems = list(dict.fromkeys(_describe(error, data, origin) for error in failure.errors()[:1000]))
        if len(problems) > MAX_PROBLEMS:
            problems[MAX_PROBLEMS:] = [f"{origin}: more problems follow these."]
        raise InputError(*problems) from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key '{key}' is given twice")
        table[key] = value
    return table


def _advice(text: str, is_json: bool) -> str:
    if is_json and re.search(r"(?m)^\s{0,80}(//|/\*|#)", text):
        return "Take the comments out, or write the file as TOML."
    if is_json and re.search(r",\s{0,200}[}\]]", text):
        return "Take out the comma after the last item."
    if "\u201c" in text or "\u201d" in text:
        return "Replace the curly quotation marks by straight ones."
    if "\\" in text:
        return "Write paths with / in place of \\, and put text and quantities in quotation marks."
    return 'Put text and quantities in quotation marks, like "25 uL", and give each key once.'


def _too_deep(data: object) -> bool:
    level = [data]
    for _ in range(MAX_NESTING):
        containers = [
            item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
        ]
        level = [child for container in containers for child in container]
    return bool(level)


def _describe(error: ErrorDetails, data: object, origin: str) -> str:
    place = _place(error["loc"], data, missing=error["type"] == "missing")
    if error["type"] == "missing":
        cause = "this key is missing. Add it"
    elif error["type"] == "value_error":
        cause = error["msg"].removeprefix("Value error, ")
    elif error["type"] in ("model_type", "dict_type"):
        cause = "this must be a table of keys"
    elif error["type"] in ("tuple_type", "list_type"):
        cause = "this must be a list. Put it in square brackets, or head each of its tables with double ones"
    else:
        found = f" (found {str(error['input'])[:40]!r})" if isinstance(error["input"], str | float | bool) else ""
        cause = error["msg"].replace("Input should", "this should") + found
    return f"{origin}: {place + ': ' if place else ''}{cause}{'' if cause.endswith(('.', '?')) else '.'}"


def _place(location: Sequence[int | str], data: Any, *, missing: bool) -> str:
    """Spell a location as the user wrote it: lists count from 1, and pydantic's own labels are left out."""
    place = ""
    for depth, key in enumerate(location, start=1):
        if isinstance(key, int) and isinstance(data, list | tuple):
            place, data = f"{place}[{key + 1}]", data[key]
        elif isinstance(data, Mapping) and (key in data or (missing and depth == len(location))):
            place, data = f"{place}.{key}", data.get(key)
    return place.lstrip(".")
