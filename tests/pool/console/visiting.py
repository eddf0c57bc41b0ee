"""Read the console without a browser: its words, tables, links and downloads."""

import csv
import html
import re
from collections import Counter
from urllib.parse import urljoin

from fastapi.testclient import TestClient

from participants.clock import system_clock
from participants.protocol.passes import sign_in_link
from participants.protocol.signer import Signer
from pool.daemon.app import create_app
from rules.messages.message import ADMINISTRATOR


def link_for(pool, name=ADMINISTRATOR, url="", key=None, made=None):
    key = key or (pool.administrator.key if name == ADMINISTRATOR else pool[name].connection.key)
    signer = pool[name].signer if name in pool.agents else Signer(name)
    return sign_in_link(url, pool.log_key.name, signer.party, key, made or system_clock(), signer.delegate)


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


class Screen:
    def __init__(self, response):
        self.markup, self.text = response.text, words(response.text)
        self.links = [
            urljoin(str(response.url), html.unescape(each))
            for each in re.findall(r'(?:href|src)="([^"#]+)', self.markup)
        ]

    def table(self, name):
        (body,) = re.findall(f'aria-label="{name}".*?</thead>(.*?)</table>', self.markup, re.DOTALL)
        rows = re.findall(r"<tr.*?</tr>", body, re.DOTALL)
        return [list(map(words, re.findall(r"<t[hd].*?</t[hd]>", row, re.DOTALL))) for row in rows]


class Visitor:
    def __init__(self, pool, name=ADMINISTRATOR):
        self.client = TestClient(create_app(pool.coordinator))
        assert self.client.get(link_for(pool, name), follow_redirects=False).status_code == 303

    def get(self, address):
        return self.client.get(urljoin("http://testserver/console/", address))

    def open(self, address, status=200):
        response = self.get(address)
        assert response.status_code == status, (address, words(response.text))
        return Screen(response)

    def download(self, address, chart):
        return list(csv.reader(self.open(f"{address}&chart={chart}&format=csv").markup.splitlines()))

    def roam(self, *starts, most_of_a_kind=2, drawing=False):
        """Follow links, a few to each page. None may be dead. Gives all that was served."""
        served, kinds, ahead = {}, Counter(), [*starts, ""]
        while ahead:
            address = ahead.pop(0)
            kind = re.sub(r"(day|member|hour|index|before)=[^&]*&?", "", address)
            most = 1 if "chart=" in address else most_of_a_kind
            unwanted = (
                "sign-out" in address or address == "data:," or ("format=wide" in address and not drawing)
            )
            if address in starts or not (unwanted or address in served or kinds[kind] >= most):
                kinds[kind] += 1
                screen = self.open(address)
                served[address] = screen.markup
                ahead += screen.links if screen.markup.startswith("<!doctype") else []
        return served
