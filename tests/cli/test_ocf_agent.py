"""What Pacemaker's resource agent does without a cluster."""

import xml.etree.ElementTree as ElementTree

from programs import tt_vm


def test_it_describes_the_actions_that_the_standard_requires():
    description = ElementTree.fromstring(tt_vm("ocf-agent", "meta-data").stdout)
    assert {"start", "stop", "monitor", "meta-data"} <= {
        action.get("name") for action in description.iter("action")}


def test_an_unknown_action_is_unimplemented_and_its_name_stays_text():
    result = tt_vm("ocf-agent", "é\n<")
    assert result.returncode == 3 and result.stderr.startswith("ocf-exit-reason:")
    assert r"\xc3\xa9\x0a<" in result.stderr and result.stderr.count("\n") == 1


def test_setting_up_takes_only_enable_or_disable():
    result = tt_vm("pacemaker", "on")
    assert result.returncode == 2 and "'on' is neither 'enable' nor 'disable'" in result.stderr
