"""The keys of `[sources]` that say where the stock is listed and how to read it."""

import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, WithJsonSchema, field_validator, model_validator

from cmrobot.basics.documents import Section
from cmrobot.basics.errors import suggest
from cmrobot.basics.quantities import find_unit, parse_quantity
from cmrobot.basics.text import inline_toml
from cmrobot.order.tables.fields.headers import FIELDS, FURTHER, KINDS, WISHES
from cmrobot.order.tables.numbers import read_molar_mass, read_purity

ROW_KEYS = tuple(field for field in FIELDS if field not in ("row", "column"))
_DEFAULT_KEYS = tuple(field for field in ROW_KEYS if field not in ("well", "barcode", "length"))
_COLUMN_KEYS = (*FIELDS, *WISHES, *FURTHER)
_UNIT_KINDS = KINDS | {role: KINDS[field] for role, field in WISHES.items() if field in KINDS}


def _keys(names: tuple[str, ...], *types: str) -> WithJsonSchema:
    properties = {name: {"type": "string" if name in KINDS else list(types)} for name in names}
    return WithJsonSchema({"type": "object", "properties": properties, "additionalProperties": False})


def _shape(value: object) -> str:
    return (
        "(list)" if isinstance(value, list | tuple) else "(keys)" if isinstance(value, Mapping | Section) else "(one)"
    )


_Names = Annotated[
    Annotated[str, Tag("(one)")] | Annotated[tuple[str, ...], Tag("(list)")],
    Discriminator(_shape, custom_error_type="names", custom_error_message="this should be a name or a list of names"),
]
_Carry = Annotated[
    Annotated[bool, Tag("(one)")] | Annotated[tuple[str, ...], Tag("(list)")],
    Discriminator(_shape, custom_error_type="carry", custom_error_message="this should be true or a list of headers"),
]


class Options(Section):
    """How a table is read, where the table does not say so itself."""

    sheet: _Names | None = Field(
        default=None, description="The sheet or sheets to read. By default, all that list stock."
    )
    columns: Annotated[dict[str, str], _keys(_COLUMN_KEYS, "string")] = Field(
        default={},
        description='The header that holds a field, like { compound = "catalog_ID" }. "" leaves a field unread.',
    )
    units: Annotated[dict[str, str], _keys(tuple(_UNIT_KINDS), "string")] = Field(
        default={}, description='The unit of a column that names none, like { volume = "uL" }.'
    )
    defaults: Annotated[dict[str, Any], _keys(_DEFAULT_KEYS, "string", "number")] = Field(
        default={}, description='What a missing column or an empty cell stands for, like { concentration = "10 mM" }.'
    )
    ignore: tuple[str, ...] = Field(default=(), description="The headers of columns that are not to be read.")
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, where the file leaves it open."
    )
    encoding: str | None = Field(
        default=None, pattern=r"^[\w -]+$", description='The encoding of a text file, like "cp1250".'
    )

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        check_keys(columns, _COLUMN_KEYS)
        return columns

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, str]) -> dict[str, str]:
        check_keys(units, tuple(_UNIT_KINDS))
        for field, unit in units.items():
            if find_unit(unit, *_UNIT_KINDS[field]) is None:
                example = _UNIT_KINDS[field][0].value.split()[1]
                raise ValueError(f'"{unit[:40]}" is not a unit of {field}. Write it like "{example}"')
        return units

    @field_validator("defaults")
    @classmethod
    def _readable_defaults(cls, defaults: dict[str, Any]) -> dict[str, Any]:
        check_keys(defaults, _DEFAULT_KEYS)
        for field, value in defaults.items():
            try:
                read_default(field, value)
            except ValueError as error:
                raise ValueError(f"{field}: {'' if field in KINDS else f'{str(value)[:40]!r} '}{error}") from None
        return defaults


class TableFile(Options):
    """One of several tables, with keys of its own."""

    table: str = Field(description="The file, relative to the order.")
    labware: str | None = Field(default=None, description="What its sources stand in, in place of the order's.")
    solvent: str | None = Field(default=None, description="What its sources are in, in place of the order's.")


class ListFile(Options):
    """A hit list, with the keys that say how to read it."""

    table: str = Field(description="The file, relative to the order.")

    @model_validator(mode="after")
    def _no_defaults(self) -> Self:
        if self.defaults:
            raise ValueError("a pick with an empty cell gets the destination's value. Remove defaults")
        return self

    def line(self, key: str) -> str:
        """The line of the order that names this list, with one more `key = value` in it."""
        own, ((name, value),) = self.model_dump(exclude_defaults=True), tomllib.loads(key).items()
        if name in own and not isinstance(value, str):
            value = own[name] | value if isinstance(value, dict) else list(dict.fromkeys([*own[name], *value]))
        return f"picks = {inline_toml({'table': self.table} | own | {name: value})}"


HitList = Annotated[
    Annotated[str, Tag("(one)")] | Annotated[ListFile, Tag("(keys)")],
    Discriminator(_shape, custom_error_type="picks", custom_error_message="this should be a file's name"),
]
_Entry = Annotated[
    Annotated[str, Tag("(one)")] | Annotated[TableFile, Tag("(keys)")],
    Discriminator(_shape, custom_error_type="table", custom_error_message="this should be a file's name"),
]
_Tables = Annotated[
    Annotated[str, Tag("(one)")] | Annotated[tuple[_Entry, ...], Tag("(list)")],
    Discriminator(
        _shape, custom_error_type="tables", custom_error_message="this should be a file's name or a list of them"
    ),
]


class TableSpec(Options):
    """Where the stock is listed."""

    table: _Tables | None = Field(
        default=None, description="The stock list, relative to the order, or a list of several."
    )
    rows: tuple[Annotated[dict[str, Any], _keys(ROW_KEYS, "string", "number")], ...] | None = Field(
        default=None, description="The sources themselves, in place of a table."
    )
    scan: _Names | None = Field(
        default=None, description="Rack scans, which say where each barcoded tube of the table is."
    )
    survey: _Names | None = Field(default=None, description="Echo surveys, whose volumes replace the table's.")
    purity: bool = Field(default=False, description="Multiply each weighed mass by its purity.")
    carry: _Carry = Field(
        default=False, description="Headers of columns to copy into platemap.csv, or true for all unused."
    )
    skip_unusable: bool = Field(default=False, description="Leave out, and name, the rows that cannot be used.")

    @model_validator(mode="after")
    def _one_listing(self) -> Self:
        if self.table is not None and self.rows is not None:
            raise ValueError("both 'table' and 'rows' are given. Keep one of them")
        return self


def check_keys(given: Mapping[str, object], known: tuple[str, ...]) -> None:
    if unknown := [str(key) for key in given if key not in known]:
        raise ValueError(" ".join(f"unknown key '{key[:60]}'. {suggest(key, known)}" for key in unknown[:5]))


def read_default(field: str, value: object) -> Any:
    """A value of `defaults`, in the form that the cells of its column are read into."""
    if field in KINDS:
        return parse_quantity(value, *KINDS[field])
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise ValueError("should be text or a number")
    if field == "molecular_weight":
        return read_molar_mass(str(value), ".")
    return read_purity(str(value), ".") if field == "purity" else str(value).strip()


def listed(names: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names or ()
