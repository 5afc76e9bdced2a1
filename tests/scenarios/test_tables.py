"""Offline tables: plan, load, bind by name, migration, switching and dumping."""

import json

from checks import assert_kept, assert_never_on_two_cores, assert_pattern
from host import BOUND, entry
from judge import LIMIT_NS
from programs import EXAMPLES, schema_errors
from slot_trace import Promise


def bind_spinners(lab, names):
    return {lab.run_task(f"--task {name}").tid: name for name in names}


def test_the_planned_example_runs_in_order_with_a_vm_and_processes(lab):
    lab.configure(slot="1us", housekeeping=True)
    lab.put("pipeline.json", (EXAMPLES / "workloads/pipeline.json").read_text())
    lab.run("tt-vm plan /out/pipeline.json | tt-vm load -")
    names = bind_spinners(lab, ["sense", "act", "logger"])
    lab.start_vm("vm", "task='filter'")
    vcpu, = lab.promises("vm")
    trace = lab.trace()
    assert_kept(trace, [vcpu, *map(Promise.from_listing, lab.tasks().values())])
    tids = {name: tid for tid, name in names.items()}
    sense, middle, act = (
        {((start + end) // 2 - trace.epoch_ns) % 10**7 for core in (2, 3)
         for start, end in trace.runs_of(tid, core).within(*trace.span(trace.between()))}
        for tid in (tids["sense"], vcpu.tid, tids["act"]))
    assert max(sense) < min(middle) and max(middle) < min(act)

    lab.fails("tt-vm run --task filter -- true", 3, "taken by vCPU 0 of 'vm'")
    lab.fails("tt-vm run --task nothing -- true", 2, "none named 'nothing'")
    lab.fails(f"tt-vm load {lab.put('none.json', lab.table([]))}", 3, "vCPU 0 of 'vm' is bound")
    lab.run("virsh destroy vm")
    assert lab.tasks()["filter"]["tid"] is None
    lab.run("tt-vm run --task filter -- true")


def test_tasks_swap_cores_at_a_boundary_and_never_run_on_two(lab):
    # On a stock kernel a move takes 2% of a turn of two slots, which is all that the judge allows.
    turn = 3 if lab.stock else 2
    lab.load([{"name": name, "period": 2 * turn + 1,
               "jobs": [entry(first, 0, turn), entry(second, turn, turn)]}
              for name, first, second in (("a", 2, 3), ("b", 3, 2))])
    lab.start_vm("vm", "task='a'")
    symbols = {lab.promises("vm")[0].tid: "a", **bind_spinners(lab, "b")}
    trace = lab.trace()
    for tid in symbols:
        assert_never_on_two_cores(trace, tid)
    # On a stock kernel each core's helper may first have to wait for the other's.
    limit_ns = LIMIT_NS * (2 if lab.stock else 1)
    assert_pattern(trace, 2, symbols, "a" * turn + "b" * turn + ".", limit_ns=limit_ns)
    assert_pattern(trace, 3, symbols, "b" * turn + "a" * turn + ".", limit_ns=limit_ns)


def test_a_new_table_takes_over_whole_at_a_cycle_boundary(lab):
    lab.load([{"name": "a", "period": 10, **entry(2, 0, 6)},
              {"name": "b", "period": 5, **entry(3, 1, 3)},
              {"name": "c", "period": 10, **entry(2, 7, 1)}])
    symbols = bind_spinners(lab, "abc")
    outsider = lab.run_task("--budget 1slot --period 20slots --cores 3")
    with lab.tracing(0.06) as recording:
        lab.run("sleep 0.035")
        lab.put("big.json", lab.table([{"name": "a", "budget": 10, "period": 10}]))
        lab.fails("tt-vm load /out/big.json", 3, "big.json: task 'a' does not fit")
        switch = lab.load([{"name": "a", "period": 5, **entry(3, 0, 2)},
                           {"name": "b", "period": 10, **entry(2, 0, 8)}])["start"]
    trace = recording.trace
    assert switch % 10 == 0
    before, after = range(trace.first, switch), range(switch, trace.end)
    # After its last slot, c is an ordinary thread on another CPU.
    staying = {tid: name for tid, name in symbols.items() if name != "c"}
    assert_pattern(trace, 2, symbols, "aaaaaa.c..", before[:-2])
    assert set(trace.picture(2, symbols, before[-2:])) == {"."}
    assert_pattern(trace, 3, staying, ".bbb.", before)
    assert_pattern(trace, 2, staying, "bbbbbbbb..", after)
    assert_pattern(trace, 3, staying, "aa...", after)
    assert not any("c" in trace.picture(core, symbols, after) for core in (2, 3))
    assert_kept(trace, [outsider])
    assert [lab.thread(tid).policy for tid in symbols] == [BOUND, BOUND, 0]


def test_a_dump_is_a_file_that_load_accepts(lab):
    lab.load([{"name": "a", "period": 10, "jobs": [entry(2, 0, 2), entry(3, 5, 2)]},
              {"name": "b", "budget": 3, "period": 20, "background": True}])
    lab.run_task("--budget 14slots --period 20slots --name process")
    dump = lab.tt_vm("dump")
    assert not schema_errors(dump, "workload.schema.json")
    assert [task["name"] for task in dump["tasks"]] == ["a", "b", "process"]
    ids = {name: task["task_id"] for name, task in lab.tasks().items()}
    lab.run("tt-vm dump >/tmp/dump.json; tt-vm load /tmp/dump.json; tt-vm simulate /tmp/dump.json")
    assert lab.tt_vm("dump") == dump
    assert {name: task["task_id"] for name, task in lab.tasks().items()} == ids

    lab.reset()
    lab.run(f"tt-vm load {lab.put('dump.json', json.dumps(dump))}")
    assert lab.tt_vm("dump") == dump


def test_a_vm_takes_its_own_tasks_back_from_a_loaded_dump(lab):
    lab.start_vm("vm", "budget='9ms' period='10ms'", vcpus=2)
    dump = lab.tt_vm("dump")
    lab.run("tt-vm dump >/tmp/dump; virsh destroy vm; tt-vm load /tmp/dump; virsh start vm")
    assert [promise.tid for promise in lab.promises("vm")] == lab.vcpu_threads("vm")
    assert lab.tt_vm("dump") == dump
    lab.fails("tt-vm update vm --budget 1ms", 3, "the loaded table has a task 'vm/vcpu0'")


def test_a_table_for_another_host_is_not_loaded(lab):
    lab.put("events.json", (EXAMPLES / "workloads/events.json").read_text())
    lab.fails("tt-vm load /out/events.json", 2,
              "events.json: slot: the file has slots of 1us, which is no multiple of this host")
    lab.load([{"name": "a", "budget": 1, "period": 5}], "--dry-run")
    assert not lab.tasks()
