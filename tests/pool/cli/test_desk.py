import httpx

from pool.cli.member import desk
from pool.desk.desk import Desk
from pool.desk.running import serving_desk


def test_beside_a_running_desk_the_command_gives_a_link_but_never_to_the_journal(people, monkeypatch):
    run = people()
    with serving_desk(Desk(run.pool["ash"], str)) as address, httpx.Client(trust_env=False) as client:
        url, _, token = run.json("ash", "desk")["link"].partition("/#")
        assert url == address.url and url.startswith("http://127.0.0.1:")
        assert client.post(f"{url}/session", json={"token": token}, headers={"Origin": url}).is_success
        monkeypatch.setattr(desk, "_writes_to_the_journal", lambda: True)
        monkeypatch.setattr("signal.signal", lambda *_: None)
        monkeypatch.setattr("participants.output.logs.start_logging", lambda **_: None)
        assert "already running" in run("ash", "desk", status=2)
