import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from pool.cli.main import WATCH_FAILED, build_app

DEPLOY = Path(__file__).parents[2] / "deploy"
UNITS = ("reservepool.service", "reservepool-watch.service", "reservepool-prices.service")
INSTALLED = "/opt/reservepool/bin/reservepool"


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def parse(group, name, *arguments):
    command = typer.main.get_command(build_app(group)).commands[group].commands[name]
    return command.make_context(name, list(arguments)).params


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_accepts_the_unit_and_finds_it_hardened(unit, tmp_path):
    (tmp_path / unit).write_text((DEPLOY / "systemd" / unit).read_text().replace(INSTALLED, sys.executable))
    assert unit not in run("systemd-analyze", "verify", tmp_path / unit).stderr
    run("systemd-analyze", "security", "--offline=yes", "--threshold=15", tmp_path / unit)


@pytest.mark.parametrize("unit", UNITS)
def test_the_units_command_is_one_that_the_program_takes(unit):
    (line,) = re.findall(f"ExecStart={INSTALLED} (.*)", (DEPLOY / "systemd" / unit).read_text())
    params = parse(*shlex.split(line))
    assert params["as_json"] or params["log_format"] == "json"


def test_the_containers_options_are_ones_that_the_program_takes():
    coordinator, _, _ = (DEPLOY / "container/compose.yaml").read_text().partition("environment:")
    assert parse(*re.findall(r"^ +- (.*)", coordinator, re.MULTILINE))["tls_cert"]


def test_each_alert_is_silent_while_all_is_well_and_fires_on_its_trouble():
    run("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    run("promtool", "test", "rules", Path(__file__).with_name("alerts.test.yml"))


def test_only_the_status_of_misconduct_leaves_the_watch_down():
    unit = dict(re.findall(r"^(\w+)=(.*)", (DEPLOY / "systemd" / UNITS[1]).read_text(), re.MULTILINE))
    status = parse(*shlex.split(unit["ExecStart"])[1:])["misconduct_status"]
    assert (unit["Restart"], unit["RestartPreventExitStatus"]) == ("always", str(status))
    assert status > WATCH_FAILED
