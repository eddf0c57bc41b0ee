"""Read a report as its reader would: words, tables and the downloads."""

import csv
from html.parser import HTMLParser
from urllib.request import urlopen
from xml.etree import ElementTree

HOSTILE = "=<img src=x onerror=alert(1)>&$_$"


class Report(HTMLParser):
    """Opening one checks that it is whole in itself, and that its pictures are well formed."""

    def __init__(self, folder):
        super().__init__()
        self.text, self.tables, self.downloads = "", {}, {}
        self._rows = self._cell = None
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        named = dict(attributes)
        assert tag != "script"
        assert not any(name.startswith("on") for name in named)
        for address in filter(None, map(named.get, ("href", "src", "srcset"))):
            assert address.startswith("data:")
            with urlopen(address) as content:
                if "download" in named:
                    self.downloads[named["download"]] = list(csv.reader(content.read().decode().splitlines()))
                elif tag != "link":
                    assert not any(
                        each.tag.endswith(("script", "img")) for each in ElementTree.parse(content).iter()
                    )
        if named.get("role") == "region":
            self._rows = self.tables[named["aria-label"]] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("th", "td"):
            self._cell = ""

    def handle_endtag(self, tag):
        if tag in ("th", "td"):
            self._rows[-1].append(self._cell)
            self._cell = None

    def handle_data(self, data):
        self.text += data
        if self._cell is not None:
            self._cell += data

    def row(self, table, name):
        return next(row[1:] for row in self.tables[table] if row[0] == name)
