"""Every schedule of a tiny process, tried hour by hour. It reads the file's own keys and uses nothing of cmrobot."""

import itertools
import math
from collections import Counter


def hours(text):
    return int(text.split()[0])


def best(spec, most_states=math.inf):
    """The shortest makespan or the greatest value with whole amounts, or None if there is no schedule.

    Raises OverflowError if it meets more than `most_states` states in one hour.
    """
    horizon, for_value = hours(spec["horizon"]), spec.get("objective") == "value"
    finite = {name: keys for name, keys in spec["materials"].items() if keys.get("initial") != "unlimited"}
    # A state: one (material, hour made) for each unit in stock, the running batches, and what each demand still lacks.
    stock = tuple(sorted((name, 0) for name, keys in finite.items() for _ in range(keys.get("initial", 0))))
    states = {(stock, (), tuple(demand["amount"] for demand in spec["demands"]))}
    for now in range(horizon + 1):
        ends, following = [], set()
        for state in states:
            for stock, running, owed in _moves(spec, finite, now, horizon, *state):
                if not running and not any(owed):
                    ends.append(sum(finite[name].get("price", 0) for name, _ in stock))
                if all(now < made + hours(finite[name].get("max_hold", "99 h")) for name, made in stock):
                    ageless = ((name, made if "max_hold" in finite[name] else 0) for name, made in stock)
                    following.add((tuple(sorted(ageless)), running, owed))
            if len(following) > most_states:
                raise OverflowError
        if ends and not for_value:
            return now
        states = following
    return max(ends, default=None)


def _flow(keys):
    return keys if isinstance(keys, dict) else {"fraction": keys}


def _moves(spec, finite, now, horizon, stock, running, owed):
    stock = list(stock)
    for name, _, size, start, end, _ in running:
        for material, keys in spec["tasks"][name]["outputs"].items():
            if now == (start + hours(keys["after"]) if "after" in _flow(keys) else end):
                stock += [(material, now)] * (_flow(keys)["fraction"] * size)
    running = [batch for batch in running if batch[4] > now]
    free = [unit for unit in spec["equipment"] if all(batch[1] != unit for batch in running)]
    for chosen in itertools.product(*([None, *_starts(spec, unit, now, horizon)] for unit in free)):
        started = [batch for batch in chosen if batch]
        taken = Counter()
        for name, _, size, *_ in started:
            for material, keys in spec["tasks"][name]["inputs"].items():
                taken[material] += _flow(keys)["fraction"] * size * (material in finite)
        busy = sorted(running + started)
        loads = sum((Counter(spec["tasks"][batch[0]].get("uses", {})) for batch in busy), Counter())
        if any(load > _there(spec["resources"][resource], now) for resource, load in loads.items()):
            continue
        for given in itertools.product(*(range(amount + 1) for amount in owed)):
            gone, rest = Counter(taken), []
            for demand, amount in zip(spec["demands"], given, strict=True):
                gone[demand["material"]] += amount
            for unit in sorted(stock):
                gone[unit[0]] -= 1
                if gone[unit[0]] < 0:
                    rest.append(unit)
            lacking = tuple(amount - part for amount, part in zip(owed, given, strict=True))
            overdue = any(
                n and hours(d.get("due", "99 h")) <= now for n, d in zip(lacking, spec["demands"], strict=True)
            )
            if not overdue and all(amount <= 0 for amount in gone.values()) and _fits(spec, rest, busy):
                yield tuple(rest), tuple(busy), lacking


def _there(keys, now):
    """Hours are whole, and all on the first day."""
    if not isinstance(keys, dict):
        return keys
    return keys["count"] * any(int(shift[:2]) <= now < int(shift[6:8]) for shift in keys["hours"])


def _starts(spec, unit, now, horizon):
    for name, task in spec["tasks"].items():
        if unit in task["equipment"]:
            mode = task["equipment"][unit]
            end = now + hours(mode.get("duration", task["duration"]))
            largest = min(mode["max_batch"], spec["equipment"][unit].get("capacity", math.inf))
            for size in range(max(1, mode.get("min_batch", 0)), largest + 1) if end <= horizon else ():
                ways = [
                    itertools.combinations_with_replacement(
                        [(material, vessel) for vessel in spec["materials"][material]["storage"]],
                        keys["fraction"] * size,
                    )
                    for material, keys in task["inputs"].items()
                    if _flow(keys).get("throughout") and "storage" in spec["materials"][material]
                ]
                for feeds in itertools.product(*ways):
                    yield name, unit, size, now, end, sum(feeds, ())


def _fits(spec, stock, busy):
    fed = Counter(feed for batch in busy for feed in batch[5])
    amounts = Counter(name for name, _ in stock if "storage" in spec["materials"][name])
    amounts += Counter(name for name, _ in fed.elements())
    idle = [unit for unit in spec["equipment"] if all(batch[1] != unit for batch in busy)]
    choices = [[None, *(name for name in amounts if unit in spec["materials"][name]["storage"])] for unit in idle]
    for contents in itertools.product(*choices):
        room = {
            (name, unit): spec["equipment"][unit].get("capacity", 99) for name, unit in zip(contents, idle, strict=True)
        }
        if all(room.get(place, 0) >= amount for place, amount in fed.items()) and all(
            sum(size for (held, _), size in room.items() if held == name) >= amount for name, amount in amounts.items()
        ):
            return True
    return False
