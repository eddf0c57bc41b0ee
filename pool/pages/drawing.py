"""Draw a chart as SVG, with Matplotlib. No trace is told from another by colour alone."""

import io
import threading
import warnings
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pool.pages.charts import Chart, Trace

WIDE_INCHES, NARROW_INCHES = 10.5, 4.0

# From Okabe and Ito's palette for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
_DASHES = ("-", "--", "-.", ":")
_HATCHES = ("", "////", "....", "xxxx")
_INK, _RULE = "#3d4854", "#dde2e7"
_MAX_NAME_CHARACTERS = 18
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "reservepool",
    # A member's name may hold a dollar sign.
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _RULE,
    "axes.axisbelow": True,
    "grid.color": _RULE,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), _INK),
}
# Matplotlib's settings are global.
_lock = threading.Lock()


def chart_svg(chart: Chart, *, narrow: bool = False) -> bytes:
    named = bool(chart.x) and isinstance(chart.x[0], str)
    height = 1.2 + len(chart.x) * (0.1 + 0.16 * len(chart.traces)) if named else 3.3
    picture = io.BytesIO()
    with _lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(
            (NARROW_INCHES if narrow else WIDE_INCHES, height + 0.4 * narrow), layout="constrained"
        )
        axes = figure.subplots()
        if named:
            _draw_bars(axes, chart)
        else:
            _draw_traces(axes, chart, narrow)
        figure.legend(loc="outside upper left", ncols=1 if narrow else 4)
        figure.savefig(picture, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return picture.getvalue()


def _draw_bars(axes: Axes, chart: Chart) -> None:
    thickness, rows = 0.8 / len(chart.traces), np.arange(len(chart.x))
    for position, trace in enumerate(chart.traces):
        style: dict[str, Any] = {
            "color": _COLOURS[position % len(_COLOURS)],
            "hatch": _HATCHES[position % len(_HATCHES)],
        }
        places = rows - 0.4 + (position + 0.5) * thickness
        axes.barh(
            places,
            np.array(trace.values, dtype=float),
            thickness,
            label=trace.label,
            edgecolor="white",
            **style,
        )
    names = [str(each) for each in chart.x]
    axes.set_yticks(
        rows,
        [
            name if len(name) <= _MAX_NAME_CHARACTERS else f"{name[: _MAX_NAME_CHARACTERS - 1]}…"
            for name in names
        ],
    )
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=chart.unit)
    axes.xaxis.set_major_formatter(_number)
    axes.locator_params("x", nbins=5)
    axes.grid(axis="x")


def _draw_traces(axes: Axes, chart: Chart, narrow: bool) -> None:
    x: Any = list(chart.x)
    lines = 0
    for position, trace in enumerate(chart.traces):
        _draw_trace(axes, x, trace, _COLOURS[position % len(_COLOURS)], _DASHES[lines % len(_DASHES)])
        lines += trace.style in ("line", "step")
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    axes.set(xlabel=chart.x_label, ylabel=chart.unit)
    axes.margins(x=0.01)
    axes.grid(axis="y")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_number)
        axis.set_minor_formatter(ticker.NullFormatter())
    if not chart.log_y and axes.dataLim.ymin >= 0:
        axes.set_ylim(bottom=0)
    if x and isinstance(x[0], date):
        zone = ZoneInfo(chart.zone if isinstance(x[0], datetime) else "UTC")
        locator = dates.AutoDateLocator(zone, minticks=2, maxticks=5 if narrow else 12)  # type: ignore[no-untyped-call]
        formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M"]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(
                locator, zone, formats, zero_formats=["", "%Y", *["%d %b"] * 4], show_offset=False
            )  # type: ignore[no-untyped-call]
        )
        axes.set_xlabel(f"{chart.x_label} ({chart.zone})")
    if chart.now and x and x[0] <= chart.now <= x[-1]:
        now: Any = chart.now
        axes.axvline(now, color=_INK, linewidth=0.8)
        axes.annotate(" now", (now, 1), xycoords=("data", "axes fraction"), va="top")


def _draw_trace(axes: Axes, x: list[Any], trace: Trace, colour: str, dashes: str) -> None:
    values, upper = np.array(trace.values, dtype=float), np.array(trace.upper, dtype=float)
    if trace.style in ("step", "area", "band") and len(x) > 1:
        # The last value holds for an interval too.
        x, values, upper = [*x, x[-1] + (x[-1] - x[-2])], np.r_[values, values[-1:]], np.r_[upper, upper[-1:]]
    style: dict[str, Any] = {"color": colour, "label": trace.label}
    if trace.style in ("area", "band"):
        axes.fill_between(
            x, values, upper if trace.style == "band" else 0, step="post", alpha=0.25, linewidth=0, **style
        )
    elif trace.style == "points" or len(x) == 1:
        axes.plot(x, values, "o", markersize=3.5, **style)
    else:
        axes.plot(
            x,
            values,
            linestyle=dashes,
            linewidth=1.6,
            drawstyle="steps-post" if trace.style == "step" else "default",
            **style,
        )


def _number(value: float, _: int | None) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
