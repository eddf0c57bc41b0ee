import pytest

from participants.agent.home import Home
from participants.agent.profiles import profile_names, save_profile, with_profile
from participants.errors import UsageError
from participants.readers.layout import Layout, Part, TimeLayout
from participants.readers.options import ReadOptions

LAYOUT = Layout(time=TimeLayout("time"), values=(Part("wind", 'Park "A"\\\n\tÖ', unit="MW"),))


def test_a_profile_of_options_still_works_until_a_layout_replaces_it(tmp_path):
    home, given = Home(tmp_path), ReadOptions(wind=("3", "4"))
    (tmp_path / "profiles").mkdir()
    (tmp_path / "profiles/vendor.json").write_text('{"tz": "Europe/Oslo", "wind": ["2"]}')
    assert with_profile(home, "vendor", given) == ReadOptions(tz="Europe/Oslo", wind=("3", "4"))
    save_profile(home, "vendor", LAYOUT)
    assert with_profile(home, "vendor", given) == ReadOptions(wind=("3", "4"), layout=LAYOUT)
    assert [each.name for each in (tmp_path / "profiles").iterdir()] == ["vendor.toml"]
    assert profile_names(home) == ["vendor"]


@pytest.mark.parametrize(("name", "words"), [("other", "it has vendor"), ("../vendor", "cannot name")])
def test_a_profile_that_is_not_there_is_a_wrong_call(tmp_path, name, words):
    save_profile(Home(tmp_path), "vendor", LAYOUT)
    with pytest.raises(UsageError, match=words):
        with_profile(Home(tmp_path), name, ReadOptions())
