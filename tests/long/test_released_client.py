"""A release's own `tt-vm`, against today's agent."""

import pytest
import releases


@pytest.mark.parametrize("release", releases.RELEASES, ids=lambda path: path.name)
def test_it_gets_the_answers_that_it_got(lab, release):
    lab.install(releases.built(release) / "build/tt-vm")
    releases.assert_same_answers(lab, release)
