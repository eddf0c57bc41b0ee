"""Who may sign in, for how long, and what each role sees."""

from datetime import timedelta

import pytest
from fastapi.testclient import TestClient

from participants.agent.rotation import rotate_member_key
from participants.clock import system_clock
from participants.protocol.passes import SESSION_TYPE, read_pass, sign_pass
from pool.console import app
from pool.daemon import app as daemon
from tests.harness import MONDAY
from tests.pool.api.parties import enrol_auditor
from tests.pool.console.visiting import Visitor, link_for


def sign_in(pool, link):
    return TestClient(daemon.create_app(pool.coordinator)).get(link, follow_redirects=False)


@pytest.mark.parametrize(("age_s", "status"), [(540, 303), (601, 401), (-60, 303), (-120, 401)])
def test_a_link_lasts_ten_minutes(pool, age_s, status):
    link = link_for(pool, "ash", made=system_clock() - timedelta(seconds=age_s))
    assert sign_in(pool, link).status_code == status


def test_a_link_stays_spent_across_a_restart_and_however_it_is_spelt(pool):
    link = link_for(pool, "ash")
    assert sign_in(pool, link).status_code == 303
    pool.restart()
    for spelling in (link, f"{link}=", link.replace("token=", "token=!")):
        assert "has been used" in sign_in(pool, spelling).text


def test_a_link_that_is_damaged_or_for_another_pool_is_refused(pool, make_pool):
    foreign = link_for(make_pool('name = "Other"\n'), "ash", key=pool["ash"].connection.key)
    tokens = ("", "%ff%00", "A" * 5000, "A")
    for link in (foreign, link_for(pool)[:-9], *(f"/console/sign-in?token={each}" for each in tokens)):
        assert sign_in(pool, link).status_code == 401


def test_the_cookie_is_kept_from_scripts_other_sites_and_plain_http(pool):
    cookie = sign_in(pool, link_for(pool, url="https://testserver")).headers["Set-Cookie"]
    assert {"HttpOnly", "Path=/console/", "SameSite=lax", "Secure"} <= set(cookie.split("; "))


def test_a_party_cannot_write_its_own_session(pool):
    visitor = Visitor(pool, "ash")
    ((name, cookie),) = visitor.client.cookies.items()
    session, _ = read_pass(SESSION_TYPE, pool.log_key.name, cookie)
    own = sign_pass(SESSION_TYPE, pool.log_key.name, session, pool["ash"].connection.key)
    for token, status in ((cookie, 200), (own, 401), (link_for(pool, "ash").partition("=")[2], 401)):
        assert visitor.client.get("/console/", headers={"Cookie": f"{name}={token}"}).status_code == status


def test_a_session_ends_with_its_key_or_after_twelve_hours(pool, monkeypatch):
    passed = timedelta()
    monkeypatch.setattr(daemon, "system_clock", lambda: system_clock() + passed)
    ash, birch = Visitor(pool, "ash"), Visitor(pool, "birch")
    rotate_member_key(pool["ash"], None)
    ash.open("", 401)
    passed = timedelta(hours=11, minutes=59)
    birch.open("")
    passed = timedelta(hours=12)
    birch.open("", 401)


def test_a_party_that_asks_too_fast_holds_up_only_itself(pool, monkeypatch):
    ash, birch = Visitor(pool, "ash"), link_for(pool, "birch")
    monkeypatch.setattr(app, "PAGE_COST_UNITS", 10**6)
    assert [ash.get("").status_code for _ in range(2)] == [200, 429]
    signed_in = [ash.client.get(link_for(pool, "ash"), follow_redirects=False).status_code for _ in range(2)]
    assert signed_in == [303, 429]
    assert ash.client.get(birch).status_code == 200


def test_a_member_is_refused_the_pages_charts_and_accounts_of_others(story):
    enrol_auditor(story)
    ash, owl = Visitor(story, "ash"), Visitor(story, "owl")
    for address in (
        "member?member=birch",
        "member?member=birch&chart=band&format=csv",
        "settlement?member=birch",
        "settlement?member=administrator",
        "statement?member=birch&day=2025-06-02",
    ):
        ash.open(address, 403)
        owl.open(address)
    page = ash.open("settlement")
    assert [row[0] for row in page.table("Balances")] == ["ash"]
    assert {row[1] for row in page.table("Statements")} == {"ash"}
    ash.roam(most_of_a_kind=4)


def test_a_forecast_is_sealed_everywhere_until_its_gate(pool):
    enrol_auditor(pool)
    pool.open_first_day()
    pool.run_until("02 09:00")
    index = pool.forecast("ash", 777, MONDAY.replace(day=3)).index

    def leaks(name, *starts):
        served = Visitor(pool, name).roam(*starts, f"entry?index={index}", "ledger?kind=forecast")
        return any(figure in each for each in served.values() for figure in ("777000", "777.0<", ",777.0"))

    assert not leaks("birch", "member?day=2025-06-03")
    assert not leaks("owl", "member?member=ash&day=2025-06-03")
    for name in ("ash", "administrator"):
        assert "777000" in Visitor(pool, name).open(f"entry?index={index}").text
    pool.run_until("02 12:00")
    assert "777000" in Visitor(pool, "birch").open(f"entry?index={index}").text
