"""The best route for a well of stock: as it is, through intermediates, or diluted where it stands."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cmrobot.basics.rounding import down, nearest, up
from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.order.data import Dilute, Source, Use
from cmrobot.order.stock import DENSEST
from cmrobot.solvers.ranking import minds_dilution, rank
from cmrobot.solvers.results import Blend, Reason, Route, reason
from cmrobot.solvers.routes.design import Job
from cmrobot.solvers.routes.intermediates import USUAL_SHARE
from cmrobot.solvers.routes.pinning import is_measured
from cmrobot.solvers.routes.pipetting import Pipettor
from cmrobot.solvers.routes.serial import is_serial
from cmrobot.solvers.routes.sharing import Designs, Failure, Sharing
from cmrobot.solvers.routes.single_step import SingleStep

_ROUND = (8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.25, 1)
_MAX_DILUTIONS = 40
_PATIENCE = 3  # dilutions that serve all but something optional
_USUAL_STOCK = {"mM": 10.0, "ng/µL": 4000.0}  # what a powder is dissolved to, where anything would do


class Router:
    def __init__(self, pipettor: Pipettor, single_step: SingleStep, blends: Mapping[str, Blend]) -> None:
        self.order, self.pipettor, self.single_step = pipettor.order, pipettor, single_step
        self._designs = Designs(single_step, pipettor, blends)
        self._routes: dict[object, Route | None] = {}
        self._reached: dict[object, frozenset[int]] = {}
        self.requests: dict[object, Any] = {}  # those that are made of other requests' uses, so that equal ones are one

    def route(self, source: Source) -> Route | None:
        kind = source.kind
        if not source.volume and source.row.ng and self._unusable(source):
            return None
        if kind not in self._routes:
            self.pipettor.tried += 1
            self._routes[kind] = None if self._unusable(source) or self._is_short(source) else self._best(source)
        return self._routes[kind]

    def usable(self, source: Source, dilution: float) -> float:
        return Sharing(self._designs, source, dilution, False).usable

    def is_divisible(self, use: Use) -> bool:
        """Whether each of its points can come from another well of stock."""
        return is_measured(use) and use.fixed and not is_serial(self._designs.chain(use), self.pipettor)

    def in_one_transfer(self, source: Source, use: Use) -> frozenset[int]:
        """The points that the stock gives as it is, without flooding an assay where an intermediate could help."""
        if not (source.amount > 0 and source.volume):
            return frozenset()
        stock = self.pipettor.stock(source)
        if (key := (use.kind, stock.concentration, stock.share, id(stock.labware))) not in self._reached:
            unbounded = self.order.intermediates and use.aqueous and not use.max_solvent
            most = max(USUAL_SHARE * (use.volume or math.inf), 3 * use.min_transfer) if unbounded else math.inf
            fills = ((need, self.pipettor.fill(need, stock)) for need in self._designs.chain(use))
            self._reached[key] = frozenset(
                need.point for need, filled in fills if filled and (need.blend.share or filled.fill.volume <= most)
            )
        return self._reached[key]

    def why_not(self, source: Source) -> tuple[Reason, ...]:
        if unusable := self._unusable(source):
            return (unusable,)
        request, intermediates = source.request, self.order.intermediates is not None
        measured = request.fixed and not any(use.contents for use in request.uses)
        if (
            request.one_step
            and not intermediates
            and not (measured and source.volume and source.dilute == Dilute.NEVER)
        ):
            return self.single_step.why_not(source)
        low, high = self._window(source, request.uses, True)
        dilutions = self._given(source) or [*self._dilutions(source, intermediates)][:1]
        if not dilutions and request.rules.dilute_to is not None:
            facts = {"volume": source.volume, "most": request.rules.max_volume, "pinned": request.rules.dilute_to}
            return (reason("diluted_as_ordered", "cannot_be_pinned", **facts),)
        if not dilutions and 0 < low <= high * (1 + RELATIVE):
            dilutions = [max(down(source.amount / low, self.pipettor.step), self.pipettor.step)]
        found = Sharing(self._designs, source, dilutions[0], intermediates).route() if dilutions else None
        if isinstance(found, Source):
            return self.single_step.why_not(found)
        if isinstance(found, Reason):
            return (found,)
        if self.order.strict_solubility and low > source.soluble:
            return (reason("powder_dissolves", "must_be_stronger", lowest=low, strongest=source.soluble),)
        return (reason("enough_compound", "too_little_powder", lowest=low, amount=source.amount),)

    def _unusable(self, source: Source) -> Reason | None:
        rules = source.request.rules
        if source.pick and source.pick.fault:
            return reason("in_stock", "no_such_source", told=source.pick.fault)
        if not source.well:
            cause = "similar_name" if source.similar else ""
            return reason("in_stock", cause, compound=source.compound, similar=source.similar)
        if source.amount <= 0 and (made := source.row.made):
            cause = "unequal_mixture" if len(made.parts) > 1 else "strength_unknown" if made.parts else "not_on_mother"
            return reason("strength_unknown" if made.parts else "in_stock", cause, compound=source.compound)
        if source.amount <= 0:
            return reason("strength_unknown") if source.scale is None else reason("enough_compound", "empty")
        if not source.volume and (source.row.ng or 0.0) > DENSEST * (most := rules.dilute_to or rules.max_volume):
            return reason("powder_dissolves", "powder_too_large", mass=(source.row.ng or 0.0) / 1e6, most=most)
        if source.volume > rules.fullest + VOLUME:
            rule = "diluted_source_fits" if source.request.fixed else "source_volume"
            return reason(rule, "too_full", volume=source.volume, most=rules.max_volume)
        return None

    def _is_short(self, source: Source) -> bool:
        """Whether a stock that stays as it is lacks what its wells get, so that no way need be tried."""
        request = source.request
        if request.one_step or not (
            source.volume and source.dilute == Dilute.NEVER and request.rules.dilute_to is None
        ):
            return False
        wanted = (use for use in request.uses if use.fixed and not use.contents)
        asked = sum(
            (need.amount * (1 - self.pipettor.slack) - need.held.amount) * use.repeats
            for use in wanted
            for need in self._designs.chain(use)
        )
        return asked > max(1 - request.rules.min_volume / source.volume, 0.0) * source.amount * (1 + RELATIVE)

    def _best(self, source: Source) -> Route | None:
        """Ways are tried from the gentlest on, for as long as the best so far has a fault that they might mend."""
        order, request = self.order, source.request
        best = self.single_step.route(source) if request.one_step else None
        # With a free hand the papers' answer stands, and without a robot so does their refusal.
        if request.one_step and not order.intermediates and source.dilute == Dilute.FREELY and (best or not order.deck):
            return best
        minds = bool(source.volume) and minds_dilution(order, source)
        ways = [(diluted, more) for diluted in (False, True) for more in (False, True)[: 1 + bool(order.intermediates)]]
        merit = rank(order, source, best)
        for diluted, intermediates in ways if minds else sorted(ways, key=lambda way: way[::-1]):
            if not any(merit.faults):
                break
            # The papers' solvers have tried every dilution that one step allows.
            exhausted = request.one_step and not intermediates and (best or not request.fixed)
            if diluted and (exhausted or (minds and not merit.unserved)):
                continue
            found = 0
            for dilution in self._dilutions(source, intermediates) if diluted else self._given(source):
                if not isinstance(route := self._share(source, dilution, intermediates, best), Route):
                    continue
                if (own := rank(order, source, route)) < merit:
                    best, merit = route, own
                if not own.unserved or (found := found + 1) == _PATIENCE:
                    break
        return best

    def _share(
        self, source: Source, dilution: float, intermediates: bool, best: Route | None
    ) -> Route | Failure | None:
        sharing, request = Sharing(self._designs, source, dilution, intermediates), source.request
        if request.one_step and best and best.optimum and best.dilution == dilution and not sharing.out_of_reach():
            return None
        if request.fixed and not source.volume and not any(use.contents for use in request.uses):
            # What is found for a round concentration is remembered, and rules it out for every powder at once.
            stock = sharing.stock._replace(concentration=float(f"{sharing.stock.concentration:.3g}"), cv=0.0)
            jobs = tuple(Job(self._designs.chain(use), at, use.repeats) for at, use in enumerate(request.uses))
            if f"{stock.concentration:.3g}" == f"{stock.concentration:.2g}" and isinstance(
                why := self._designs.designer(request.rules).design(jobs, stock, intermediates=intermediates), Reason
            ):
                return why
        return sharing.route()

    def _given(self, source: Source) -> list[float]:
        """The dilution that leaves the stock as it is, or as the order pins it."""
        pipettor, pinned = self.pipettor, source.request.rules.dilute_to
        if pinned is None:
            return [0.0] if source.volume else []
        dilution = max(nearest(pinned - source.volume, pipettor.step), 0.0)
        dilution = dilution if pipettor.can_add(dilution, 0.0) else 0.0
        near = abs((source.volume + dilution) / pinned - 1) <= pipettor.slack
        return [dilution] if near and self._fits(source, dilution) else []

    def _fits(self, source: Source, dilution: float) -> bool:
        least = source.amount / source.soluble if self.order.strict_solubility else 0.0
        return max(least - VOLUME, 0.0) < source.volume + dilution <= source.request.rules.max_volume + VOLUME

    def _window(self, source: Source, uses: Sequence[Use], intermediates: bool) -> tuple[float, float]:
        """The concentrations of the source that are worth trying."""
        rules, pipettor = source.request.rules, self.pipettor
        chains = [(self._designs.chain(use), use) for use in uses if is_measured(use) and not use.in_source]
        asked = sum(max(need.dose(0.0), 0.0) * use.repeats for chain, use in chains for need in chain)
        spare = source.amount - asked * (1 - pipettor.slack)
        low = max(source.amount / rules.max_volume, source.request.final_concentration or 0.0)
        high = source.amount / max(source.volume + pipettor.handler.min_solvent, VOLUME)
        high = min(high, spare / rules.min_volume if rules.min_volume else math.inf if spare >= 0 else 0.0)
        for chain, use in chains:
            top = chain[0]
            share = (rules.solvent_share and (top.blend.share or use.max_solvent)) or 1.0
            low = max(low, top.dose(0.0) / (top.volume or use.max_volume) / share * (1 - pipettor.slack))
            if top.part or use.assay_volume:
                solvent = share * (top.volume or math.inf) - top.held.solvent if share < 1 else math.inf
                low = max(low, top.dose(0.0) / max(min(top.room, solvent), VOLUME) * (1 - pipettor.slack))
            if (smallest := pipettor.leg(rules.labware, use.labware).low) and not intermediates:
                dose = min((need.dose(0.0) for need in chain if need.amount), default=math.inf)
                dose = top.dose(use.max_volume - (top.volume or 0.0)) if is_serial(chain, pipettor) else dose
                high = min(high, dose / smallest * (1 + pipettor.slack))
        return low, high

    def _dilutions(self, source: Source, intermediates: bool) -> Iterator[float]:
        """Those that may serve every use, and then those that may serve the required ones."""
        uses, pipettor, seen = source.request.uses, self.pipettor, {0.0}
        if source.request.rules.dilute_to is not None or (source.volume and source.dilute == Dilute.NEVER):
            return
        for wanted in dict.fromkeys([uses, tuple(use for use in uses if use.required)]):
            for nominal in self._concentrations(source, wanted, intermediates):
                dilution = max(pipettor.addition(ideal := source.amount / nominal - source.volume), 0.0)
                if source.amount > source.soluble * (dilution + VOLUME) and nominal <= source.soluble:
                    dilution = up(ideal, pipettor.grain(ideal))
                if dilution not in seen and pipettor.can_add(dilution, 0.0) and self._fits(source, dilution):
                    seen.add(dilution)
                    yield dilution

    def _concentrations(self, source: Source, uses: Sequence[Use], intermediates: bool) -> list[float]:
        """Round ones first: for a solution the strongest, which changes it least, and for a powder the most usual."""
        low, high = self._window(source, uses, intermediates)
        if high <= 0 or low > high * (1 + RELATIVE):
            return []
        top, final, step = math.ceil(math.log10(high)), source.request.final_concentration, self.pipettor.step
        rounds = [lead * 10.0**exponent for exponent in range(top, top - 12, -1) for lead in _ROUND]
        if not source.volume:
            usual = final or _USUAL_STOCK[self.order.units.concentration]
            rounds = sorted([usual, *rounds], key=lambda each: abs(math.log(each / usual)))
        likely = [each for each in rounds if low * (1 - RELATIVE) <= each <= high * (1 + RELATIVE)][:_MAX_DILUTIONS]
        for use in (use for use in uses if is_measured(use) and not use.in_source):
            chain, smallest = self._designs.chain(use), self.pipettor.leg(source.request.rules.labware, use.labware).low
            for dose in (chain[0].dose(0.0), chain[-1].dose(0.0)) if smallest else ():
                first = max(up(dose / high, step), smallest)
                likely += [each for n in range(4) if low <= (each := dose / (first + n * step)) <= high and each]
        return sorted([*likely, max(low, high / 2)], key=lambda each: each if each > source.soluble else 0.0)
