"""The agent's event loop and its lanes, at work together under ThreadSanitizer."""

from host import NAMESPACE
from programs import BUILD

HELD = "3f2b8c1e-5d47-4a90-b6e3-7c1d9e0a4f58"
# Without io_sync=0, any write to a file or socket would count as a lock and hide races.
OPTIONS = "log_path=/tmp/race io_sync=0 verbosity=1"
# The agent reads only the newest metadata, so each change has to be noticed before the next.
FOR_THE_LANES = f"""
    tt-vm add vm --budget 1ms --period 10ms; tt-vm status vm; tt-vm update vm --budget 2ms
    tt-vm submit vm --budget 1ms --deadline 50ms; tt-vm capacity --period 10ms
    ! tt-vm update vm --budget 10ms
    socat -t 60 - UNIX:/run/tt-vm/agent.sock </out/burst-for-vm
    for change in 4:degraded 3ms:recovered; do
        virsh metadata vm {NAMESPACE} --live --key tt \\
            --set "<schedule budget='${{change%:*}}' period='10ms'/>"
        until (($(grep -c ${{change#*:}}: /var/log/tt-vmd.log) >= round)); do sleep 0.01; done
    done
    tt-vm remove vm"""
FOR_THE_LOOP = """
    tt-vm list; tt-vm status; tt-vm dump; tt-vm metrics; tt-vm load /out/table.json
    tt-vm run --budget 1ms --period 2ms --reports-completion -- control-loop 1 2
    tt-vm run --budget 1ms --period 10ms -- runtime daemon pool
    # Until it has its pool it is still forking, and pkill could miss it.
    until [[ $(ps -o nlwp= -C runtime) == *[2-9]* ]]; do sleep 0.005; done; pkill -x runtime
    for request in hold commit release; do
        socat -t 60 - UNIX:/run/tt-vm/agent.sock </out/$request
    done
    jq -c ".params.request_id = \\"$RANDOM\\"" /out/burst-for-thread |
        socat -t 60 - UNIX:/run/tt-vm/agent.sock"""


def test_no_data_race(lab):
    lab.install(BUILD / "threads/tt-vmd")
    lab.run(f"TSAN_OPTIONS='{OPTIONS}' lab-reset " + lab.put(
        "config.json", '{"version": 1, "slot": "1ms", "tai": {"on_step": "realign"}}'))
    lab.start_vm("vm")
    lab.put("table.json", lab.table([{"name": "t", "budget": 1, "period": 10}]))
    burst = {"budget": 1, "deadline": 50}
    lab.put_request("burst-for-vm", "submit", domain="vm", policy=burst, request_id="a")
    lab.put_request("burst-for-thread", "submit", tid=lab.spawn("sleep 999"), policy=burst)
    lab.put_request("hold", "reserve", uuid=HELD, policy={"budget": 1, "period": 10})
    for method in ("commit", "release"):
        lab.put_request(method, method, uuid=HELD)

    lab.spawn("tt-vm events --json", "/tmp/events")
    lab.run(f"""(until [[ -e /tmp/enough ]]; do {FOR_THE_LOOP}; done) >/tmp/loop &
        for round in 1 2; do {FOR_THE_LANES}; done
        tt-vm add vm --budget 1ms --period 10ms; virsh 'destroy vm; start vm'
        touch /tmp/enough; wait $!; phc_ctl -q CLOCK_REALTIME adj 0.013""")
    lab.wait_until(lambda: "realigned" in lab.run("cat /tmp/events"))

    report = lab.run("cat /tmp/race.*")
    assert "Running under ThreadSanitizer" in report
    assert "WARNING: ThreadSanitizer" not in report, report
    assert {"admitted", "refused", "removed", "loaded", "held", "degraded", "recovered",
            "overrun"} <= set(lab.run("jq -r .event /tmp/events").split())
