"""Whoever wakes pays for it, so neither a storm nor a crowd of sleepers costs a neighbour time."""

import shutil
from pathlib import Path
from statistics import mean

import pytest
from checks import assert_kept, assert_within_tokens
from fine_time import US, dispatch_us, limit_ns, read_record, start_answering, use_short_slots
from host import NAP, UNLOAD
from judge import LIMIT_NS, LIMIT_ON_ONE_CPU_NS
from programs import TOP, output_of
from slot_trace import Promise
from window_judge import account

BUDGET_US, PERIOD_US = 1500, 7500
FIXED_WINDOW = f"--deadline {BUDGET_US}us"
TRACED_PERIODS = 4
# After these, Linux's tick has the same place in the period again. So it cancels out of a mean.
COUNTED_PERIODS = 8
# Of a period's work, on average. A step of count-work takes 2 us.
MOST_LOSS_US = 4


class Neighbour:
    """It counts its work on a single CPU, at first with no other task."""

    def __init__(self, lab, options=""):
        self._lab = lab
        use_short_slots(lab)
        self._promise = lab.run_task(f"--budget {BUDGET_US}us --period {PERIOD_US}us {options}",
                                     f"count-work /tmp/work {PERIOD_US}")
        self._steps_alone = mean(self._count_steps())

    def _count_steps(self):
        """In each of the next periods. Even an idle tracepoint would add half to a switch."""
        first, last = map(int, self._lab.run(f"""{NAP}; cd /sys/kernel/ssm
            now() {{ echo $(($(<epoch_ns) + $(<slot) * 1000)); }}
            lab-trace disable
            nap 0.01; now; nap {(COUNTED_PERIODS + 2) * PERIOD_US / 1e6}; now; nap 0.001
            lab-trace prepare""").split())
        steps = [steps for start, steps in read_record(self._lab, "work")
                 if first <= start < last - 2 * PERIOD_US * US]
        assert len(steps) >= COUNTED_PERIODS
        return steps[:COUNTED_PERIODS]

    def observe(self, ending):
        """Counts, traces, and then runs the script. Returns the trace and the slots before that."""
        self._losses = [BUDGET_US * (1 - n / self._steps_alone) for n in self._count_steps()]
        with self._lab.tracing(pace=1000) as recording:
            self._lab.run(f"sleep {TRACED_PERIODS * PERIOD_US}e-6; lab-trace mark ending; {ending}")
        self._traced = recording.trace, recording.trace.between("start", "ending")
        return self._traced

    def assert_lost_nothing(self):
        (trace, numbers), usual, worst = self._traced, mean(self._losses), max(self._losses)
        print(f"the neighbour lost {usual:.1f} us of work in a period, and at most {worst:.1f} us")
        assert usual < MOST_LOSS_US and worst * US < LIMIT_ON_ONE_CPU_NS, "it did less work"
        assert_kept(trace, [self._promise], numbers, limit_ns(self._lab))


def turns_of(trace, promise):
    return trace.runs_of(promise.tid, promise.core).count(*trace.span(trace.between()))


@pytest.mark.parametrize("dispatches, period, nap, work", [
    (50, 1000, 90, 40), (50, 1000, 10, 0), (3, 100, 10, 0)])
def test_a_storm_of_wake_ups(single_cpu, dispatches, period, nap, work):
    """Three dispatches are the least that a wake-up is charged."""
    lab, budget = single_cpu, dispatches * dispatch_us(single_cpu)
    neighbour = Neighbour(lab)
    storm = start_answering(lab, f"--trigger event --budget {budget}us --period {period}us",
                            f"nap {nap} {work}")
    trace, numbers = neighbour.observe(f"kill -KILL {storm.tid}")
    assert_within_tokens(trace, [storm], numbers, LIMIT_ON_ONE_CPU_NS)
    assert turns_of(trace, storm) > 100
    neighbour.assert_lost_nothing()


