"""Processes for the tests and the benchmark."""

import tomllib
from pathlib import Path

from cmrobot.basics.files import shipped
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.solving import solve_process

CASES = Path(__file__).with_name("cases")
EXAMPLES = shipped("protocols") / "schedules"
ONE = {"min_batch": 1, "max_batch": 1}


def case(name):
    return tomllib.loads((CASES / f"{name}.toml").read_text(encoding="utf-8"))


def changed(path, value, name="two-products"):
    spec = table = case(name)
    for key in path[:-1]:
        table = table[key]
    table[path[-1]] = value
    return spec


def solved(spec, **options):
    return solve_process(load_process(spec), **options).to_dict()


def job_shop(jobs, **waits):
    """Each job is a list of (machine, minutes). `waits` are the keys of every half-done job."""
    spec = {"equipment": {}, "materials": {}, "tasks": {}, "demands": []}
    for job, route in enumerate(jobs):
        spec["materials"][f"j{job}_0"] = {"initial": 1}
        for stage, (machine, minutes) in enumerate(route):
            spec["equipment"][f"m{machine}"] = {}
            spec["materials"][f"j{job}_{stage + 1}"] = dict(waits) if stage + 1 < len(route) else {}
            spec["tasks"][f"j{job}_op{stage}"] = {
                "duration": f"{minutes} min",
                "equipment": {f"m{machine}": ONE},
                "inputs": {f"j{job}_{stage}": 1},
                "outputs": {f"j{job}_{stage + 1}": 1},
            }
        spec["demands"].append({"material": f"j{job}_{len(route)}", "amount": 1})
    return spec


def small_process(dice, *, fixed=True, objective="makespan"):
    """Few enough tasks and hours to try every schedule, with every rule of the core in play now and then."""

    def sometimes(chance, **keys):
        return keys if dice.random() < chance else {}

    units, tanks = ["u1", "u2", "u3"][: dice.randint(2, 3)], ["t1", "t2"][: dice.randint(1, 2)]
    equipment = {unit: sometimes(0.3, capacity=dice.randint(2, 3)) for unit in units}
    equipment |= {tank: sometimes(0.9, capacity=dice.randint(1, 3)) for tank in tanks}
    materials, tasks, demands = {}, {}, []
    for product in "AB"[: dice.randint(1, 2)]:
        previous, size = f"{product}0", dice.randint(1, 2)
        materials[previous] = {"initial": dice.choice(["unlimited", 2, 3, 4] if objective == "makespan" else [2, 3])}
        stages = dice.randint(2, 3) if product == "A" else dice.randint(1, 2)
        for stage in range(1, stages + 1):
            name, modes = f"{product}{stage}", {}
            for unit in dice.sample(units, dice.choice([1, 1, 1, 2])):
                size = size if dice.random() < 0.7 else dice.randint(1, 2)
                modes[unit] = {"max_batch": size, "min_batch": size if fixed else dice.randint(0, 1)}
                modes[unit] |= sometimes(0.15, duration=f"{dice.randint(1, 3)} h")
            confined = 0.7 if stage < stages else 0.15
            materials[name] = {
                **sometimes(confined, storage=dice.sample([*tanks, *modes], dice.choice([0, 1, 1, 1, 2, 2]))),
                **sometimes(confined / 2, max_hold=f"{dice.randint(0, 2)} h"),
                **sometimes(0.1, initial=1),
                "price": dice.randint(1, 5) if stage == stages else dice.randint(-1, 1),
            }
            inputs = {previous: {"fraction": 1, **sometimes(0.3, throughout=True)}}
            if product == "B" and dice.random() < 0.15:
                inputs["A1"] = 1
            outputs = {name: {"fraction": dice.choice([1, 1, 1, 1, 2]), **sometimes(0.1, after="1 h")}}
            if stage > 1 and dice.random() < 0.1:
                outputs[f"{product}0" if materials[f"{product}0"]["initial"] != "unlimited" else name] = 1
            tasks[f"make_{name}"] = {
                "duration": f"{dice.randint(1, 2)} h",
                "equipment": modes,
                "inputs": inputs,
                "outputs": outputs,
                **sometimes(0.3, uses={"operators": 1}),
            }
            previous = name
        for _ in range(dice.choice([1, 1, 1, 2]) if objective == "makespan" else dice.choice([0, 0, 1])):
            demands.append(
                {"material": previous, "amount": dice.randint(1, 2), **sometimes(0.2, due=f"{dice.randint(3, 7)} h")}
            )
    return {
        "objective": objective,
        "time_step": "1 h",
        "horizon": "9 h" if objective == "makespan" else "5 h",
        "resources": {"operators": 1},
        "equipment": equipment,
        "materials": materials,
        "tasks": tasks,
        "demands": demands,
    }


