"""An order in parts of a few racks each, which are solved one after another and then forgotten.

Samples that share no stock are independent. Only a reference control is drawn on by every part, so its wells are given
the dilution that all their uses need, and each part starts from what the last has left in them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cmrobot.advice.adviser import advised
from cmrobot.basics.linking import linked_groups
from cmrobot.order.data import Dilute, Order, Source
from cmrobot.order.layout.wanted import ALONE, NOWHERE, VEHICLE, Layout, WantedWells
from cmrobot.order.selection import only_samples
from cmrobot.order.tables import TableSpec
from cmrobot.plan.data import Address
from cmrobot.solvers.solution import Solution, blends_of, solve


class Parts:
    def __init__(self, order: Order) -> None:
        self._order, self._blends, wells = order, blends_of(order), order.layout.wells
        self._first_rows = np.searchsorted(wells["sample"], np.arange(len(order.sources) + 1))
        self.racks: dict[str, list[int]] = defaultdict(list)  # the samples of each source plate, or of several as one
        self._controls = [at for at, source in enumerate(order.sources) if source.control]
        samples = order.sources[: len(order.sources) - len(self._controls)]
        leaders = _leaders(order, len(samples))
        for at, source in enumerate(samples):
            self.racks[leaders.get(source.plate, source.plate)].append(at)
        self._blank = (
            set(wells["plate"].tolist()) - set(wells["plate"][wells["sample"] != VEHICLE].tolist())
            if leaders
            else set()
        )
        everywhere = (wells["sample"] == VEHICLE) | (wells["sample"] >= len(order.sources) - len(self._controls))
        self._on_every_plate = np.flatnonzero(everywhere)
        self._has_controls: set[int] = set()  # the plates that an earlier part has put them on
        shared = {order.sources[at][:2] for at in self._controls}
        references = only_samples(order, [at for at, each in enumerate(order.sources) if each[:2] in shared])
        results = solve(references, blends=self._blends).sources if shared else ()
        self._shared = {well[:2]: well for source in references.sources for well in (source, *source.spares)}
        self._dilutions = {each.source[:2]: each.route.dilution for each in results if each.route}
        self._left: dict[Address, tuple[float, float]] = {}  # the amount and the volume of those that have been used

    def plates(self, rack: str) -> tuple[str, ...]:
        """The source plates that a rack's samples may draw on, and the plates that they fill."""
        samples, names = [self._order.sources[at] for at in self.racks[rack]], self._order.layout.plates
        filled = np.unique(self._order.layout.wells["plate"][self._rows(self.racks[rack])]).tolist()
        sources = (rack, *(well.plate for each in samples for well in (each, *each.spares)))
        return *filter(None, dict.fromkeys(sources)), *(names[plate] for plate in filled if plate != NOWHERE)

    @property
    def control_plates(self) -> set[str]:
        return {plate for plate, _ in self._shared}

    def wells(self, rack: str) -> int:
        return len(self._rows(self.racks[rack]))

    def solve(self, racks: Iterable[str], *, whole: bool = False, trial: bool = False) -> Solution:
        """The next part, which may be the `whole` order. A `trial` takes nothing from the parts that follow."""
        wells, samples = self._order.layout.wells, sorted(at for rack in racks for at in self.racks[rack])
        rows, further = self._rows(samples), self._on_every_plate
        plates = {*np.unique(wells["plate"][rows]).tolist(), *self._blank} - self._has_controls
        self._blank = self._blank if trial else set()
        further = further[np.isin(wells["plate"][further], list(plates))]
        counts = Counter(wells["sample"][further].tolist())
        sources = [self._order.sources[at] for at in samples]
        for at in (at for at in self._controls if counts[at]):
            sources.append(_with_repeats(self._order.sources[at], counts[at]))
            samples.append(at)
        part = self._part(
            sources if whole or not self._shared else list(map(self._as_left, sources)),
            samples,
            np.union1d(rows, further),
        )
        own = {source.plate for source in sources if not source.control}
        skipped = tuple(each for each in self._order.skipped if whole or each.plate in own)
        solution = solve(replace(part, skipped=skipped), blends=self._blends)
        solution = solution if trial else advised(solution)
        if whole or trial or not len(further) + len(self._shared):
            return solution
        return self._booked(solution, samples)

    def top_offs(self) -> list[Solution]:
        """The wells that every part draws on are topped off after the last."""
        wells = [self._now(self._shared[address]) for address in self._left]
        wells = [
            each._replace(request=replace(each.request, uses=()), control="", spares=())
            for each in wells
            if each.volume
        ]
        if wells := [each for each in wells if each.request.final_concentration]:
            return [advised(solve(self._part(wells, [], np.array([], int)), blends=self._blends))]
        return []

    def _rows(self, samples: Sequence[int]) -> np.ndarray:
        starts, ends = self._first_rows[samples], self._first_rows[np.array(samples, int) + 1]
        sizes = ends - starts
        return np.asarray(np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum()))

    def _now(self, well: Source) -> Source:
        left, dilution = self._left.get(well[:2]), self._dilutions.get(well[:2])
        pinned = well.volume + dilution if dilution and not left else None if left else well.request.rules.dilute_to
        request = replace(well.request, rules=replace(well.request.rules, dilute_to=pinned))
        amount, volume = left or (well.amount, well.volume)
        return well._replace(amount=amount, volume=volume, request=request, dilute=Dilute.NEVER)

    def _as_left(self, source: Source) -> Source:
        if source[:2] not in self._shared:
            return source
        wells = (self._now(well) for well in (source, *source.spares))
        first, *spares = (each._replace(request=replace(each.request, final_concentration=None)) for each in wells)
        return first._replace(spares=tuple(spares))

    def _booked(self, solution: Solution, samples: Sequence[int]) -> Solution:
        results = list(solution.sources)
        served = sorted({samples[at] for each in results if each.feasible for at in each.samples})
        # A control that is served makes all of the part's plates, and a vehicle goes only on those that are made.
        made = [at for at in served if at not in self._controls]
        made = [at for at in samples if at not in self._controls] if len(made) < len(served) else made
        self._has_controls.update(self._order.layout.wells["plate"][self._rows(made)].tolist())
        for at, (source, _, route, *_) in enumerate(results):
            if route and (original := self._shared.get(source[:2])):
                volume = source.volume + route.dilution - route.drawn
                self._left[source[:2]] = volume * route.concentration, volume
                # The warnings go by what the order itself says of diluting it.
                source = source._replace(
                    dilute=original.dilute, request=replace(source.request, rules=original.request.rules)
                )
                results[at] = results[at]._replace(source=source)
        return replace(solution, sources=tuple(results))

    def _part(self, sources: Sequence[Source], samples: Sequence[int], rows: np.ndarray) -> Order:
        order, wells = self._order, self._order.layout.wells[rows]
        plates = np.unique(wells["plate"][wells["plate"] != NOWHERE])
        wells = wells.with_columns(
            sample=np.where(wells["sample"] == VEHICLE, VEHICLE, np.searchsorted(samples, wells["sample"])),
            plate=np.where(wells["plate"] == NOWHERE, NOWHERE, np.searchsorted(plates, wells["plate"])),
        )
        names = tuple(order.layout.plates[plate] for plate in plates.tolist())
        layout = Layout(wells, order.layout.asks, names, prefix=order.layout.prefix)
        return replace(placeless(order), sources=tuple(map(without_origin, sources)), layout=layout)


