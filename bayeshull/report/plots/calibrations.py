"""The fits of crack growth, of the probability of detection, and of loads."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, new_figure, tidy


def growth_figure(growth: pd.DataFrame, rates: pd.DataFrame, curves: xr.Dataset, summary: dict[str, Any]) -> Figure:
    figure = new_figure(10, 4.6)
    add_title(figure, f"Paris' law fitted to {summary['file']}", summary["trusted"])
    paths, speeds = figure.subplots(1, 2)
    for number, (_, path) in enumerate(growth.groupby("detail")):
        paths.plot(
            path.cycles - path.cycles.min(), path.crack_mm, color=GREY, lw=0.5, label=None if number else "Measured"
        )
    size_mm, cycles, rate = (curves[name].to_numpy() for name in ("crack_mm", "cycles", "mm_per_cycle"))
    paths.fill_betweenx(size_mm, cycles[0], cycles[2], color=BLUE, alpha=0.3, lw=0, label="A new detail, 90%", zorder=3)
    paths.plot(cycles[1], size_mm, color=BLUE, label="Its median", zorder=4)
    paths.legend(frameon=False)
    paths.locator_params(axis="x", nbins=5)
    tidy(paths, "Cycles since the first measurement", "Crack size (mm)")
    speeds.fill_between(size_mm, rate[0], rate[2], color=BLUE, alpha=0.3, lw=0)
    speeds.loglog(np.exp(rates.middle), np.exp(rates.log_rate), ".", color=INK, markersize=2)
    speeds.plot(size_mm, rate[1], color=BLUE)
    _plain_ticks(speeds, size_mm[-1] / size_mm[0])
    tidy(speeds, "Crack size (mm)", "Growth (mm per cycle)")
    return figure


def pod_figure(trials: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    figure, curve = new_figure(8, 4.6), pd.DataFrame(summary["curve"])
    add_title(figure, f"Probability of detection fitted to {summary['file']}", summary["trusted"])
    scale = "log" if summary["log_size"] else "linear"
    if has_signals := "signal" in trials:
        figure.set_figwidth(12)
        signals = figure.add_subplot(1, 2, 1, xscale=scale, yscale="log" if summary["log_signal"] else "linear")
        signals.plot(trials["size"], trials.signal, ".", color=INK)
        signals.axhline(summary["threshold"], color=RED, linestyle="-.", label="Threshold")
        signals.legend(frameon=False)
        _plain_ticks(signals, trials["size"].max() / trials["size"].min() if summary["log_size"] else np.inf)
        tidy(signals, "Size (the file's unit)", "Signal (the file's unit)")
    axes = figure.add_subplot(1, 1 + has_signals, 1 + has_signals, xscale=scale)
    axes.fill_between(curve["size"], curve.lower, curve.upper, color=BLUE, alpha=0.3, lw=0, label="90% band")
    axes.plot(curve["size"], curve.pod, color=BLUE, label="Median")
    shown = trials[trials["size"] <= curve["size"].max() * (1 + 1e-9)]
    hits = shown.hit if "hit" in shown else shown.signal >= summary["threshold"]
    axes.plot(shown["size"], hits, "|", color=INK, label="Trials: found at 1, missed at 0")
    for key, level, marker in (("a50", 0.5, "o"), ("a90", 0.9, "s"), ("a90_95", 0.9, "^")):
        if summary[key] is None:
            continue
        axes.plot(summary[key], level, marker, color=RED, label=f"{key.replace('_', '/')} = {summary[key]:.4g}")
    if summary["log_size"]:
        _plain_ticks(axes, curve["size"].max() / curve["size"].min())
    axes.legend(loc="center right", frameon=False)
    tidy(axes, "Size (the file's unit)", "Probability of detection")
    return figure


def load_figure(records: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    figure, is_wave = new_figure(8, 4.6), summary["load"] == "wave"
    add_title(
        figure, f"The {'wave' if is_wave else 'still-water'} moment fitted to {summary['file']}", summary["trusted"]
    )
    axes, mean = figure.add_subplot(), summary["parameters"][0]
    axes.axhspan(mean["lower"] / 1e3, mean["upper"] / 1e3, color=BLUE, alpha=0.3, lw=0, label="Its 90% interval")
    axes.axhline(mean["median"] / 1e3, color=BLUE, label="Mean of a year's largest" if is_wave else "Mean")
    axes.plot(
        records.date, records.knm / 1e3, "o", color=INK, ms=4, label="A month's largest" if is_wave else "A voyage"
    )
    if "clipped_knm" in records and len(clipped := records[records.clipped_knm > 0]):
        axes.plot(clipped.date, clipped.knm / 1e3, "^", color=RED, ms=7, label="At least: the gauge saturated")
    axes.tick_params(axis="x", rotation=30)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    tidy(axes, "Date", "Moment (MNm)")
    return figure


def route_figure(curves: xr.Dataset, summary: dict[str, Any]) -> Figure:
    figure = new_figure(8, 4.6)
    add_title(figure, f"Long-term wave moments on {summary['file']}")
    axes = figure.add_subplot()
    axes.semilogy(curves.moment_knm / 1e3, curves.exceedance, color=BLUE)
    axes.axvline(summary["route"]["mean_knm"] / 1e3, color=RED, linestyle="-.", label="Mean of a year's largest")
    axes.legend(frameon=False)
    tidy(axes, "Moment (MNm)", "Chance that one peak is larger")
    return figure


def _plain_ticks(axes: Axes, ratio: float) -> None:
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(StrMethodFormatter("{x:g}") if ratio < 12 else NullFormatter())
