from tests.participants.auditor.test_audit import settled  # noqa: F401 (fixture)
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)
