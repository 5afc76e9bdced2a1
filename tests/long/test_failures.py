"""A call that fails changes nothing and names its one cause. One that hangs holds up no other."""

from checks import assert_kept
from host import NOBODY, SCHED_TT, fixed

TIMING = "--budget 2ms --period 5ms"
HELD = "3f2b8c1e-5d47-4a90-b6e3-7c1d9e0a4f58"
AGENT = "$(pgrep -x tt-vmd)"


def fail_agents_calls(lab, options):
    """Returns the process to kill when they are to work again."""
    tracer = lab.spawn(f"strace -qf -o /dev/null {options} -p {AGENT}")
    lab.run(f"while grep -q 'TracerPid:.0' /proc/{AGENT}/status; do sleep 0.005; done")
    return tracer


def test_a_domain_that_libvirt_has_locked_holds_up_no_other(lab):
    for name in ("stuck", "vm"):
        lab.start_vm(name)
    with lab.locked_by_libvirt("stuck"):
        waiter = lab.spawn("tt-vm add $(virsh domuuid stuck) --budget 1ms --period 5ms")
        lab.run("sleep 0.3")
        assert lab.seconds(f"tt-vm add vm {TIMING}; {NOBODY} tt-vm status stuck; tt-vm remove vm"
                           ) < 2
        assert lab.thread(waiter).state == "S"
    lab.wait_until(lambda: "stuck" in lab.vms())


def test_what_libvirt_has_half_written_is_taken_back(lab):
    lab.start_vm("vm")
    for command in (f"add vm {TIMING}", "update vm --budget 1ms", "remove vm"):
        before = lab.all_about("vm")
        # libvirt changes the running VM first, and then cannot save the definition.
        lab.run("mount --bind -o ro /etc/libvirt/qemu /etc/libvirt/qemu")
        try:
            lab.fails(f"tt-vm {command}", 1, "Read-only file system")
        finally:
            lab.run("umount /etc/libvirt/qemu")
        lab.tt_vm("status vm")
        assert lab.all_about("vm") == before
        lab.tt_vm(command)


def test_a_thread_that_cannot_be_bound_is_named_with_the_fix(lab):
    lab.start_vm("vm", vcpus=2)
    second = lab.vcpu_threads("vm")[1]
    uuid = lab.run("virsh domuuid vm")
    lab.api("reserve", uuid=uuid, vcpus=2, policy={"budget": 2, "period": 5})
    lab.run(f"chrt -d -T 100000 -P 100000000 -p 0 {second}")
    before = lab.all_about("vm")
    lab.fails(f"tt-vm add vm {TIMING}", 1,
              f"vCPU 1: thread {second} is SCHED_DEADLINE; run 'chrt -o -p 0 {second}' first")
    assert lab.all_about("vm") == before and lab.vms()[uuid]["state"] == "held"
    lab.run(f"chrt -o -p 0 {second}; tt-vm add vm {TIMING}")

    for tid, words in ((2, "is a kernel thread"), (second, "bound already, to task 'vm/vcpu1'")):
        reply = lab.api("run", tid=tid, policy={"budget": 1, "period": 10})
        assert words in reply["error"]["message"]


def test_a_tid_is_read_in_the_callers_namespace(lab):
    inside = ("sleep 999 & tt-vm submit --budget 1s --deadline 9s --pid $! >/dev/null; "
              "cut -d' ' -f1,41 /proc/$!/stat; tt-vm submit --budget 1ms --deadline 1s --pid 99")
    result = lab.fails(f'unshare --pid --fork --mount-proc sh -c "{inside}"'.replace("$", r"\$"),
                       2, "there is no thread 99")
    assert result.stdout == f"2 {SCHED_TT}\n"


def test_a_thread_that_has_only_the_same_number_is_not_bound(lab):
    first = lab.spawn("sleep 999")
    result = lab.attempt(f"""pkill -STOP -x tt-vmd
        tt-vm submit --budget 1s --deadline 9s --pid {first} & asker=$!
        until grep -q unix_stream /proc/$asker/wchan; do sleep 0.01; done
        kill {first}; while [[ -e /proc/{first} ]]; do sleep 0.01; done; sleep 0.02
        echo {first - 1} >/proc/sys/kernel/ns_last_pid; sleep 999 &
        pkill -CONT -x tt-vmd; wait $asker""")
    assert result.returncode == 2 and "belongs to another thread" in result.stderr
    assert lab.thread(first).policy == 0 and not lab.tasks()


def test_lost_kernel_events_are_reported_and_a_clock_step_among_them_is_found(lab):
    lab.configure(slot="100us", tai={})
    lab.run_task("--budget 1slot --period 2slots --reports-completion")
    with lab.paced():
        lab.run("pkill -STOP -x tt-vmd; phc_ctl -q CLOCK_REALTIME adj 0.013\n"
                "sleep 0.3; pkill -CONT -x tt-vmd")
    lab.wait_until(lambda: "overflowed" in lab.log() and "stepped" in lab.log())


def test_a_realignment_that_fails_loses_nothing(lab):
    lab.configure(tai={})
    lab.load([{"name": "table", "core": 3, "budget": 1, "period": 5}])
    lab.api("reserve", uuid=HELD, policy={"budget": 1, "period": 10})
    promises, dump = [lab.run_task(fixed(2, 0, 2, 5))], lab.tt_vm("dump")
    lab.run("phc_ctl -q CLOCK_REALTIME adj 0.013")
    lab.wait_until(lambda: "stepped" in lab.log())
    # The schedule stops, and then does not start.
    tracer = fail_agents_calls(
        lab, "-P /sys/kernel/ssm/state -e trace=write -e inject=write:error=ENOMEM:when=2+")
    lab.fails("tt-vm realign", 1, "not back yet")
    # strace counts each thread's calls apart, so this has to be a change that the same one makes.
    lab.fails("tt-vm run --budget 1ms --period 10ms -- true", 1, "not back yet")
    lab.run(f"kill {tracer}")
    lab.wait_until(lambda: "realigned" in lab.log())
    assert lab.tt_vm("dump") == dump and lab.vms()[HELD]["state"] == "held"
    assert_kept(lab.trace(), promises)


def test_followers_leave_room_for_a_reader(lab):
    follow = '{"version": 1, "method": "events"}'
    lab.run(f"""echo '{follow}' >/tmp/follow; for i in {{1..33}}; do
            {NOBODY} socat -,ignoreeof UNIX:/run/tt-vm/agent.sock </tmp/follow >>/tmp/answers &
            until (($(wc -l </tmp/answers) == i)); do sleep 0.005; done 2>/dev/null
        done""")
    assert lab.run("grep -c 'too many clients are following' /tmp/answers") == "25"
    lab.run(f"{NOBODY} tt-vm list")
