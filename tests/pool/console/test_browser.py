"""The console and the reports in real Chromium. Any error, dialog or outside request fails a test."""

import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from participants.clock import system_clock
from rules.messages.governance import Revocation
from tests.browser import DESKTOP, PHONE
from tests.pool.api.serving import served
from tests.pool.console.stories import HOSTILE, ODD_NAME, QUICK, eventful
from tests.pool.console.visiting import link_for
from tests.pool.study.folders import noise_mw, series, wind, write_folder


@pytest.fixture
def url(pool):
    with served(pool) as address:
        yield address


def test_a_link_signs_in_once_and_not_when_expired_or_revoked(pool, url, tab):
    link, page = link_for(pool, "ash", url), tab.page
    tab.open(f"{url}/", 401)
    tab.open(link_for(pool, "ash", url, made=system_clock() - timedelta(minutes=11)), 401)
    expect(page.locator("main")).to_contain_text("has expired")
    tab.open(link)
    assert page.url == f"{url}/console/"
    assert page.evaluate("document.cookie") == ""
    page.get_by_role("link", name="Sign out").click()
    tab.open(f"{url}/console/", 401)
    tab.open(link, 401)
    expect(page.locator("main")).to_contain_text("has been used")
    tab.open(link_for(pool, "ash", url))
    pool["ash"].send(Revocation("ash", "stolen"))
    tab.open(f"{url}/console/", 401)
    tab.open(link_for(pool, "ash", url), 401)


def test_a_member_is_refused_the_page_of_another(pool, url, tab):
    tab.open(link_for(pool, "ash", url))
    tab.open(f"{url}/console/member?member=birch", 403)
    expect(tab.page.locator("main")).to_contain_text("for that member, the administrator and auditors")


@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_every_page_with_hostile_text(make_pool, tab, screen):
    rules = f"name = '''{HOSTILE[:64]}'''\n{QUICK}"
    pool, page = eventful(make_pool(rules, [ODD_NAME, "birch", "cedar"]), HOSTILE), tab.page
    page.set_viewport_size(screen)
    with served(pool) as url:
        tab.open(link_for(pool, url=url))
        for section, charts in (
            ("Today", 1),
            ("Member", 2),
            ("Deployment", 1),
            ("Performance", 2),
            ("Ledger", 0),
        ):
            tab.follow(page.get_by_role("navigation").get_by_role("link", name=section))
            assert tab.pictures() == charts
            expect(page.locator("main")).to_contain_text(ODD_NAME)
        expect(page.locator("header")).to_contain_text(HOSTILE[:64])
        tab.follow(page.get_by_role("row").filter(has_text="claim: none").get_by_role("link"))
        expect(page.locator("main")).to_contain_text(HOSTILE)
        tab.follow(page.get_by_role("link", name="Settlement", exact=True))
        expect(page.get_by_role("cell", name=HOSTILE)).to_have_count(3)
        tab.follow(page.get_by_role("link", name="−5,800.00"))
        expect(page.locator("h1")).to_contain_text(ODD_NAME)
        tab.follow(page.get_by_role("link", name="−1,500.00").first)
        assert tab.pictures() == 0

        tab.open(f"{url}/console/performance")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download CSV: Forecast bias").click()
        assert download.value.path().read_text().splitlines()[1] == f"{ODD_NAME},61.3"
        page.goto(f"{url}/console/performance?chart=bias")
        assert "O'Hare &l…" in page.locator("svg").text_content()


def test_the_policy_stops_a_script_that_got_into_a_page(pool, url, tab):
    tab.open(link_for(pool, url=url))
    with tab.page.expect_console_message(lambda message: "Content Security Policy" in message.text):
        tab.page.evaluate(
            "document.body.append(Object.assign(document.createElement('script'), {text: 'ran = 1'}))"
        )
    assert tab.page.evaluate("window.ran") is None
    tab.faults.clear()


def test_the_keyboard_reaches_the_content_the_pages_and_a_form(pool, url, tab):
    page, keyboard = tab.page, tab.page.keyboard
    tab.open(link_for(pool, url=url))
    keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_in_viewport()
    for key in ("Tab", "Tab", "Tab", "Enter"):
        keyboard.press(key)
    page.wait_for_url("**/member")
    for key in ("Tab", "Enter", "Tab", "ArrowDown"):
        keyboard.press(key)
    expect(page.locator(":focus")).to_have_css("outline-style", "solid")
    for key in ("Tab", "Enter"):
        keyboard.press(key)
    expect(page.locator("h1")).to_have_text("birch, 2025-06-02")


def test_today_counts_down_refreshes_and_says_when_the_pool_is_gone(pool, tab):
    page = tab.page
    page.clock.install(time=0)
    page.clock.pause_at(3600)
    with served(pool) as url:
        tab.open(link_for(pool, url=url))
        expect(page.get_by_role("timer")).to_have_text("6 h 0 min")
        page.get_by_role("region").click()
        page.clock.run_for(30_000)
        expect(page.get_by_role("timer")).to_have_text("5 h 59 min")
        pool.forecast("ash")
        with page.expect_event("load"):
            page.clock.fast_forward(32_000)
        expect(page.locator("main")).to_contain_text("1 of 3")
    page.clock.fast_forward(62_000)
    expect(page.get_by_role("alert")).to_be_visible()
    tab.faults = [each for each in tab.faults if "ERR_CONNECTION_REFUSED" not in each]


def test_an_invoice_prints_on_one_page_and_its_working_on_the_next(story, tab):
    with served(story) as url:
        tab.open(link_for(story, "ash", url))
        tab.open(f"{url}/console/statement?day=2025-06-02")
        tab.follow(tab.page.get_by_role("link", name="Page to print"))
    expect(tab.page.locator(".box")).to_have_css("border-top-style", "solid")
    tab.page.emulate_media(media="print")
    tab.page.set_viewport_size({"width": 700, "height": 1000})
    expect(tab.page.get_by_role("navigation")).to_be_hidden()
    assert not tab.scrolls_sideways()
    assert len(re.findall(rb"/Type /Page\b", tab.page.pdf(format="A4"))) == 2


def test_each_report_needs_nothing_but_its_own_file(story, cli, tab, tmp_path):
    write_folder(tmp_path / "data", {"north": wind(noise_mw(1)), "south": wind(noise_mw(2))})
    rows = [f"{time.isoformat()},{mw}" for time, mw in series(5000 + noise_mw(1)).power_mw.items()]
    (tmp_path / "load.csv").write_text("\n".join(["time,load_actual_mw", *rows]))
    for line in (
        "study data --method static",
        "adequacy load.csv --cutoff-hours 9",
        f"audit replay {story.export().folder}",
    ):
        cli(f"{line} --out out")
        for screen in (DESKTOP, PHONE):
            tab.page.set_viewport_size(screen)
            tab.open((tmp_path / "out/report.html").as_uri())
            assert tab.pictures() > 0
        with tab.page.expect_download() as download:
            tab.page.get_by_role("link", name="Download CSV").first.click()
        assert "," in download.value.path().read_text()
