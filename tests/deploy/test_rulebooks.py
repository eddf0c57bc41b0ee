from datetime import date
from pathlib import Path

import pytest
from msgspec.structs import replace

from ledger.bundle import open_bundle
from participants.auditor.audit import audit
from participants.auditor.totals import Totals
from pool.demo.run import Demo
from pool.demo.scenario import from_folder, made_up
from rules.rulebook.toml import parse_rulebook

FOLDER = Path(__file__).resolve().parents[2] / "deploy" / "rulebooks"
LOW, MEDIUM, HIGH = LEVELS = [
    parse_rulebook((FOLDER / f"{level}.toml").read_text()) for level in ("low", "medium", "high")
]


def audited(scenario, folder):
    totals = Totals()
    with Demo.open(scenario, folder) as demo:
        demo.wind_up()
        bundle = open_bundle(demo.export())
    assert not audit(bundle.lines(), bundle.note, bundle.key, totals.observe).findings
    return totals


def test_the_levels_differ_only_in_what_is_shared_and_where_it_is_held():
    assert [
        ({each.name for each in level.products if each.shared}, level.allocation.held) for level in LEVELS
    ] == [
        ({"contingency"}, "locally"),
        ({"contingency", "spinning"}, "locally"),
        ({"contingency", "spinning", "non-spinning", "regulation"}, "anywhere"),
    ]
    unshared = {
        tuple(replace(each, shared=False, arrangement=None) for each in level.products) for level in LEVELS
    }
    assert len(unshared) == 1
    assert {level.version for level in LEVELS} == {2}


@pytest.mark.parametrize("source", ["made up", "rts"])
@pytest.mark.long
def test_each_level_holds_less_than_the_one_before_and_charges_nobody(source, request, tmp_path):
    if source == "rts":
        scenario = from_folder(
            request.getfixturevalue("shared") / "data" / "rts", 1, LOW, date(2020, 2, 10), 1
        )
    else:
        scenario = made_up(3, 1, LOW, None, 1)
    runs = [audited(replace(scenario, rulebook=level), tmp_path) for level in LEVELS]
    (alone_kwh,) = {sum(each.standalone_kwh for each in run.members.values()) for run in runs}
    low_kwh, medium_kwh, high_kwh = (sum(each.held_kwh for each in run.members.values()) for run in runs)
    assert alone_kwh > low_kwh > medium_kwh > high_kwh
    assert not any(run.lacking for run in runs)
    assert [run.postings_cents.keys() - {"energy"} for run in runs] == [set(), set(), {"holding"}]
