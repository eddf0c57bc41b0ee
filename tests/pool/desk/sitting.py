"""A desk without a browser, under a count of seconds that the test moves."""

import hmac
import json
import re

from fastapi.testclient import TestClient

from participants.clock import system_clock
from pool.demo.run import SimulatedClock
from pool.desk.admission import Admission
from pool.desk.app import create_app
from pool.desk.desk import Desk
from tests.harness import ONE_PRODUCT
from tests.pool.console.visiting import words
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import tie

URL = "http://127.0.0.1:8471"
CHAIN = tie("ash", "birch", 100) + tie("birch", "cedar", 100)


def morning(make_pool, rules=VERSION_2, ties=CHAIN):
    """The block at 10:00 is the next to close, at 09:40."""
    pool = make_pool(rules, products=ONE_PRODUCT + ties)
    pool.open_first_day()
    pool.run_until("02 09:30")
    return pool


class Seat:
    def __init__(self, pool, name="ash"):
        self.pool, self.agent, self.seconds = pool, pool[name], SimulatedClock(0)
        self.desk = Desk(self.agent, str, self.seconds)
        self.screens_file = self.agent.home.folder / "desk-screens.json"
        self.start()
        self.secret = self.client.post("/session", json={"token": self.token()}).json()["secret"]

    def start(self, url=URL):
        self.admission = Admission(url, lambda: self.agent.connection.key, system_clock, self.screens_file)
        self.client = TestClient(create_app(self.desk, self.admission), url, headers={"Origin": url})

    def signed(self, path, **body):
        """The arguments of a request, as the page makes it."""
        content = json.dumps(body)
        text = f"request {path[1:]} nonce {self.admission.address.run}\n{content}"
        signature = hmac.new(self.secret.encode(), text.encode(), "sha256").hexdigest()
        return {"url": path, "content": content, "headers": {"Authorization": f"Desk nonce.{signature}"}}

    def token(self, key=None, made=None):
        link = self.admission.address.link("ash", key or self.agent.connection.key, made or system_clock())
        return link.partition("#")[2]

    def post(self, path, **body):
        return self.client.post(**self.signed(path, **body)).json()

    def look(self, time=None):
        """The titles of the alarms that sound."""
        if time:
            self.pool.run_until(time)
        self.desk.refresh()
        self.view = self.post("/view", edition=-1)
        return [each["title"] for each in self.view["alarms"]]

    def reads(self, region):
        return words(self.view["regions"][region])

    def acknowledge(self):
        self.post("/acknowledge", alarms=[each["number"] for each in self.view["alarms"]])
        return self.look()

    def preview(self, action, start="2025-06-02T10:00:00Z", blocks=4, **form):
        """The words of the estimate or the refusal."""
        reply = self.post("/preview", action=action, start=start, blocks=blocks, **form)
        if "error" in reply:
            return reply["error"]
        (self.ticket,) = re.findall('data-ticket="(.*?)"', reply["html"])
        return words(reply["html"])

    def confirm(self):
        reply = self.post("/confirm", ticket=self.ticket)
        return reply.get("error") or words(reply["html"])
