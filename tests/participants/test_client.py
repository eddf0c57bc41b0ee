import pandas as pd
import pytest

from participants.agent.agent import Agent
from participants.client import Client, PartyError, RefusalError
from tests.harness import MONDAY


@pytest.fixture
def client(pool, monkeypatch):
    monkeypatch.setattr(Agent, "open", lambda *_: pool["ash"])
    return Client(pool["ash"].home.folder)


@pytest.mark.parametrize(
    "order", [lambda frame: frame[::-1], lambda frame: frame.sample(frac=1, random_state=1)]
)
def test_the_order_of_a_forecasts_rows_does_not_matter(pool, client, order):
    times = pd.date_range("2025-06-02", periods=24, freq="h", tz="UTC")
    client.send_forecast(order(pd.DataFrame({"wind_mw": range(400, 424)}, times)))
    pool.run_until("01 12:00")
    assert client.allocation(MONDAY)["forecast_mw"].tolist() == list(range(400, 424))


def test_a_day_from_a_frame_to_a_dispatch(pool, client):
    frame = pd.DataFrame(
        {"wind_mw": 412.5}, pd.date_range("2025-06-02 02:00", periods=96, freq="15min", tz="Europe/Berlin")
    )
    assert client.send_forecast(frame) == [5]
    pool.run_until("01 12:00")
    assert client.allocation(MONDAY)["forecast_mw"].tolist() == [412.5] * 24
    client.request(frame.index[40], 10, blocks=2)
    pool.run_until("02 11:00")
    assert client.dispatches(MONDAY)["received_mw"].to_dict() == dict.fromkeys(frame.index[40:42], 10)
    with pytest.raises(RefusalError, match="gate"):
        client.send_forecast(frame + 1)
    with pytest.raises(PartyError, match="zone"):
        client.send_actuals(frame.tz_localize(None))


def test_a_request_is_listed_and_withdrawn(pool, client):
    pool.open_first_day()
    client.request(pd.Timestamp("2025-06-02 10:00Z"), 12.5, blocks=8)
    pool.run_until("02 09:45")
    assert client.declarations()[["kind", "power_mw"]].to_numpy().tolist() == [["request", 12.5]]
    with pytest.warns(UserWarning, match="NOT WITHDRAWN"):
        client.withdraw()
    assert client.declarations()["end"].tolist() == [pd.Timestamp("2025-06-02 10:15Z")]
    with pytest.raises(PartyError, match="no request is open"):
        client.withdraw()
