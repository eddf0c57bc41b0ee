import json

import pytest

from tests.pool.reports.reading import HOSTILE, Report
from tests.pool.study.folders import noise_mw, series


@pytest.mark.parametrize(("lolp", "words"), [(0.00027, "one day in 10 years"), (0.5, "one day in 2.")])
def test_the_report_and_its_downloads_agree_with_the_json(cli, tmp_path, lolp, words):
    rows = [f"{time.isoformat()},{mw}" for time, mw in series(5000 + noise_mw(1)).power_mw.items()]
    (tmp_path / f"{HOSTILE}.csv").write_text("\n".join(["time,load_actual_mw", *rows]))
    found = json.loads(cli(f"adequacy '{HOSTILE}.csv' --cutoff-hours 9 --lolp {lolp} --out out --json").out)
    report = Report(tmp_path / "out")
    assert f"From {HOSTILE}.csv: 36 whole days" in report.text
    sizes = f"{found['power_mw']:,.0f} MW and {found['energy_mwh']:,.0f} MWh"
    assert f"{sizes} each fall short on about {words}" in report.text
    assert ("rarer than 36 days can show" in report.text) == (lolp < 1 / 36)
    for chart, size, worst in (
        ("power", "power_mw", "worst_day_mw"),
        ("energy", "energy_mwh", "worst_day_mwh"),
    ):
        _, *points = report.downloads[f"{chart}-against-probability.csv"]
        needed, seen = ([(float(row[0]), float(row[at])) for row in points if row[at]] for at in (4, 1))
        assert needed == [(lolp, pytest.approx(found[size]))]
        assert seen[0] == pytest.approx((0.5 / 36, found[worst]))
    worst = max(report.downloads["reserve-power-by-day.csv"][1:], key=lambda row: float(row[1]))
    assert worst[0] == found["worst_day"]
