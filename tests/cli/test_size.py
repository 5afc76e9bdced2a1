"""`tt-vm size`, on a machine that has no agent."""

import functools
import itertools
import json
import math
import random
import resource
import textwrap
import xml.etree.ElementTree as ElementTree

import pytest
import reference
from host import domain_xml
from programs import BUILD, EXAMPLES, TOP, schema_errors, simulate, tt_vm, workload

PLANT = sorted((EXAMPLES / "plant").glob("*.xml"))
COARSE = {"version": 1, "slot": "1ms", "housekeeping": False}
FINE = {"version": 1, "slot": "1us", "housekeeping": {"period": "60ms"}}


@pytest.fixture
def size(tmp_path):
    """Takes the contents of the files, and gives the command's result."""
    def run(texts, config, *options, **more):
        files = [tmp_path / f"{number}.xml" for number in range(len(texts))]
        for file, text in zip(files, texts):
            file.write_text(text)
        (tmp_path / "config.json").write_text(json.dumps(config))
        return tt_vm("size", *files, "--config", tmp_path / "config.json", *options, **more)
    return run


def answer_of(result):
    assert result.returncode in (0, 3), result.stderr
    answer = json.loads(result.stdout)
    assert answer["fits"] == (result.returncode == 0)
    return answer


def places(answer):
    return {task["name"]: {**task, "host": number} for number, host in enumerate(answer["hosts"])
            for core in host["cores"] for task in core["tasks"]}


def plant_texts():
    return [path.read_text() for path in PLANT]


@functools.cache
def core_is_feasible(jobs):
    """By running the earliest deadline first, slot by slot. A job is (offset, D, budget, T)."""
    left = {}
    for slot in range(math.lcm(*(job[3] for job in jobs)) + 1):
        if any(due <= slot for due, _ in left):
            return False
        for number, (offset, deadline, budget, period) in enumerate(jobs):
            if slot % period == offset:
                left[slot + deadline, number] = budget
        if left:
            first = min(left)
            left[first] -= 1
            if not left[first]:
                del left[first]
    return True


def ways_to_run(vm, nr_cores):
    offset, deadline, budget, period = vm["job"]
    jobs = [vm["job"]]
    if vm["gang"]:
        jobs = [(start, budget, budget, period)
                for start in range(offset, offset + deadline - budget + 1)]
    return itertools.product(itertools.combinations(range(nr_cores), vm["vcpus"]), jobs)


def all_fit(vms, cores):
    if not vms:
        return True
    for chosen, job in ways_to_run(vms[0], len(cores)):
        after = [tuple(sorted((*jobs, job))) if core in chosen else jobs
                 for core, jobs in enumerate(cores)]
        if all(core_is_feasible(after[core]) for core in chosen) and all_fit(vms[1:], after):
            return True
    return False


