"""The end of a run, compared with the order and with the plan."""

import math

from cmrobot.basics.text import brief
from cmrobot.basics.tolerances import LEDGER_RELATIVE, LEDGER_VOLUME
from cmrobot.plan.data import Address, Plan, Target, Wanted
from cmrobot.plan.ledger import Ledger, Well


def replay(plan: Plan) -> Ledger:
    """Act the plan out as it stands, with no robot."""
    ledger = Ledger(plan)
    for number, step in enumerate(plan.steps, start=1):
        ledger.place, ledger.step = f"plan.json, step {number}", number
        if step.kind == "dissolve":
            ledger.wait()
        for source_plate, source_well, plate, well, volume in step.moves:
            ledger.move((source_plate, source_well), (plate, well), volume)
        for address in step.mix:
            ledger.shake(address)
    return ledger


def audit(ledger: Ledger, planned: Ledger | None = None) -> None:
    """Add to a finished ledger a fault for each well that is not as ordered, or not as in the `planned` ledger."""
    for address, well in ledger.wells.items():
        if well.powder and well.volume > 0:
            ledger.fault("dissolved", address, "no pause lets its powder dissolve", well.place)
        elif well.to_mix:
            ledger.fault("mixed", address, "it is left unmixed", well.place)
    for target in ledger.plan.targets:
        address = target.plate, target.well
        if problem := _against_order(ledger.well(address), target, ledger.plan):
            ledger.fault("as_ordered", address, problem, ledger.well(address).place)
    if planned is not None:
        for address in {**planned.wells, **ledger.wells}:
            if not ledger.is_reservoir(address[0]):
                _against_plan(ledger, address, planned.wells.get(address) or Well(0.0, 0.0))


def _against_order(well: Well, target: Target, plan: Plan) -> str:
    if foreign := [compound for compound in well.amounts if compound != target.compound]:
        return f"it holds {foreign[0]}, and the order wants only {target.compound or 'solvent'}"
    if target.destination and well.volume <= LEDGER_VOLUME:
        return f"it is empty, and the order wants {target.compound or 'solvent'} in it"
    slack = plan.tolerance + LEDGER_RELATIVE
    for wanted, value, unit in (
        (target.amount, well.amount, plan.units.amount),
        (target.concentration, well.concentration, plan.units.concentration),
        (target.volume, well.volume, "µL"),
    ):
        if wanted is None or value is None:
            continue
        if value < wanted.low * (1 - slack) or (wanted.high is not None and value > wanted.high * (1 + slack)):
            return f"it ends with {brief(value, 6)} {unit}, and the order wants {_spell(wanted)} {unit}"
    return _against_share(well.solvent_share or 0.0, target, plan)


def _against_share(share: float, target: Target, plan: Plan) -> str:
    level, limit = target.solvent_share, target.max_solvent_share
    if limit is not None and share > limit * (1 + LEDGER_RELATIVE):
        wanted = f"at most {brief(100 * limit)}%"
    elif level is not None and abs(share - level) > level * (plan.tolerance + LEDGER_RELATIVE):
        wanted = f"{brief(100 * level)}%"
    else:
        return ""
    return f"it ends with {brief(100 * share, 6)}% of {plan.liquids[0].name}, and the order wants {wanted}"


def _spell(wanted: Wanted) -> str:
    if wanted.high is None:
        return f"at least {brief(wanted.low, 6)}"
    return brief(wanted.low, 6) + ("" if wanted.low == wanted.high else f" to {brief(wanted.high, 6)}")


def _against_plan(ledger: Ledger, address: Address, planned: Well) -> None:
    """Even a change within tolerance is a fault: the tables beside the protocol would no longer describe it."""
    well = ledger.wells.get(address) or Well(0.0, 0.0)
    if abs(well.volume - planned.volume) <= LEDGER_VOLUME and (
        well.amounts == planned.amounts
        or all(
            math.isclose(
                well.amounts.get(name, 0.0),
                planned.amounts.get(name, 0.0),
                rel_tol=LEDGER_RELATIVE,
                abs_tol=LEDGER_VOLUME,
            )
            for name in {**well.amounts, **planned.amounts}
        )
    ):
        if abs(well.solvent - planned.solvent) <= LEDGER_VOLUME:
            return
        solvent = ledger.plan.liquids[0].name
        message = f"{brief(well.solvent, 6)} µL of it is {solvent}, and the plan has {brief(planned.solvent, 6)} µL"
    else:
        message = f"it ends with {_contents(well, ledger.plan)}, and the plan has {_contents(planned, ledger.plan)}"
    ledger.fault("as_planned", address, message, well.place)


def _contents(well: Well, plan: Plan) -> str:
    compounds = " and ".join(
        f"{brief(amount, 6)} {plan.units.amount} of {name}" for name, amount in well.amounts.items()
    )
    volume = f"{brief(round(well.volume, 6), 6)} µL"
    return f"{compounds} in {volume}" if compounds else f"{volume} of solvent" if well.volume else "nothing"
