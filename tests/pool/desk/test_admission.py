from datetime import timedelta

import pytest

from ledger.keys import SigningKey
from participants.clock import system_clock
from participants.protocol.passes import sign_in_link
from tests.pool.desk.sitting import Seat

ROUTES = ("/view", "/acknowledge", "/form", "/preview", "/confirm")


@pytest.fixture
def seat(pool):
    return Seat(pool)


def test_a_link_works_once_for_ten_minutes_and_for_this_run_only(seat, pool):
    def status(token):
        return seat.client.post("/session", json={"token": token}).status_code

    token, now = seat.token(), system_clock()
    assert [status(token), status(token)] == [200, 401]
    console = sign_in_link("", seat.admission.address.run, "ash", seat.agent.connection.key, now)
    wrong = (
        seat.token(made=now - timedelta(minutes=11)),
        seat.token(made=now + timedelta(minutes=1)),
        seat.token(key=SigningKey.generate()),
        Seat(pool).token(),
        console.partition("=")[2],
        seat.token()[:-9],
        "é",
    )
    assert set(map(status, wrong)) == {401}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": "Desk nonce.guess"}, 401),
        ({"Host": "localhost:8471"}, 421),
        ({"Host": "desk.example:8471", "Origin": "http://desk.example:8471"}, 421),
        ({"Origin": "http://127.0.0.1:8472"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_only_its_own_page_with_its_session_is_answered(seat, headers, status):
    for path in ROUTES:
        request = seat.signed(path, edition=-1)
        reply = seat.client.post(**request | {"headers": request["headers"] | headers})
        assert (reply.status_code, list(reply.json())) == (status, ["error"])
        assert "desk-proof" not in reply.headers


def test_nothing_is_read_by_get_and_no_reply_may_be_framed_cached_or_shared(seat):
    page = seat.client.get("/")
    assert page.status_code == 200 and "ash" not in page.text
    assert {seat.client.get(path).status_code for path in (*ROUTES, "/openapi.json")} == {404}
    session = seat.client.post("/session", json={"token": seat.token()})
    for reply in (page, session):
        assert "frame-ancestors 'none'" in reply.headers["content-security-policy"]
        assert (reply.headers["cache-control"], reply.headers["referrer-policy"]) == (
            "no-store",
            "no-referrer",
        )
        assert not {"set-cookie", "access-control-allow-origin"} & reply.headers.keys()
    assert seat.client.post("/session", content=b" " * 9000).status_code == 413
    del seat.client.headers["Origin"]
    assert seat.client.post(**seat.signed("/view", edition=-1)).status_code == 403


def test_a_screen_outlasts_a_restart_but_no_request_of_it_can_be_turned_to_another_use(seat):
    def status(**changed):
        return seat.client.post(**seat.signed("/acknowledge", alarms=[]) | changed).status_code

    overheard = seat.signed("/acknowledge", alarms=[])
    assert [status(), status(content='{"alarms": [1]}'), status(url="/confirm")] == [200, 401, 401]
    seat.start()
    assert [status(), status(**overheard)] == [200, 401]
    assert seat.secret not in seat.screens_file.read_text()
    seat.start("http://127.0.0.1:8472")
    assert status() == 401
    seat.screens_file.write_text("{")
    seat.start()
    assert status() == 401
