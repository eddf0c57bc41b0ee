import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
LOCK = (ROOT / "deploy/requirements.lock").read_text()


def test_the_lock_pins_every_dependency_within_its_bounds():
    pins = re.findall(r"^([\w.-]+)==(\S+).*\n +--hash=sha256:", LOCK, re.MULTILINE)
    for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        wanted = Requirement(line)
        versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
        assert versions and all(each in wanted.specifier for each in versions), f"{line}: run `make lock`"


def test_the_lock_names_no_host_or_path():
    assert "/" not in LOCK
