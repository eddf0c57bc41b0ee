import pytest

from participants.agent.home import Home
from participants.agent.profiles import save_profile, with_profile
from participants.errors import UsageError
from participants.readers.options import ReadOptions


def test_given_options_override_a_profile_and_an_issue_time_is_not_kept(tmp_path):
    home = Home(tmp_path)
    save_profile(home, "vendor", ReadOptions(tz="Europe/Oslo", wind=("2",), issued_by="2025-01-01T09:00"))
    assert with_profile(home, "vendor", ReadOptions(wind=("3", "4"))) == ReadOptions(
        tz="Europe/Oslo", wind=("3", "4")
    )
    for name, words in (("other", "it has vendor"), ("../vendor", "cannot name")):
        with pytest.raises(UsageError, match=words):
            with_profile(home, name, ReadOptions())