def random_vm(rng):
    period = rng.choice([4, 6, 12])
    budget = rng.randint(1, period // 2)
    deadline = rng.randint(budget, period)
    vcpus = rng.choice([1, 1, 2])
    return {"job": (rng.randint(0, period - deadline), deadline, budget, period), "vcpus": vcpus,
            "gang": vcpus > 1 and rng.random() < 0.7}


def xml_of(number, vm):
    policy = "offset='{}ms' deadline='{}ms' budget='{}ms' period='{}ms'".format(*vm["job"])
    return domain_xml(f"vm{number}", policy + " gang='yes'" * vm["gang"], vm["vcpus"])


def test_small_sets_get_as_few_cores_as_brute_force_finds(size):
    rng, above_their_load = random.Random(1), 0
    for _ in range(60):
        vms = [random_vm(rng) for _ in range(rng.randint(2, 5))]
        answer = answer_of(size([xml_of(*each) for each in enumerate(vms)], COARSE, "--json"))
        fewest = next(n for n in itertools.count(1) if all_fit(vms, [()] * n))
        assert (answer["cores_needed"], answer["exact"]) == (fewest, True), vms
        load = sum(vm["vcpus"] * vm["job"][2] / vm["job"][3] for vm in vms)
        above_their_load += fewest > max(math.ceil(load), *(vm["vcpus"] for vm in vms))

        tasks = places(answer)
        for number, vm in enumerate(vms):
            own = [task for name, task in tasks.items() if name.startswith(f"vm{number}/")]
            offset, deadline, budget, period = vm["job"]
            assert len({task["core"] for task in own}) == vm["vcpus"]
            assert all((t["budget"], t["period"]) == (budget, period) and offset <= t["offset"]
                       and t["offset"] + t["deadline"] <= offset + deadline for t in own)
            if vm["gang"]:
                assert {(t["offset"], t["deadline"]) for t in own} == {(own[0]["offset"], budget)}
        keys = "name", "core", "offset", "deadline", "budget", "period"
        table = workload([{key: task[key] for key in keys} for task in tasks.values()],
                         cores=sorted({task["core"] for task in tasks.values()}))
        reference.assert_no_deadline_missed(table, simulate(table, 24, build=BUILD))
    assert above_their_load >= 10


def test_two_cells_survive_a_host_on_four_cores_and_not_on_three(size):
    options = "--json", "--hosts", 2, "--spare", 1
    answer = answer_of(size(plant_texts(), {**FINE, "cores": "2-5"}, *options))
    assert (answer["fits"], answer["cores_needed"], answer["exact"]) == (True, 4, True)
    tasks = places(answer)
    assert len(tasks) == 12 and {task["host"] for task in tasks.values()} == {0}
    assert tasks["a-relay/io0"]["trigger"] == "event"

    result = size(plant_texts(), {**FINE, "cores": "2-4"}, *options)
    assert result.returncode == 3 and answer_of(result)["cores_needed"] == 4
    assert "when 1 of 2 hosts has failed: it needs 4 TT cores, and each host has 3" in result.stderr
    both = answer_of(size(plant_texts(), {**FINE, "cores": "2-4"}, "--json", "--hosts", 2))
    hosts = {(name.split("/")[0], task["host"]) for name, task in places(both).items()}
    assert both["fits"] and len(hosts) == 8 and {host for _, host in hosts} == {0, 1}


def test_what_is_left_is_what_the_tasks_and_the_housekeeping_leave(size):
    config = {**COARSE, "housekeeping": {"budget": 1, "period": 20}, "cores": "2-3"}
    texts = [domain_xml("plc", "budget='3ms' period='10ms'")]
    host, = answer_of(size(texts, config, "--json"))["hosts"]
    assert [core["spare_millicores"] for core in host["cores"]] == [650, 950]
    text = size(texts, config).stdout
    assert "65.0%" in text and "does not need core 3" in text


def test_a_stock_kernel_needs_more(size):
    texts = [domain_xml(name, "budget='460us' period='1ms'") for name in "ab"]
    assert [answer_of(size(texts, FINE, "--json", *stock))["cores_needed"]
            for stock in ([], ["--stock"])] == [1, 2]


def test_pins_and_nodes_count(size):
    policy, config = "budget='1ms' period='10ms'", {**COARSE, "cores": "2-5"}
    pinned = [domain_xml(f"vm{core}", policy,
                         more=f"<cputune><vcpupin vcpu='0' cpuset='{core}'/></cputune>")
              for core in (3, 5)]
    tasks = places(answer_of(size(pinned, config, "--json")))
    assert {name: task["core"] for name, task in tasks.items()} == {"vm3/vcpu0": 3, "vm5/vcpu0": 5}

    on_nodes = [domain_xml(f"vm{node}", policy,
                           more=f"<numatune><memory mode='strict' nodeset='{node}'/></numatune>")
                for node in (0, 1)]
    tasks = places(answer_of(size(on_nodes, config, "--json", "--numa", "0-3/4-7")))
    assert [tasks[f"vm{node}/vcpu0"]["core"] // 4 for node in (0, 1)] == [0, 1]
    unknown = size(on_nodes, config, "--json")
    assert answer_of(unknown)["cores_needed"] == 1 and "--numa" in unknown.stderr

    clashing = [domain_xml(name, "budget='6ms' period='10ms' cores='2'") for name in "ab"]
    result = size(clashing, config, "--json")
    assert answer_of(result)["cores_needed"] is None and "would not help" in result.stderr


def test_windows_are_staggered_on_request_and_the_placement_is_written(size, tmp_path):
    texts = [domain_xml(name, "budget='2ms' deadline='2ms' period='6ms'") for name in "abc"]
    together = size(texts, COARSE, "--json")
    assert answer_of(together)["cores_needed"] == 3 and "--stagger" in together.stderr

    path = tmp_path / "placed.json"
    staggered = answer_of(size(texts, COARSE, "--json", "--stagger", "--write", path))
    assert sorted(task["offset"] for task in places(staggered).values()) == [0, 2, 4]
    written = json.loads(path.read_text())
    assert not schema_errors(written, "config.schema.json")
    assert places(answer_of(size(texts[::-1], written, "--json"))) == places(staggered)


def test_nothing_is_written_for_what_does_not_fit(size, tmp_path):
    result = size(plant_texts(), {**FINE, "cores": [2, 3]}, "--write", tmp_path / "placed.json")
    assert result.returncode == 3 and not (tmp_path / "placed.json").exists()


def test_a_workload_counts_beside_the_domains(size):
    table = workload([{"name": "t", "core": 2, "budget": 2, "period": 3}], cores=[2])
    texts = [json.dumps(table), domain_xml("vm", "budget='4ms' period='9ms'")]
    tasks = places(answer_of(size(texts, {**COARSE, "cores": "2-3"}, "--json")))
    assert [(task["core"], task["budget"]) for task in tasks.values()] == [(2, 6), (3, 4)]


def test_the_picture_has_every_task_and_names_stay_text(size):
    texts = [*plant_texts(), domain_xml("&lt;b&gt;&amp;", "budget='1ms' period='20ms'")]
    picture = ElementTree.fromstring(size(texts, FINE, "--svg").stdout)
    words = " ".join(picture.itertext())
    assert all(name in words for name in ("host 1, core 4", "b-relay/io0", "<b>&/vcpu0"))


def hundred_vms(rng, scale):
    for number in range(100):
        budget = scale * rng.randrange(50, 150)
        policy = [f"budget='{budget}us' period='1ms' gang='yes'",
                  f"budget='{10 * budget}us' deadline='8ms' period='10ms'",
                  f"trigger='event' budget='{budget}us' deadline='1ms' period='4ms'",
                  f"budget='{30 * budget}us' period='30Hz'"][number % 4]
        yield domain_xml(f"vm{number}", policy, 1 if number % 4 else 2)


@pytest.mark.parametrize("scale, is_exact", [(1, True), (4, False)])
def test_a_hundred_vms_take_under_ten_seconds_and_a_bound_is_called_one(size, scale, is_exact):
    texts = list(hundred_vms(random.Random(1), scale))
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    answer = answer_of(size(texts, {**FINE, "cores": "2-25"}, "--json", "--hosts", 4, "--spare", 1,
                            build=BUILD))
    seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    print(f"{seconds:.1f} s: {answer['message']}")
    assert seconds < 10 and answer["fits"]
    assert len({name.split("/")[0] for name in places(answer)}) == 100
    assert (answer["exact"] == (answer["cores_at_least"] == answer["cores_needed"])
            == ("at most" not in answer["message"]) == is_exact)


@pytest.mark.parametrize("texts, options, words", [
    (["plc"], [], "0.xml: it is neither"),
    (["<domain><name>a</name>"], [], "0.xml"),
    ([domain_xml("a", "budget='3' period='9ms'")], [], "0.xml"),
    ([domain_xml("a", "budget='1ms' period='9ms'")] * 2, [], "1.xml: an earlier file"),
    ([domain_xml("a", "profile='plc'")], [], "'plc'"),
    ([domain_xml("a")], ["--hosts", 2, "--spare", 2], "none is left"),
    ([domain_xml("a")], ["--hosts", 65], "limit of 64"),
    ([domain_xml("a")], ["--numa", "0-3/x"], "--numa: node 1"),
])
def test_bad_input_is_named(size, texts, options, words):
    result = size(texts, COARSE, *options)
    assert (result.returncode, result.stdout) == (2, "") and words in result.stderr


def test_simulate_says_what_a_stock_kernel_would_refuse():
    text = json.dumps({"version": 1, "slot": "1us", "cores": [2], "tasks": [
        {"name": "t", "core": 2, "budget": "920us", "period": "1ms"}]})
    usual, stock = (tt_vm("simulate", "-", "--for", "2ms", *more, stdin=text)
                    for more in ([], ["--stock"]))
    assert usual.returncode == 0 and "stock kernel" in usual.stderr
    assert stock.returncode == 3 and "housekeeping" in stock.stderr


def test_the_manual_shows_what_is_printed():
    page = (TOP / "docs/plant.md").read_text()
    options = "--config config.json --hosts 2 --spare 1"
    printed = tt_vm("size", *PLANT, *options.split(), cwd=EXAMPLES / "plant").stdout
    assert textwrap.indent(f"$ tt-vm size *.xml {options}\n{printed}", "    ") in page
    assert textwrap.indent((EXAMPLES / "plant/config.json").read_text(), "    ") in page
