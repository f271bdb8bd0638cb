"""An experiment's results as pictures. No window or global state of Matplotlib is touched."""

import io
import math
import warnings
from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from mbclass.errors import one_line
from mbclass.experiment.methods import ANCHORS, BASELINES, CONSTANT_QP
from mbclass.experiment.metrics import column_of
from mbclass.experiment.results import Results, metrics_of

_BASELINE_COLOURS = (
    "black",
    "0.55",
    "tan",
    "saddlebrown",
    "olive",
    "slategrey",
    "rosybrown",
    "darkkhaki",
    "teal",
    "navy",
)
_BASELINE_LINES = ("-", "--", ":", "-.")
_BASELINE_MARKERS = "os^v<>ph*X"
_COLOURS = ("tab:blue", "tab:red", "tab:green", "tab:purple", "tab:orange", "tab:cyan", "tab:pink")


def curves(results: Results, clip: str) -> bytes:
    """Quality against bitrate, and each encode's error in meeting its target."""
    metrics = {"psnr": "Luma PSNR (dB)", "ssim": "Luma SSIM"}
    if any(run.vmaf is not None for run in results.runs if run.clip == clip):
        metrics["vmaf"] = "VMAF"
    titles = [*metrics.values(), *map(_label, metrics_of(results))]
    rows = math.ceil((len(titles) + 1) / 4)
    columns = math.ceil((len(titles) + 1) / rows)
    figure = Figure(figsize=(4.3 * columns, 0.8 + 4 * rows), layout="constrained")
    *panels, error = (figure.add_subplot(rows, columns, 1 + place) for place in range(len(titles) + 1))
    for method, style in _styles(results).items():
        runs = results.curve(method, clip)
        qualities = [[*(getattr(run, metric) for metric in metrics), *run.metrics.values()] for run in runs]
        for axes, title, values in zip(panels, titles, zip(*qualities, strict=True), strict=True):
            axes.plot([run.bitrate for run in runs], _with_gaps(values), **style)
            axes.set(xlabel="Bitrate (kbit/s)", ylabel=title)
        if aimed := sorted((run.setting, run.bitrate_error) for run in runs if run.bitrate_error is not None):
            error.plot(*zip(*aimed, strict=True), **style)
    error.axhline(0, color="black", linewidth=0.6)
    error.set(xlabel="Target (kbit/s)", ylabel="Bitrate error (%)")
    for axes in panels + [error] * (len(error.lines) > 1):
        if not math.isfinite(axes.dataLim.x0):  # a metric that scored no frame
            continue
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    _legend(figure, panels[0].lines, results.methods)
    figure.suptitle(_label(clip))
    return _png(figure)


def frames(results: Results, clip: str, shot_changes: Sequence[Sequence[int]]) -> bytes:
    """The middle encode of the anchors and of each controller, frame by frame."""
    panels = {"bits": "Bits", "qp": "Mean QP", "psnr": "Luma PSNR (dB)"}
    panels |= {column_of(name): _label(name) for name in metrics_of(results)} | {"buffer": "Buffer level (s)"}
    methods = [method for method in results.methods if method in ANCHORS or method not in BASELINES]
    figure = Figure(figsize=(13, 1 + 2 * len(panels)), layout="constrained")
    all_axes, styles, names = figure.subplots(len(panels), sharex=True), _styles(results), []
    for method in methods:
        runs = results.curve(method, clip)
        run = runs[(len(runs) - 1) // 2]
        names.append(f"{method}, {run.bitrate:.0f} kbit/s")
        for axes, column in zip(all_axes, panels, strict=True):
            # The buffer is emptied in coding order.
            places = sorted(run.trace["frame"]) if column == "buffer" else run.trace["frame"]
            points = sorted(zip(places, _with_gaps(run.trace[column]), strict=True))
            axes.plot(*zip(*points, strict=True), color=styles[method]["color"], linewidth=0.8)
    _legend(figure, all_axes[0].lines, names)
    for axes, title in zip(all_axes, panels.values(), strict=True):
        axes.set_ylabel(title)
        axes.grid(alpha=0.3)
        for start, end in shot_changes:
            axes.axvspan(start, end, color="gold", alpha=0.3 if end > start else 1, linewidth=1.5, zorder=0)
    all_axes[0].set_yscale("log")
    all_axes[-1].set_xlabel("Frame. Shot changes are yellow.")
    figure.suptitle(_label(clip))
    return _png(figure)


def overview(results: Results) -> bytes:
    """For each method a bar for the mean, and a dot for each clip."""
    panels = {
        "bd_rate_psnr": "BD-rate by PSNR (%)",
        "bd_rate_ssim": "BD-rate by SSIM (%)",
        "mean_bitrate_error": "Size of the bitrate error (%)",
        "time": "Change in x264's time (%)",
        "search_work": "Change in the search's work (%)",
    }
    titles = [*(f"BD-rate by {_label(name)} (%)" for name in metrics_of(results)), *panels.values()]
    styles = _styles(results)
    methods = [method for method in results.methods if method != CONSTANT_QP.name]
    figure = Figure(figsize=(1 + 3 * len(titles), 1.4 + 0.5 * len(methods)), layout="constrained")
    all_axes = figure.subplots(1, len(titles), sharey=True)
    for row, method in enumerate(methods):
        comparisons = [results.compare(method, clip) for clip in results.clips]
        figures = [[*one.bd_rate_metrics.values(), *(getattr(one, name) for name in panels)] for one in comparisons]
        for axes, of_clips in zip(all_axes, zip(*figures, strict=True), strict=True):
            if values := [value for value in of_clips if value is not None]:
                axes.barh(row, sum(values) / len(values), color=styles[method]["color"], alpha=0.6)
                axes.plot(values, [row] * len(values), ".", color="black")
    for axes, title in zip(all_axes, titles, strict=True):
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_xlabel(title)
        axes.grid(axis="x", alpha=0.3)
    all_axes[0].set_yticks(range(len(methods)), [_label(method) for method in methods])
    all_axes[0].invert_yaxis()
    figure.suptitle(f"Against {CONSTANT_QP.name}; lower is better. Bars are means, and dots are clips.")
    return _png(figure)


def _with_gaps(values: Sequence[float | None]) -> list[float]:
    return [math.nan if value is None else value for value in values]


def _styles(results: Results) -> dict[str, dict[str, Any]]:
    styles, colours = {}, cycle(_COLOURS)
    baselines = dict(zip(BASELINES, zip(_BASELINE_COLOURS, cycle(_BASELINE_LINES), _BASELINE_MARKERS), strict=True))
    for method in results.methods:
        colour, line, marker = baselines.get(method) or (next(colours), "-", "D")
        styles[method] = {"color": colour, "linestyle": line, "marker": marker, "markersize": 4, "linewidth": 1.3}
    return styles


def _legend(figure: Figure, lines: Sequence[Any], names: Sequence[str]) -> None:
    figure.legend(lines, map(_label, names), loc="outside lower center", ncols=4, frameon=False)


def _label(text: str) -> str:
    """Matplotlib would read text between dollar signs as mathematics."""
    shown = one_line(text)
    return (shown if len(shown) <= 48 else "…" + shown[-47:]).replace("$", r"\$")


def _png(figure: Figure) -> bytes:
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format="png", dpi=110)
    return data.getvalue()