def placeless(order: Order) -> Order:
    """Without its files and row numbers, so that a run stays the same wherever its rows stand."""
    document = dict(order.document)
    document["sources"] = {
        key: value for key, value in document["sources"].items() if key not in TableSpec.model_fields
    }
    sections = document.get("destinations", ())
    document["destinations"] = [{key: value for key, value in each.items() if key != "barcodes"} for each in sections]
    return replace(order, origin=order.name, stock=(), notes=(), inputs=(), document=document, later=(), skipped=())


def _leaders(order: Order, samples: int) -> dict[str, str]:
    """Racks are solved as one where their samples share a well of stock, a mixture or a plate of a table."""
    wells = order.layout.wells[(order.layout.wells["sample"] != VEHICLE) & (order.layout.wells["sample"] < samples)]
    listed = np.array([order.destinations[ask.destination].listed for ask in order.layout.asks], bool)[wells["ask"]]
    if not (listed.any() or order.layout.has_mixtures):
        return {}
    links: dict[str, set[object]] = defaultdict(set)
    for (sample, plate, mixture), whole in zip(
        wells.values("sample", "plate", "mixture"), listed.tolist(), strict=True
    ):
        links[order.sources[sample].plate].add(("plate", plate) if whole else mixture if mixture != ALONE else None)
    for source in order.sources[:samples]:
        links[source.plate].update(well[:2] for well in (source, *source.spares) if well.well)
    racks = list(links)
    return {
        racks[at]: racks[group[0]] for group in linked_groups([own - {None} for own in links.values()]) for at in group
    }


def about(solution: Solution, results: Sequence[int]) -> Solution:
    """Only as much of a solution as the page of one load needs."""
    kept = tuple(solution.sources[at] for at in results)
    order = replace(solution.order, sources=tuple(each.source for each in kept), layout=Layout(WantedWells(), (), ()))
    return replace(solution, order=replace(order, skipped=()), sources=kept, layout=order.layout, mixtures={})


def _with_repeats(control: Source, repeats: int) -> Source:
    request = replace(control.request, uses=tuple(replace(use, repeats=repeats) for use in control.request.uses))
    return control._replace(request=request, spares=tuple(_with_repeats(spare, repeats) for spare in control.spares))


def without_origin(source: Source) -> Source:
    row = source.row._replace(origin=f"{source.plate} {source.well}", wants=None)
    if source.pick is None and not source.spares:
        return source._replace(row=row)
    pick = source.pick and source.pick._replace(origin=source.pick.compound)
    return source._replace(row=row, pick=pick, spares=tuple(map(without_origin, source.spares)))
