import json

from pool.daemon.presence import is_running, present
from pool.doctor.checkup import examine
from tests.processes import Shell


def test_doctor_and_status_tell_when_the_daemon_has_been_killed(pool):
    def verdict():
        return {each.area: each.verdict for each in examine(pool.home, str, pool.clock)}["daemon"]

    shell = Shell(pool.folder, pool.clock())
    with shell.daemon("administrator"):
        assert verdict() == "ok"
        assert json.loads(shell.run("admin status --home administrator --json").stdout)["daemon_running"]
    assert verdict() == "warning"
    assert "no daemon is running" in shell.run("admin status --home administrator").stdout


def test_a_second_daemon_takes_the_sign_over_from_the_first(tmp_path):
    first = present(tmp_path)
    first.__enter__()
    with present(tmp_path) as show:
        first.__exit__(None, None, None)
        show()
        assert is_running(tmp_path)
    assert not is_running(tmp_path)
