import json

import pytest

from cmrobot.basics.errors import InputError
from cmrobot.schedule.loading import load_process
from tests.schedule.processes import case, changed, job_shop, solved


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["horizn"], "1 h", "Did you mean 'horizon'"),
        (["horizon"], 12, "horizon: 12 has no unit"),
        (["time_step"], "0 h", "above zero"),
        (["objective"], "speed", "'makespan' or 'value'"),
        (["demands"], [], "nothing is asked for"),
        (["demands", 0, "material"], "P11", "demands[1].material: 'P11' is not in [materials]. Did you mean 'P1'"),
        (["demands", 0, "amount"], -1, "demands[1].amount"),
        (["demands", 0, "amount"], True, "demands[1].amount"),
        (["demands", 0, "amount"], float("nan"), "demands[1].amount"),
        (["materials", "feed", "initial"], "lots", 'a plain number, or "unlimited"'),
        (["materials", "feed", "initial"], None, "materials.feed.initial"),
        (["materials", "bulk1", "storage"], ["reacter"], "Did you mean 'reactor'"),
        (["materials", "bulk1", "discard"], {"equipment": "line1", "duration": "1 h"}, "Give disposal its own"),
        (["equipment", "line1", "cleaning"], {"duration": "1 h"}, "say when"),
        (["equipment", "line1", "service"], {"duration": "1 h", "limit": 0.5}, "past the service limit"),
        (["tasks", "pack1", "duration"], None, "no duration on line1"),
        (["tasks", "pack1", "duration"], "1e15 s", "Set a longer time_step"),
        (["tasks", "pack1", "equipment"], {}, "at least one piece"),
        (["tasks", "pack1", "equipment", "line1", "min_batch"], 400, "above max_batch"),
        (["tasks", "pack1", "uses"], {"crew": 1}, "'crew' is not in [resources]"),
        (["tasks", "pack1", "inputs", "bulk1"], "all", "tasks.pack1.inputs.bulk1"),
        (["tasks", "pack1", "outputs", "P1"], {"after": "4 h"}, "later than the task ends"),
        (["tasks", "pack1", "variants"], [{"probability": 0.5}], "add up to 0.5"),
    ],
)
def test_a_bad_file_gets_a_clear_message(path, value, words):
    with pytest.raises(InputError) as caught:
        load_process(changed(path, value))
    assert words in str(caught.value)


def test_json_reads_as_toml_does(tmp_path):
    path = tmp_path / "process.json"
    path.write_text(json.dumps(case("shared-tanks")), encoding="utf-8")
    assert load_process(path) == load_process(case("shared-tanks"))


def test_the_step_is_the_greatest_common_divisor_of_the_times():
    assert load_process(job_shop([[(0, 45), (1, 30)]])).step_seconds == 900
    assert load_process(job_shop([[(0, 45), (1, 30)]], max_hold="10 min")).step_seconds == 300


def test_times_between_steps_are_rounded_to_the_safe_side_and_the_result_says_so():
    spec = changed(["tasks", "pack1", "duration"], "130 min")
    spec["materials"]["bulk1"]["max_hold"] = "110 min"
    assert load_process(spec).materials["bulk1"].max_hold == 1
    result = solved(spec)
    assert result["makespan_h"] == 8
    assert "bulk1, pack1 fall between time steps" in result["notes"][0]