def test_a_storm_from_another_cpu(lab):
    use_short_slots(lab, cores=[2])
    neighbour = lab.run_task("--budget 3ms --period 7ms")
    storm = start_answering(lab, "--trigger event --budget 300us --period 1ms", "post 10 0")
    trace = lab.trace(0.03)
    assert_within_tokens(trace, [storm])
    assert turns_of(trace, storm) > 100
    # In all its turns together, and not in each.
    total = account(trace, [neighbour], trace.between(), LIMIT_NS)
    print(f"timing: {total}")
    assert total.due >= 3 * neighbour.budget * US and total.worst_loss < LIMIT_NS


@pytest.mark.parametrize("trigger", ["event", "time"])
def test_a_crowd_of_threads_whose_timers_expire_in_its_turn(single_cpu, trigger):
    lab, count = single_cpu, 64
    neighbour = Neighbour(lab, FIXED_WINDOW)
    pid = lab.spawn(f"tt-vm run --trigger {trigger} --budget 60us --period {PERIOD_US}us "
                    f"--thread {','.join(['sleeper'] * count)} -- "
                    f"answer /tmp/answers clock {PERIOD_US} 20 300 {count}")

    def whole_crowd():
        bound = [task for task in lab.tasks().values() if task.get("tid") and task["budget"] == 60]
        return len(bound) == count and list(map(Promise.from_listing, bound))

    lab.run("sleep 0.05")
    crowd = lab.wait_until(whole_crowd)
    trace, _ = neighbour.observe(f"kill -KILL {pid}")
    neighbour.assert_lost_nothing()
    assert all(turns_of(trace, sleeper) >= TRACED_PERIODS - 1 for sleeper in crowd)


@pytest.mark.both_dispatchers
@pytest.mark.parametrize("trigger", ["event", "time"])
def test_a_crowd_of_halting_vcpus_whose_timers_expire_in_its_turn(single_cpu, trigger):
    lab, count = single_cpu, 8
    neighbour = Neighbour(lab, FIXED_WINDOW)
    lab.start_vm("vm", f"trigger='{trigger}' budget='400us' period='{PERIOD_US}us'", count,
                 guest="halt")
    vcpus = lab.promises("vm")

    def halts():
        return int(lab.run("cat /sys/kernel/debug/kvm/*/halt_exits"))

    lab.wait_until(lambda: halts() > 5 * count)
    before = halts()
    trace, _ = neighbour.observe("kill -STOP $(</run/libvirt/qemu/vm.pid)")
    neighbour.assert_lost_nothing()
    assert halts() - before > 2 * TRACED_PERIODS * count
    assert all(turns_of(trace, vcpu) >= TRACED_PERIODS - 1 for vcpu in vcpus)
    lab.run("kill -KILL $(</run/libvirt/qemu/vm.pid)")


def assert_masked_timers_cost_nothing(lab, neighbour):
    lab.start_vm("vm", f"budget='400us' period='{PERIOD_US}us'", 8, guest="masked")
    lab.wait_until(lambda: int(lab.run("cat /sys/kernel/debug/kvm/*/halt_exits")) >= 8)
    neighbour.observe("kill -KILL $(</run/libvirt/qemu/vm.pid)")
    neighbour.assert_lost_nothing()


@pytest.mark.both_dispatchers
def test_a_crowd_of_vcpus_whose_periodic_timers_never_wake_them(single_cpu):
    lab = single_cpu
    # The very first vCPUs that the modules see must be no exception.
    lab.stop_agent()
    lab.run(UNLOAD)
    assert_masked_timers_cost_nothing(lab, Neighbour(lab, FIXED_WINDOW))


@pytest.mark.stock_only
def test_the_same_crowd_if_kvm_is_loaded_last(single_cpu):
    lab = single_cpu
    modules = Path(output_of(TOP / "tests/lab/stock-kernel")) / "root"
    for name in "kvm.ko", "kvm-amd.ko":
        shutil.copy(modules / name, lab.out)
    lab.stop_agent()
    lab.run(f"{UNLOAD}; rmmod exit_after_injection kvm_amd kvm; modprobe ssm")
    lab.run("for name in /out/kvm{,-amd} /lab/exit_after_injection; do insmod $name.ko; done")
    assert_masked_timers_cost_nothing(lab, Neighbour(lab, FIXED_WINDOW))
