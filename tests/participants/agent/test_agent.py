import httpx
import pytest

from ledger import receipt
from ledger.keys import SigningKey
from ledger.note import VerifierKey
from participants.agent.agent import Agent
from participants.agent.connection import Connection
from participants.agent.joining import join
from participants.errors import UnreachableError, UntrustworthyError, UsageError
from pool.api.direct import DIRECT_URL, respond
from rules.messages.series import Forecast
from tests.harness import MONDAY

FORECAST = Forecast(MONDAY, {"wind": (1,) * 24})


def through(pool, network):
    client = httpx.Client(base_url=DIRECT_URL, transport=httpx.MockTransport(network))
    key = pool["ash"].connection.key
    return Agent(
        pool["ash"].home, Connection(client, pool.log_key.name, "ash", key, pool.clock, lambda _: None)
    )


def test_a_receipt_is_kept_and_stands_alone(pool):
    index = pool["ash"].send(FORECAST).index
    kept = receipt.decode(pool["ash"].home.receipt_file(index).read_text("utf-8"))
    assert receipt.verify(kept, pool.log_key).index == index


def test_lost_replies_never_double_a_message(pool):
    def losing_replies(request):
        respond(pool.coordinator, request)
        raise httpx.ReadTimeout("lost")

    size = pool.book.size
    with pytest.raises(UnreachableError, match="safe to try again"):
        through(pool, losing_replies).send(FORECAST)
    assert pool["ash"].send(FORECAST).index == size
    assert pool.book.size == size + 1


def test_going_back_to_an_earlier_forecast_is_a_new_message(pool):
    sent = [pool.forecast("ash", mw) for mw in (100, 100, 200, 100)]
    assert [each.index - sent[0].index for each in sent] == [0, 0, 1, 2]
    assert [each.repeated for each in sent] == [False, True, False, False]


def test_a_receipt_for_another_message_is_not_accepted(pool):
    replies = []

    def repeating_itself(request):
        replies.append(respond(pool.coordinator, request).read())
        return httpx.Response(200, content=replies[0])

    agent = through(pool, repeating_itself)
    agent.send(FORECAST)
    with pytest.raises(UntrustworthyError, match="another message"):
        agent.send(Forecast(MONDAY, {"wind": (2,) * 24}))


def test_a_signed_refusal_is_kept_as_proof_of_trying(pool, refused):
    pool.run_until("01 12:00")
    with refused("gate-closed"):
        pool["ash"].send(FORECAST)
    assert len(list((pool["ash"].home.folder / "refusals").iterdir())) == 1


def test_the_pinned_key_is_the_pools_own_and_is_never_replaced(pool):
    home, other = pool["ash"].home, VerifierKey(pool.log_key.name, SigningKey.generate().public)
    with pytest.raises(UsageError, match="pinned"):
        join(home, pool["ash"].connection, DIRECT_URL, other)
    home.membership_file.unlink()
    with pytest.raises(UntrustworthyError, match="not founded with this key"):
        join(home, pool["ash"].connection, DIRECT_URL, other)
