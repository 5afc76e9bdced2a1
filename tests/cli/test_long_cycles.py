"""Refusals where the periods take too long to repeat: each claims only what is known."""

import json

import pytest
from programs import tt_vm, workload


def fixed(name, budget, period, offset=0, **more):
    return {"name": name, "budget": budget, "period": period, "offset": offset, "deadline": budget,
            **more}


# Each has its own 100 us of every millisecond. A fourth is beyond what the test can check.
APART = [fixed(f"t{i}", 100, f"{period}ms", 100 * i, core=1)
         for i, period in enumerate([101, 103, 107])]
FOURTH = fixed("new", 100, "109ms", 300)
FULL = {"name": "full", "budget": "99.95ms", "period": "100ms", "core": 2}


def refusal(command, tasks, cores):
    result = tt_vm(command, "-", stdin=json.dumps(workload(tasks, slot="1us", cores=cores)))
    assert result.returncode == 3, result.stderr
    return result.stderr


@pytest.mark.parametrize("tasks, words", [
    ([{"name": "c", "budget": 5000, "period": 60007, "core": 1},
      fixed("b", 761, 4999, 3623, core=1), fixed("a", 4914, 33301, core=1)],
     "does not fit: at the worst moment, core 1 would have to do "),
    ([fixed("a", 100, 70001), fixed("b", 100, 70003, 69000)],
     "200us of work between 31.640353s and 31.640552s of the timetable: 100us for 'a', 100us for"),
    ([fixed("a", 100, 70001), fixed("b", 100, 70003, 1000)],
     "due more than 2147.483647s into the timetable could not all be done by then; the core would "
     "be booked 0.1% for 'a', 0.1% for 'b';"),
])
def test_a_certain_clash_names_no_cycle_no_event_and_no_doubt(tasks, words):
    message = refusal("simulate", tasks, [1])
    assert words in message and "for 'a'" in message
    assert not [word for word in ("of every", "event", "may fit") if word in message]


@pytest.mark.parametrize("command", ["simulate", "plan"])
def test_a_refusal_says_that_offsets_were_ignored(command):
    message = refusal(command, [*APART, FOURTH], [1])
    assert "if all opened at once, it would have to do 200us of work within 100us" in message
    assert message.count("may fit") == 1 and "0.10% for 't0'" in message


@pytest.mark.parametrize("command", ["simulate", "plan"])
def test_the_doubt_about_one_core_is_told_with_the_reason_of_another(command):
    message = refusal(command, [*APART, FULL, FOURTH], [1, 2])
    assert "core 2 would be 100.04% booked: 99.95% for 'full'" in message
    assert "some placements may fit" in message
    certain = [{**FULL, "name": "a", "core": 1, "budget": "99.99ms"}, FULL, FOURTH]
    assert "may fit" not in refusal(command, certain, [1, 2])
