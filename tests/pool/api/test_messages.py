import pytest
from fastapi.testclient import TestClient

from ledger import envelope
from ledger.keys import SigningKey
from participants.protocol.messages import MESSAGE_TYPE
from pool.daemon.app import create_app
from rules.calendar import DAY
from rules.messages.governance import Enrolment
from rules.messages.series import Forecast
from tests.harness import MONDAY, WIND_ONLY

FORECAST = Forecast(MONDAY, {"wind": (777,) * 24})


def edited(old, new):
    def make(pool):
        payload = pool.signed("ash", FORECAST).payload.replace(old, new, 1)
        return envelope.encode(envelope.sign(MESSAGE_TYPE, payload, pool["ash"].connection.key))

    return make


def headed(body=FORECAST, **header):
    return lambda pool: envelope.encode(pool.signed("ash", body, **header))


@pytest.mark.parametrize(
    ("make", "status", "code"),
    [
        (headed(author="nobody"), 401, "unknown-author"),
        (headed(author="birch"), 401, "bad-signature"),
        (headed(pool="another"), 422, "wrong-pool"),
        (headed(Enrolment("elm", SigningKey.generate().public, WIND_ONLY, MONDAY)), 403, "wrong-role"),
        (lambda pool: headed(sent=pool.clock() - 8 * DAY)(pool), 422, "wrong-clock"),
        (edited(b"[777", b"[NaN"), 400, "malformed"),
        (edited(b"[777", b"[1e999"), 422, "bad-value"),
        (edited(b"[777", b"[7.5"), 422, "bad-value"),
        (edited(b"[777", b"[true"), 422, "bad-value"),
        (edited(b"[777", b'["5"'), 422, "bad-value"),
        (edited(b'{"day"', b'{"day":"2025-06-03","day"'), 422, "bad-value"),
        (edited(b'"forecast"', b'"gossip"'), 422, "unknown-kind"),
        (edited(b"[777", b"[" * 5000), 400, "malformed"),
        (lambda pool: b"", 400, "malformed"),
        (lambda pool: b"\xff\xfe{}", 400, "malformed"),
        (lambda pool: b" " * 1_100_000, 413, "too-large"),
        (lambda pool: iter([b" " * 600_000] * 2), 413, "too-large"),
    ],
)
def test_a_bad_message_gets_its_own_refusal_and_changes_nothing(pool, make, status, code):
    size = pool.book.size
    response = TestClient(create_app(pool.coordinator)).post("/v1/messages", content=make(pool))
    assert (response.status_code, response.json()["code"]) == (status, code)
    assert pool.book.size == size


def test_an_id_sent_again_gets_the_first_receipt_unless_its_content_differs(pool):
    client, body = TestClient(create_app(pool.coordinator)), headed(id="once")(pool)
    first = client.post("/v1/messages", content=body).json()
    pool.run_until("02 00:00")
    assert client.post("/v1/messages", content=body).json() == first
    other = client.post(
        "/v1/messages", content=headed(Forecast(MONDAY + DAY, FORECAST.power_kw), id="once")(pool)
    )
    assert (other.status_code, other.json()["code"]) == (409, "id-reused")


def test_reading_needs_a_signature_but_health_and_the_description_do_not(pool):
    client = TestClient(create_app(pool.coordinator))
    assert client.get("/v1/entries").status_code == 401
    assert client.get("/healthz").status_code == 200
    assert "/v1/messages" in client.get("/openapi.json").json()["paths"]
