"""A disk that hangs keeps the agent from nothing else."""

from contextlib import contextmanager

from host import entry, fixed

FOLDER = "/var/lib/tt-vm"
TASKS = [{"name": "cycle", "period": 5, "jobs": [entry(2, 0, 2)]}]


@contextmanager
def hung_folder(lab):
    """A FUSE server that reads no request is such a disk. Its end fails what has waited."""
    server = lab.run(f"""exec 3<>/dev/fuse
        mount -ic -t fuse -o fd=3,rootmode=40000,user_id=0,group_id=0 hung {FOLDER}
        sleep 9999 &>/dev/null & echo $!; exec 3<&-""")
    try:
        yield
    finally:
        lab.run(f"umount -lc {FOLDER}; kill {server}")


def assert_answers(lab):
    lab.run(f"timeout 2 tt-vm run {fixed(3, 0, 1, 5)} -- true; timeout 2 tt-vm status")


def test_saving_a_table(lab):
    table = lab.put("table.json", lab.table(TASKS))
    with hung_folder(lab):
        loading = lab.spawn(f"tt-vm load {table}", "/tmp/load")
        lab.wait_until(lambda: "cycle" in lab.run("timeout 2 tt-vm list"))
        assert_answers(lab)
        lab.run(f"timeout 20 tail -s 0.1 --pid={loading} -f /dev/null")
        assert f"the disk that has {FOLDER} does not answer" in lab.run("cat /tmp/load")
        lab.run(f"timeout 2 tt-vm load {table}")
    lab.wait_until(lambda: "cycle" in lab.attempt(f"cat {FOLDER}/table.json").stdout)


def test_reading_the_saved_table(lab):
    lab.load(TASKS)
    lab.stop_agent()
    # Reading a pipe hangs until somebody writes, and then goes on as a disk would.
    lab.run(f"""echo stopped >/sys/kernel/ssm/state
        mv {FOLDER}/table.json /tmp; mkfifo {FOLDER}/table.json""")
    lab.run("rm /run/tt-vm/agent.sock; tt-vmd >/dev/null 2>>/var/log/tt-vmd.log &\n"
            "timeout 20 sh -c 'until tt-vm status; do sleep 0.1; done'")
    assert_answers(lab)
    assert "does not answer" in lab.log() and not lab.tasks()
    lab.run(f"cat /tmp/table.json >{FOLDER}/table.json")
    lab.wait_until(lambda: "cycle" in lab.tasks())


def test_writing_the_log(lab):
    lab.stop_agent()
    lab.run("""mkfifo /tmp/log; exec 3<>/tmp/log; rm /run/tt-vm/agent.sock
        dd if=/dev/zero of=/tmp/log bs=4096 oflag=nonblock 2>/dev/null || :
        tt-vmd >/dev/null 2>&3 & exec 3<&-
        timeout 20 sh -c 'until tt-vm status; do sleep 0.1; done'""")
    assert_answers(lab)
    lab.run("grep -aqm1 \"admitted: 'true/\" /tmp/log")


def test_the_agents_code_is_locked_in_memory(lab):
    sizes = lab.run("""awk '/^[0-9a-f]+-/ {code = $2 ~ /x/ && $6 ~ /tt-vmd|libc[.]|libxml2/}
        code && /^(Size|Rss):/ {printf "%s ", $2} code && /^VmFlags:/ {print / lo /}' \
        /proc/$(pgrep -x tt-vmd)/smaps""")
    rows = [row.split() for row in sizes.splitlines()]
    assert len(rows) == 3 and all([size, "1"] == rest for size, *rest in rows)
