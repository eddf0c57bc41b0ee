"""The commands that give a link, as real processes."""

import json
import signal

import httpx
import pytest

from tests.harness import at
from tests.pool.api.parties import enrol_auditor
from tests.pool.api.serving import served
from tests.pool.console.visiting import words
from tests.pool.study.folders import noise_mw, wind, write_folder
from tests.processes import Shell


def opened(link):
    with httpx.Client(follow_redirects=True, trust_env=False, timeout=60) as client:
        return words(client.get(link).raise_for_status().text)


def test_each_role_gets_its_link(pool, cli):
    enrol_auditor(pool)
    with served(pool) as url:
        link = cli(f"admin console --home {pool.home.folder} --url {url}").out.strip()
        assert "administrator · Sign out" in opened(link)
        for group, name, role in (("member", "ash", "member"), ("audit", "owl", "auditor")):
            link = json.loads(cli(f"{group} console --home {pool.folder / name} --json").out)["link"]
            assert f"{name} ({role})" in opened(url + link[link.index("/console/") :])


@pytest.mark.parametrize(
    ("options", "stop"), [("--members 2", signal.SIGINT), ("--data data --json", signal.SIGTERM)]
)
def test_a_served_demo_ends_its_output_with_a_link_and_stops_cleanly(tmp_path, options, stop):
    write_folder(tmp_path / "data", {"north": wind(noise_mw(1)), "south": wind(noise_mw(2))})
    line = f"demo {options} --days 1 --serve --listen 127.0.0.1:0 --home home"
    with Shell(tmp_path, at("01 06:00")).started(line) as demo:
        link = next(each for each in demo.stdout if "http://" in each)
        assert "reserve held now" in opened(link.strip())
        demo.send_signal(stop)
        assert (demo.wait(30), demo.stdout.read()) == (0, "")
