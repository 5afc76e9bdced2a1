"""Programs that were written for a release, under today's agent."""

import pytest
import releases


@pytest.mark.class_only
@pytest.mark.parametrize("release", releases.RELEASES, ids=lambda path: path.name)
def test_commands_and_requests_get_the_answers_that_they_got(lab, release):
    releases.assert_same_answers(lab, release)
