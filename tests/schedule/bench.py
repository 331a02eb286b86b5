"""A lab's timetable, followed minute by minute from the JSON and the lab file. It uses nothing of cmrobot."""

import datetime
from collections import Counter
from itertools import pairwise

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
USUAL = {"dissolve": "10 min", "shake": "3 min", "add": "5 min", "reload": "3 min", "part": "1 min"}


def minutes(text):
    number, unit = text.split()
    return float(number) * {"s": 1 / 60, "min": 1, "h": 60}[unit]


def span(entry):
    return round(60 * entry["start_h"]), round(60 * entry["end_h"])


def is_working(lab, minute):
    """The lab starts on a date, and no shift passes midnight."""
    time = datetime.datetime.fromisoformat(lab["start"]) + datetime.timedelta(minutes=minute)
    shifts = (shift.split("-") for shift in lab.get("hours", ["00:00-24:00"]))
    return DAYS[time.weekday()] in lab.get("days", DAYS) and any(a <= f"{time:%H:%M}" < b for a, b in shifts)


def follow(batch, lab, result):
    """Asserts every rule of a lab that has operators, a thaw, a centrifuge and a sealer."""
    times = {task["task"]: span(task) for task in result["tasks"]}
    hands = Counter(minute for step in result["manual"] for minute in range(*span(step)))
    hands.update(m for name, time in times.items() if name.startswith(("spin", "seal", "put")) for m in range(*time))
    assert max(hands.values()) <= lab["operators"]
    assert all(is_working(lab, minute) for minute in hands)
    for unit in {task["equipment"] for task in result["tasks"]} - {None}:
        spans = sorted(span(task) for task in result["tasks"] if task["equipment"] == unit)
        assert all(first[1] <= second[0] for first, second in pairwise(spans))
    named = {task["task"]: task for task in result["tasks"]}
    for run in batch["runs"]:
        _run(run, lab, times, [step for step in result["manual"] if step["task"] == run["name"]], result["notes"])
        assert lab["robots"][named[run["name"]]["equipment"]]["deck"] == run["deck"]
    _plates(batch, lab, times, result)


def _run(run, lab, times, steps, notes):
    name, stops = run["name"], run.get("stops", [])
    (start, end), (sealing, _) = times[name], times[f"seal {name}"]
    assert [step["kind"] for step in steps] == ["load", *(stop["kind"] for stop in stops), "unload"]
    assert (span(steps[0])[0], span(steps[-1])[1]) == (start, end)
    worked = 0
    for (before, step), at in zip(pairwise(steps), [*(stop["at"] for stop in stops), run["seconds"]], strict=True):
        worked += span(step)[0] - span(before)[1]
        assert span(before)[1] <= span(step)[0] and 60 * worked >= at
        assert step["kind"] == "unload" or span(step)[1] - span(step)[0] == minutes(USUAL[step["kind"]])
    standing = 0 if any(name in note and "stand open" in note for note in notes) else worked - run["seconds"] / 60 - 1
    queue = sealing - end + minutes(lab["sealer"]["duration"]) * (len(run["plates"]) - 1)
    assert end <= sealing and max(0, standing) + queue <= minutes(lab.get("max_open", "9999 h")) + 1e-9
    if f"thaw {name}" in times:
        thaw, spin = times[f"thaw {name}"], times[f"spin {name}"]
        assert thaw[1] - thaw[0] == minutes(lab["thaw"])
        assert 0 <= spin[0] - thaw[1] <= 30 and 0 <= start - spin[1] <= 30


def _plates(batch, lab, times, result):
    """Each is in one place at a time, thawed for every run, and never out for too long."""
    for plate in {plate["name"] for run in batch["runs"] for plate in run["plates"]}:
        outings = sorted(span(each) for each in result["out_of_store"] if plate in each["plates"])
        assert all(first[1] <= second[0] for first, second in pairwise(outings))
        assert all(back - out <= minutes(lab.get("max_out", "9999 h")) for out, back in outings)
        runs = [(run["name"], each["role"]) for run in batch["runs"] for each in run["plates"] if each["name"] == plate]
        assert all(times[f"seal {first}"][1] <= times[second][0] for (first, _), (second, _) in pairwise(runs))
        uses = [[use for use in runs if out <= times[use[0]][0] < back] for out, back in outings]
        assert [use for each in uses for use in each] == runs
        for number, ((out, back), each) in enumerate(zip(outings, uses, strict=True)):
            (first, role), (last, _) = each[0], each[-1]
            assert out == times[f"thaw {first}" if number or role == "source" else first][0]
            assert back == times[f"put away {last}"][1] > times[f"seal {last}"][1]
    for moment in {wait["start_h"] for wait in result["waits"]}:
        assert sum(w["amount"] for w in result["waits"] if w["start_h"] <= moment < w["end_h"]) <= lab["hotel"]
