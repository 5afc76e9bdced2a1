"""`after` between any two periods, judged on simulated timelines."""

import json
import random
import re
from fractions import Fraction

from programs import simulate, tt_vm, workload

SLOTS = 3000
PERIODS = {"10ms": 10, "15ms": 15, "20ms": 20, "21ms": 21, "35ms": 35, "30Hz": Fraction(100, 3),
           "60Hz": Fraction(50, 3), "70Hz": Fraction(100, 7)}


def jobs_of(planned, period, result):
    """For each period: its start, its window's opening, and the slots in which the job ran."""
    ran = sorted(slot for timeline in result["timeline"].values()
                 for slot, name in enumerate(timeline) if name == planned["name"])
    budget = planned["budget"]
    return [(int(k * period), int(k * period) + planned["offset"], ran[k * budget:][:budget])
            for k in range(len(ran) // budget)]


def test_the_order_holds_when_periods_begin_together_and_no_result_is_older_than_noted():
    rng, notes = random.Random(5), 0
    for _ in range(40):
        names = rng.choices(list(PERIODS), k=2)
        periods = [Fraction(PERIODS[name]) for name in names]
        tasks = [{"name": "sense", "budget": rng.randint(1, 4), "period": names[0]},
                 {"name": "act", "budget": rng.randint(1, 4), "period": names[1],
                  "after": ["sense"]},
                 {"name": "other", "budget": 3, "period": 14}]
        outcome = tt_vm("plan", "-", stdin=json.dumps(workload(tasks, cores=[1, 2], slot="1ms")))
        plan = json.loads(outcome.stdout)
        result = simulate(plan, SLOTS)
        sensed, acted = (jobs_of(plan["tasks"][i], periods[i], result) for i in range(2))
        ends = {start: ran[-1] for start, _, ran in sensed}
        together = [(ends[start], ran[0]) for start, _, ran in acted if start in ends]
        assert len(together) > 3 and all(end < begin for end, begin in together)

        note = re.search(r"'act' follows 'sense' directly only .* at most (\d+)ms", outcome.stderr)
        assert bool(note) == ((max(periods) / min(periods)).denominator > 1)
        if note:
            oldest = max(opens - max(opened for _, opened, ran in sensed if ran[-1] < opens)
                         for _, opens, _ in acted[:-2])
            assert oldest <= int(note[1])
            window = plan["tasks"][0]["deadline"]
            promised = max(opens - max(at for _, at, _ in sensed if at + window <= opens)
                           for _, opens, _ in acted[:-2])
            assert int(note[1]) - 1 <= promised <= int(note[1])
            notes += 1
    assert notes > 20
