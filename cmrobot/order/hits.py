"""A hit list against the stock, which shows what the list's bare columns mean and which wells it names."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from math import isclose
from typing import Any

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import Kind
from cmrobot.order.samples import Catalogue
from cmrobot.order.stock import Pick, SkippedRow, StockRow
from cmrobot.order.tables.fields.columns import ignore_line
from cmrobot.order.tables.fields.headers import PLACES
from cmrobot.order.tables.files.cells import as_well
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.picks import BARE_PLACE, BARE_VALUE, GUESSED_NAME
from cmrobot.order.tables.spec import ListFile

_PLACE = re.compile(r"(?:(.{1,200}?)[ :_/.-]{1,3})?([A-Za-z]{1,2}\d{1,3})")
_ROUNDED = 0.005


class Hits:
    def __init__(
        self, rows: Sequence[StockRow], skipped: Sequence[SkippedRow], findings: Findings, file: ListFile
    ) -> None:
        self._stock, self._findings, self._file = Catalogue(rows), findings, file
        self._plates = {plate.casefold(): plate for plate in dict.fromkeys(row.plate for row in rows)}
        self._rows, self._by_well = rows, defaultdict[str, dict[str, StockRow]](dict)
        self._faults = {key: each.message for each in skipped for key in (each.compound.casefold(), each[:2])}

    def settled(self, picks: Sequence[Pick]) -> list[Pick]:
        """Each with its compound's name, and any place as the stock spells it."""
        roles = {each.role for each in self._findings.followed}
        if any(pick.tube for pick in picks):
            picks = self._by_tube(picks)
        if not any(self._wells(pick) for pick in picks):
            picks = [self._as_a_place(pick, GUESSED_NAME in roles) for pick in picks]
        if any(pick.plate or pick.well for pick in picks):
            for row in self._rows:
                self._by_well[row.well][row.plate] = row
            picks = self._placed(picks, BARE_PLACE in roles)
        if BARE_VALUE in roles:
            picks = self._without_echoes(picks)
        return [self._completed(pick) for pick in picks]

    def _wells(self, pick: Pick) -> list[StockRow]:
        wells = self._stock.rows.get(self._stock.name(pick.compound), [])
        return [row for row in wells if pick.well in ("", row.well)] if pick.compound else []

    def _plate(self, name: str) -> str:
        return name if name in self._plates.values() else self._plates.get(name.casefold(), name)

    def _by_tube(self, picks: Sequence[Pick]) -> list[Pick]:
        """A barcode says where a tube is now, whatever place the list remembers. Some vendors give two vials one."""
        tubes = defaultdict[str, list[StockRow]](list)
        for row in (row for row in self._rows if row.tube):
            tubes[row.tube].append(row)
        if not any(pick.tube in tubes for pick in picks):
            self._unfollow(["barcode"] * any(pick.compound != pick.tube for pick in picks))
            return list(picks)

        def found(pick: Pick) -> Pick:
            if not (rows := tubes.get(pick.tube)):
                fault = f"{pick.origin}: the stock has no tube {pick.tube}."
                return pick._replace(compound=pick.compound or pick.tube, plate="", well="", fault=fault)
            place = rows[0][:2] if len(rows) == 1 else (pick.plate, pick.well)
            name = rows[0].compound if pick.compound in ("", pick.tube) else pick.compound
            return pick._replace(compound=name, plate=place[0], well=place[1])

        return [found(pick) if pick.tube else pick for pick in picks]

    def _as_a_place(self, pick: Pick, guessed: bool) -> Pick:
        """Where no name is in stock, a "P1 A3" may be a place, and a column of no known header may be no name."""
        if pick.well:
            is_plate = not pick.plate and pick.compound.casefold() in self._plates
            return (
                pick._replace(compound="", plate=pick.compound * is_plate or pick.plate)
                if guessed and not self._stock.rows.get(self._stock.name(pick.compound))
                else pick
            )
        found = _PLACE.fullmatch(pick.compound)
        if not (found and as_well(found[2])) or (found[1].casefold() not in self._plates if found[1] else not guessed):
            return pick
        return pick._replace(compound="", plate=found[1] or pick.plate, well=as_well(found[2]) or "")

    def _placed(self, picks: Sequence[Pick], bare: bool) -> list[Pick]:
        """A list may name the plates of an assay or of another lab, and a bare "Well" may be anyone's."""
        picks = [pick._replace(plate=self._plate(pick.plate)) for pick in picks]
        named = [pick for pick in picks if self._stock.name(pick.compound) in self._stock.rows]
        ours, plates = set(self._plates.values()), {pick.plate for pick in picks} - {""}
        if plates and not plates & ours:
            if not named:
                raise InputError(
                    f"{picks[0].origin}: the list picks from {some(sorted(plates))}, and the stock is on "
                    f"{some(sorted(ours))}. Give the plates the same names in both."
                )
            by_well = len(plates) == len(ours) == 1 and all(map(self._wells, named))
            self._unfollow(("plate",) if by_well else PLACES)
            return self._checked([pick._replace(plate="", well=pick.well * by_well) for pick in picks])
        if bare and named and not all(map(self._at, named)) and all(pick.compound for pick in picks):
            self._unfollow(PLACES)
            return [pick._replace(plate="", well="") for pick in picks]
        return self._checked(picks)

    def _at(self, pick: Pick) -> list[StockRow]:
        return [row for row in self._wells(pick) if pick.plate in ("", row.plate)]

    def _checked(self, picks: Sequence[Pick]) -> list[Pick]:
        return [self._from_its_place(pick) if pick.plate or pick.well else pick for pick in picks]

    def _from_its_place(self, pick: Pick) -> Pick:
        if self._at(pick):
            return pick
        place, racks = " ".join(filter(None, (pick.plate, pick.well))), self._by_well[pick.well]
        there = [racks[pick.plate]] if pick.plate in racks else [] if pick.plate else list(racks.values())
        if not there:
            subject = f"no {pick.compound}" if pick.compound else "no source"
            fault = self._faults.get((pick.plate, pick.well)) or f"{pick.origin}: the stock has {subject} in {place}."
            return pick._replace(compound=pick.compound or place, fault=fault)
        if pick.compound:
            headers = (each.header for each in self._findings.followed if each.role in (*PLACES, "barcode"))
            raise InputError(
                f"{pick.origin}: it picks {pick.compound} from {place}, which holds {there[0].compound} by "
                f"{there[0].origin}. Correct one of them, or to go by the names alone, write "
                f"{self._file.line(ignore_line(*headers))}."
            )
        if len(there) > 1:
            raise InputError(
                f"{pick.origin}: {some([row.plate for row in there])} each have a source in {place}. Add a column "
                "'Source plate'."
            )
        return pick._replace(compound=there[0].compound, plate=there[0].plate)

    def _without_echoes(self, picks: Sequence[Pick]) -> list[Pick]:
        """Rows that were cut from the stock list repeat its volumes and concentrations, and ask for neither."""
        pairs = [(pick, wells) for pick in picks if (wells := self._at(pick))]

        def repeated(key: str) -> bool:
            return any(getattr(pick, key) for pick, _ in pairs) and all(
                any(_repeats(pick, key, row) for row in wells) for pick, wells in pairs
            )

        echoes = [key for key in ("volume", "concentration", "amount") if repeated(key)]
        if echoes == ["concentration"]:
            column = next(each for each in self._findings.followed if each.role == "target_concentration")
            self._findings.warn(
                "column_in_doubt",
                f"{column.where}: each pick is made at its '{column.header}', which is just what its stock has. "
                f"If that column only describes the stock, write this line under [sources]: "
                f"{self._file.line(ignore_line(column.header))}",
            )
        if len(echoes) < 2:
            return list(picks)
        self._unfollow([f"target_{key}" for key in echoes])
        cleared: dict[str, Any] = dict.fromkeys(echoes)
        return [pick._replace(**cleared) for pick in picks]

    def _unfollow(self, roles: Collection[str]) -> None:
        findings = self._findings
        gone = [each for each in findings.followed if each.role in roles]
        findings.unused += (each._replace(role=each.role.removeprefix("target_")) for each in gone)
        findings.followed = [each for each in findings.followed if each not in gone]

    def _completed(self, pick: Pick) -> Pick:
        """A pick that asks for nothing of its own gets what its row of a normalisation sheet asks."""
        wells = self._at(pick)
        if not (wells or pick.fault):
            return pick._replace(fault=self._faults.get(pick.compound.casefold(), ""))
        if wells and (own := wells[0].wants) and not (pick.valued or pick.to_well or pick.to_plate):
            return own._replace(origin=pick.origin, carried=pick.carried, plate=wells[0].plate, well=wells[0].well)
        return pick


def _repeats(pick: Pick, key: str, row: StockRow) -> bool:
    if key == "volume":
        return isclose(pick.volume or 0.0, row.volume, rel_tol=_ROUNDED)
    if not (value := getattr(pick, key)):
        return key == "amount" or not row.volume
    held = (row.nmol if value.kind in (Kind.MOLES, Kind.MOLAR) else row.ng) or 0.0
    return isclose(value.value * (row.volume if key == "concentration" else 1.0), held, rel_tol=_ROUNDED)
