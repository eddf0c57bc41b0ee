"""Behind PgBouncer in transaction mode, where each transaction may get another connection to the server."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from participants.agent.verifying import verify
from pool.coordination.coordinator import Coordinator
from pool.doctor.checkup import examine
from rules.messages.computed import Allocation
from rules.messages.series import Forecast
from tests.harness import MONDAY, SmallPool
from tests.postgres import running_pgbouncer, running_server

LEFT_IN_SESSION = """
    SELECT name FROM pg_prepared_statements UNION ALL SELECT name FROM pg_cursors
    UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory'
    UNION ALL SELECT name FROM pg_settings WHERE source = 'session' AND name != 'application_name'
"""


@pytest.mark.parametrize("connections", [1, 3])
def test_two_coordinators_run_a_pool_and_leave_nothing_in_a_session(tmp_path, connections):
    with (
        running_server() as server,
        running_pgbouncer(server, connections) as bouncer,
        closing(SmallPool(tmp_path, database=bouncer.url)) as pool,
        pool.home.coordinator(str, pool.clock) as second,
        ThreadPoolExecutor(2) as threads,
    ):
        both = (pool.coordinator, second)
        for number in range(10):
            signed = pool.signed("ash", Forecast(MONDAY, {"wind": (number,) * 24}))
            assert len(set(threads.map(Coordinator.submit, both, [signed] * 2))) == 1
            list(threads.map(Coordinator.tick, both))
        pool.open_first_day()
        pool.witness()
        assert len(pool.computed(Allocation)) == 1
        assert verify(pool["ash"])[0].findings == []
        assert {each.area: each.verdict for each in examine(pool.home, str, pool.clock)}["store"] == "ok"
        assert [bouncer.ask(LEFT_IN_SESSION) for _ in range(connections)] == [[]] * connections
