"""What needs CPUs that really run at once. Only order and ownership are judged, never time."""

from checks import assert_never_on_two_cores, assert_owned
from host import entry


def test_threads_that_swap_cores_run_on_one_at_a_time_and_in_their_own_turns(wall_clock):
    lab = wall_clock
    lab.configure(slot="2ms")
    lab.load([{"name": "a", "period": 5, "jobs": [entry(2, 0, 2), entry(3, 2, 2)]},
              {"name": "b", "period": 5, "jobs": [entry(3, 0, 2), entry(2, 2, 2)]}])
    lab.start_vm("vm", "task='a'")
    symbols = {lab.promises("vm")[0].tid: "a", lab.run_task("--task b").tid: "b"}
    trace = lab.trace_turns(max(symbols), 300)
    for tid in symbols:
        assert_never_on_two_cores(trace, tid)
        assert trace.time_on(tid, 2) and trace.time_on(tid, 3)
    # On a stock kernel a thread runs on into the next turn until it has reached its gate.
    if lab.stock:
        return
    assert_owned(trace, 2, symbols, "aabb.")
    assert_owned(trace, 3, symbols, "bbaa.")


def test_of_20_simultaneous_requests_for_room_that_holds_5_exactly_5_win(wall_clock):
    lab = wall_clock
    lab.run("""touch /tmp/refused; exec 9>/tmp/gate; flock 9
        for i in {1..20}; do
            (flock --shared /tmp/gate true; tt-vm run --budget 3slots --period 20slots \\
                --offset 4slots --cores 2 -- sleep 999 || echo $? >>/tmp/refused) &>/dev/null 9>&- &
        done
        until (($(grep -c -- '-> FLOCK' /proc/locks) == 20)); do sleep 0.05; done""")
    lab.wait_until(lambda: len(lab.tasks()) + len(lab.run("cat /tmp/refused").split()) == 20, 60)
    assert len(lab.tasks()) == 5 and lab.run("cat /tmp/refused").split() == ["3"] * 15
