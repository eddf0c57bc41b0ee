import http.server
import threading
from contextlib import ExitStack, contextmanager

from playwright.sync_api import expect

from pool.desk import running
from pool.desk.desk import Desk
from pool.desk.running import link_to, running_at, serving_desk
from tests.browser import PHONE, browser, tab  # noqa: F401 (fixtures)
from tests.pool.desk.sitting import morning

MARKUP = '<img src=x onerror="alert(1)">'
# Counts the tunes that loop.
LISTENING = """
window.horns = 0;
for (const [name, step] of [["start", 1], ["stop", -1]]) {
  const real = AudioBufferSourceNode.prototype[name];
  AudioBufferSourceNode.prototype[name] = function () { window.horns += step * this.loop; real.call(this); };
}
"""


@contextmanager
def another_site(page, port=0):
    """On loopback, it answers everything with this."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def answer(self):
            heard.append(dict(self.headers))
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(page.encode())

        do_GET = do_POST = answer  # noqa: N815

        def log_message(self, *_):
            pass

    heard = []
    with http.server.ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", heard
        finally:
            server.shutdown()


def test_a_shift_at_the_desk(make_pool, tab, monkeypatch):  # noqa: F811
    monkeypatch.setattr(running, "LOOK_EVERY_S", 0.3)
    pool, page, turn = morning(make_pool), tab.page, threading.Lock()
    page.add_init_script(LISTENING)
    with ExitStack() as serving:
        address = serving.enter_context(serving_desk(Desk(pool["ash"], str, turn=turn)))
        assert running_at(pool["ash"].home) == address
        tab.open(link_to(address, pool["ash"]))
        page.click("[data-action=request]")
        assert page.url == f"{address.url}/" and page.context.cookies() == []
        page.fill("[name=power_mw]", "30")
        page.keyboard.press("Enter")
        expect(page.locator("#draft")).to_contain_text("2,900.00 USD")
        page.click("[data-ticket]")
        page.click("#done")
        page.click("[data-action=cut]")
        page.fill("[name=import_mw]", "25")
        page.fill("[name=reason]", MARKUP)
        page.click("form button")
        page.click("[data-ticket]")
        expect(page.locator("#declarations")).to_contain_text(MARKUP)

        with turn:
            pool.run_until("02 09:40")
        expect(page.locator("#alarms")).to_contain_text("Dispatch 10:00: import 25 MW")
        assert (page.title(), page.evaluate("horns")) == ("⚠ 5 MW unserved at 10:00 · ash desk", 1)
        page.click("#acknowledge")
        expect(page.locator("#acknowledge")).to_be_hidden()
        assert page.evaluate("horns") == 0 and not tab.scrolls_sideways()
        page.set_viewport_size(PHONE)
        page.reload()
        expect(page.locator("#alarms")).to_contain_text("unserved")
        assert not tab.scrolls_sideways() and tab.faults == []

        with another_site(f'<iframe src="{address.url}/"></iframe>') as (url, heard):
            other = page.context.new_page()
            other.goto(url)
            assert other.frames[1].locator("#annunciator").count() == 0
            assert not any("Cookie" in each or "Authorization" in each for each in heard)
            other.close()

        serving.close()
        assert running_at(pool["ash"].home) is None
        # Whoever takes over the port cannot make the page look well.
        calm = '{"edition": 1, "alarms": [], "regions": {"alarms": "All is well"}}'
        port = int(address.url.rpartition(":")[2])
        secret = page.evaluate("sessionStorage.secret")
        with another_site(calm, port) as (_, heard):
            page.click("#sound")
            expect(page.locator("#lost")).to_be_visible(timeout=20_000)
            assert page.evaluate("horns") == 1 and "All is well" not in page.content()
            page.click("#acknowledge")
            assert page.evaluate("horns") == 0 and page.is_visible("#lost")
            assert heard and secret not in str(heard) and not page.evaluate("sessionStorage.secret")

        with serving_desk(Desk(pool["ash"], str), port):
            expect(page.locator("#lost")).to_be_hidden()
            page.reload()
            expect(page.locator("#alarms")).to_contain_text("unserved")
        with serving_desk(Desk(pool["ash"], str), port, sign_out=True):
            # The first learns of the new run, and the second is signed for it.
            refused = "post('view', {edition: -1}).then(() => false, () => true)"
            assert [page.evaluate(refused) for _ in range(2)] == [True, True]
            page.close()
    tab.faults = [each for each in tab.faults if "net::ERR_" not in each and "status of 401" not in each]
