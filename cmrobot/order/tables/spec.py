"""The keys of `[sources]` that say where the stock is listed and how to read it."""

from typing import Any

from cmrobot.basics.documents import Section


class TableSpec(Section):
    table: str | None = None
    rows: tuple[dict[str, Any], ...] | None = None
    columns: dict[str, str] | None = None
    defaults: dict[str, str] | None = None
    sheet: str | None = None
