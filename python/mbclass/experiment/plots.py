"""An experiment's results as pictures. No window or global state of Matplotlib is touched."""

import io
import warnings
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from mbclass.errors import one_line
from mbclass.experiment.methods import BASELINES, CONSTANT_QP
from mbclass.experiment.results import Results

_BASELINE_STYLES = (("black", "-", "o"), ("0.55", "--", "s"), ("tan", ":", "^"), ("saddlebrown", "-.", "v"))
_COLOURS = ("tab:blue", "tab:red", "tab:green", "tab:purple", "tab:orange", "tab:cyan", "tab:pink")


def curves(results: Results, clip: str) -> bytes:
    """PSNR and SSIM against bitrate, and each encode's error in meeting its target."""
    figure = Figure(figsize=(13, 4.6), layout="constrained")
    psnr, ssim, error = figure.subplots(1, 3)
    for method, style in _styles(results).items():
        runs = results.curve(method, clip)
        rates = [run.bitrate for run in runs]
        psnr.plot(rates, [run.psnr for run in runs], **style)
        ssim.plot(rates, [run.ssim for run in runs], **style)
        if aimed := sorted((run.setting, run.bitrate_error) for run in runs if run.bitrate_error is not None):
            error.plot(*zip(*aimed, strict=True), **style)
    error.axhline(0, color="black", linewidth=0.6)
    psnr.set(xlabel="Bitrate (kbit/s)", ylabel="Luma PSNR (dB)")
    ssim.set(xlabel="Bitrate (kbit/s)", ylabel="Luma SSIM")
    error.set(xlabel="Target (kbit/s)", ylabel="Bitrate error (%)")
    for axes in (psnr, ssim, error):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    figure.legend(psnr.lines, map(_label, results.methods), loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(_label(clip))
    return _png(figure)


def overview(results: Results) -> bytes:
    """For each method a bar for the mean, and a dot for each clip."""
    panels = {
        "bd_rate_psnr": f"BD-rate by PSNR against {CONSTANT_QP.name} (%)",
        "bd_rate_ssim": f"BD-rate by SSIM against {CONSTANT_QP.name} (%)",
        "mean_bitrate_error": "Size of the bitrate error (%)",
    }
    styles = _styles(results)
    methods = [method for method in results.methods if method != CONSTANT_QP.name]
    figure = Figure(figsize=(13, 1.4 + 0.5 * len(methods)), layout="constrained")
    all_axes = figure.subplots(1, len(panels), sharey=True)
    for row, method in enumerate(methods):
        comparisons = [results.compare(method, clip) for clip in results.clips]
        for axes, name in zip(all_axes, panels, strict=True):
            if values := [value for comparison in comparisons if (value := getattr(comparison, name)) is not None]:
                axes.barh(row, sum(values) / len(values), color=styles[method]["color"], alpha=0.6)
                axes.plot(values, [row] * len(values), ".", color="black")
    for axes, title in zip(all_axes, panels.values(), strict=True):
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_xlabel(title)
        axes.grid(axis="x", alpha=0.3)
    all_axes[0].set_yticks(range(len(methods)), [_label(method) for method in methods])
    all_axes[0].invert_yaxis()
    figure.suptitle("Lower is better. Bars are means, and dots are clips.")
    return _png(figure)


def _styles(results: Results) -> dict[str, dict[str, Any]]:
    baselines = {method.name: style for method, style in zip(BASELINES, _BASELINE_STYLES, strict=True)}
    styles = {}
    for number, method in enumerate(results.methods, -len(BASELINES)):
        colour, line, marker = baselines.get(method, (_COLOURS[number % len(_COLOURS)], "-", "D"))
        styles[method] = {"color": colour, "linestyle": line, "marker": marker, "markersize": 4, "linewidth": 1.3}
    return styles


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