def small_process_with_hours(dice):
    spec, noon = small_process(dice), dice.randint(2, 4)
    for task in spec["tasks"].values():
        task |= {"uses": {"operators": 1}} if dice.random() < 0.5 else {}
    shifts = [f"0{dice.randint(0, 1)}:00-0{noon}:00", f"0{noon + dice.randint(1, 2)}:00-{dice.randint(8, 11):02}:00"]
    return spec | {"resources": {"operators": {"count": dice.randint(1, 2), "hours": shifts}}}


def troubled_plant(dice):
    """A small process on a long horizon, with upkeep, discards and chance."""
    spec = small_process(dice, fixed=dice.random() < 0.5)
    del spec["horizon"]
    for name, keys in spec["equipment"].items():
        if dice.random() < 0.5:
            when = dice.sample(
                [("between_products", True), ("after_batches", 2), ("after_idle", "3 h")], dice.randint(1, 3)
            )
            keys["cleaning"] = {
                "duration": f"{dice.randint(1, 3)} h",
                "uses": {"operators": dice.randint(0, 1)},
                **dict(when),
            }
        if name.startswith("u") and dice.random() < 0.3:
            keys["service"] = {"duration": "2 h", "limit": 3, "uses": {"operators": dice.randint(0, 1)}}
    spec["equipment"]["drain"] = {}
    for name, keys in spec["materials"].items():
        if name.endswith("0"):
            keys["initial"] = "unlimited"
        elif dice.random() < 0.4:
            keys["discard"] = dice.choice([{}, {"equipment": "drain", "duration": "2 h"}])
    for task in spec["tasks"].values() if dice.random() < 0.7 else ():
        if dice.random() < 0.5 and not any(isinstance(f, dict) and "after" in f for f in task["outputs"].values()):
            task["failure"] = dice.choice([0, 0.2])
            task["variants"] = [
                {"probability": 0.6},
                {"probability": 0.4, "duration": "3 h", "yield": dice.choice([1, 0.5, 1.5])},
            ]
    for demand in spec["demands"]:
        demand["amount"] *= 4
        demand.pop("due", None)
    return spec


def batch_of(runs):
    """Each run is (deck, seconds, sources, destinations)."""
    return {
        "format": 1,
        "runs": [
            {
                "name": f"run-{number:03}",
                "order": "screen",
                "deck": deck,
                "status": "passed",
                "seconds": seconds,
                "plates": [{"name": name, "role": "source"} for name in sources]
                + [{"name": name, "role": "destination"} for name in destinations],
            }
            for number, (deck, seconds, sources, destinations) in enumerate(runs, start=1)
        ],
    }


def tangled_campaign(dice, runs):
    """A batch whose runs share plates at random, and a lab that is short of everything."""
    racks, targets = [f"R{n}" for n in range(2 + runs // 3)], [f"D{n}" for n in range(2 * runs)]
    batch = batch_of(
        (
            dice.choice(["star", "star", "echo"]),
            dice.uniform(100, 1500),
            dice.sample(racks, dice.randint(1, 2)),
            dice.sample(targets, dice.randint(1, 3)),
        )
        for _ in range(runs)
    )
    lab = {
        "operators": dice.randint(1, 2),
        "hotel": dice.choice([0, 3, 6, 10, 30]),
        "thaw": "30 min",
        "max_open": "5 min",
        "robots": {name: {"deck": name[:4], "load": "2 min", "unload": "1 min"} for name in ("star1", "star2", "echo")},
        "sealer": {"duration": "40 s"},
        "centrifuge": {"duration": "3 min"},
    }
    return batch, lab


def working_lab(dice, runs):
    """A tangled campaign with stops, some long runs, working hours and limits on the time out of the store."""
    batch, lab = tangled_campaign(dice, runs)
    for run in batch["runs"]:
        run["seconds"] *= dice.choice([1, 1, 1, 1, 5, 40 if runs < 8 else 2])
        times = sorted(dice.uniform(0, run["seconds"]) for _ in range(dice.choice([0, 0, 1, 3])))
        run["stops"] = [{"at": at, "kind": dice.choice(["dissolve", "shake", "reload", "part"])} for at in times]
    lab["start"] = f"2027-03-0{dice.randint(1, 7)} {dice.choice(['06:00', '08:00', '15:30'])}"
    lab |= dice.choice([{}, {"hours": ["08:00-18:00"]}, {"hours": ["08:30-12:00", "13:00-17:00"]}])
    lab |= dice.choice([{}, {"days": ["Mon", "Tue", "Wed", "Thu", "Fri"]}])
    if max(run["seconds"] for run in batch["runs"]) < 8000:
        lab |= dice.choice([{}, {"max_out": "4 h"}, {"max_out": "30 h"}])
    if dice.random() < 0.3:
        del lab["max_open"]
    return batch, lab
