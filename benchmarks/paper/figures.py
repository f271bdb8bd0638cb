"""The paper's curves and class maps, and the counts that go with them. They show footage, so keep them private."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

import mbclass
from benchmarks.bitstream.common import round_trip
from benchmarks.paper.common import Floats, Pictures, Places, as_video, encode, luma, print_table
from benchmarks.paper.sequences import mixed
from benchmarks.paper.shot_features import baseline_curves
from mbclass.files.staging import staged
from mbclass.motion.paper import PaperDiscontinuities, paper_motion
from mbclass.shots.paper import PaperRule

Spans = Iterable[tuple[int, int]]

_BASELINES = {"intra": "Intra macroblocks", "smoothness": "SMC (Eq. 9)", "both": "SMC with intra (Eq. 10)"}
_MAP_FRAME = 20


def _save(figure: Figure, places: Places, name: str) -> None:
    places.output.mkdir(parents=True, exist_ok=True)
    with staged(places.output / name) as scratch, scratch.open("wb") as file:
        figure.savefig(file, format="png", dpi=100)


def _curves(title: str, frames: list[mbclass.Frame], mb_class: int, marks: dict[str, Spans]) -> Figure:
    records = np.stack([frame.macroblocks for frame in frames])
    curves: dict[str, Floats] = {_BASELINES[name]: values for name, values in baseline_curves(records).items()}
    curves[f"Class {mb_class} macroblocks"] = (records["mb_class"] == mb_class).sum(axis=(1, 2))
    figure = Figure((9, 8), layout="constrained")
    figure.suptitle(title)
    *panels, strip = figure.subplots(5, sharex=True, height_ratios=[3, 3, 3, 3, 1.5])
    for panel, (name, values) in zip(panels, curves.items(), strict=True):
        panel.plot(range(2, len(values)), values[2:], linewidth=1.2)  # frame 1 has no earlier vectors
        panel.set_title(name, loc="left", fontsize=10)
        panel.set_ylim(bottom=0)
    for row, spans in enumerate(marks.values()):
        strip.broken_barh([(start - 0.5, end - start) for start, end in spans], (row - 0.35, 0.7), color=f"C{row + 1}")
    strip.set(yticks=range(len(marks)), yticklabels=list(marks), ylim=(len(marks) - 0.5, -0.5), xlabel="Frame")
    return figure


def dissolve(places: Places) -> list[str]:
    bus, football = places.classic("bus_cif", 30), places.classic("football_cif", 30)
    frames = encode(np.concatenate([bus[:5], mixed(bus[5:25], football[5:25]), football[25:]]))
    flagged = [frame.index for frame, flag in zip(frames, map(PaperRule(), frames), strict=True) if flag]
    marks = {"Mixed frames": [(5, 25)], "Eq. 3": [(index, index + 1) for index in flagged]}
    _save(_curves("Fig. 8: Bus dissolves into Football", frames, 1, marks), places, "fig08.png")
    before, during, after = (
        np.mean([frame.class_counts[0] for frame in part]) for part in (frames[1:5], frames[5:25], frames[26:])
    )
    inside = sum(5 <= index < 25 for index in flagged)
    counts = f"Class 1 averages {before:.0f} before, {during:.0f} during and {after:.0f} after"
    return ["Bus to Football", f"{counts}; Eq. 3 flags {inside} of 20 mixed frames and {len(flagged) - inside} others"]


def discontinuities(places: Places, clip: str, title: str, file: str) -> list[str]:
    pictures, rule = places.classic(clip), PaperDiscontinuities()
    frames = encode(pictures)
    found = {
        "Eq. 5": [run for frame in frames for run in rule.push(frame)] + rule.flush(),
        "Our default": mbclass.analyze(as_video(pictures)).discontinuities,
    }
    marks = {name: [(run.start, run.end) for run in runs] for name, runs in found.items()}
    _save(_curves(title, frames, 2, marks), places, file)
    listed = (f"{name}: " + ", ".join(f"{start}-{end - 1}" for start, end in spans) for name, spans in marks.items())
    return [clip, "; ".join(listed)]


def _masks(title: str, rows: list[tuple[str, Pictures, dict[str, np.ndarray]]]) -> Figure:
    """Each row is a picture, and then copies of it with some macroblocks tinted."""
    columns = 1 + len(rows[0][2])
    figure = Figure((3.2 * columns, 2.9 * len(rows) + 0.3), layout="constrained")
    figure.suptitle(title)
    for panels, (name, picture, masks) in zip(figure.subplots(len(rows), columns, squeeze=False), rows, strict=True):
        for panel, (label, mask) in zip(panels, {name: np.zeros((1, 1), bool), **masks}.items(), strict=True):
            panel.imshow(luma(picture), cmap="gray", vmin=16, vmax=235)
            panel.imshow(
                mask[..., None] * (1, 0.3, 0, 0.6), extent=panel.images[0].get_extent(), interpolation="nearest"
            )
            panel.set_title(label if label == name else f"{label}: {mask.sum()}", fontsize=10)
            panel.set_axis_off()
    return figure


def class_maps(places: Places) -> list[str]:
    def row(name: str, pictures: Pictures, frames: list[mbclass.Frame]) -> tuple[str, Pictures, dict[str, np.ndarray]]:
        classes = frames[_MAP_FRAME].macroblocks["mb_class"]
        return name, pictures[_MAP_FRAME], {f"Class {number}": classes == number for number in (1, 2, 3)}

    mobile, bus = places.classic("mobile_cif"), places.classic("bus_cif", _MAP_FRAME + 1)
    coded, read, _ = round_trip(mobile)
    _save(_masks("Fig. 1: Eq. 1", [row("Mobile", mobile, coded), row("Bus", bus, encode(bus))]), places, "fig01.png")
    _save(_masks("Fig. 2: Eq. 2", [row("Mobile", mobile, read)]), places, "fig02.png")
    rows = []
    for clip, index in (("stefan_sif", 40), ("silent_cif", 60), ("soccer_cif", 20)):
        pictures = places.classic(clip, index + 1)
        rows.append((clip, pictures[-1], {"Irregular": paper_motion(encode(pictures)[-1]).foreground}))
    _save(_masks("Fig. 7: Eq. 6", rows), places, "fig07.png")
    means = [np.mean([frame.class_counts for frame in frames[1:]], axis=0) for frames in (coded, read)]
    return [
        "Mobile",
        "mean counts: {:.0f}, {:.0f}, {:.0f} by Eq. 1; {:.0f}, {:.0f}, {:.0f} by Eq. 2".format(*np.ravel(means)),
    ]


def figures(places: Places) -> None:
    rows = [
        class_maps(places),
        dissolve(places),
        discontinuities(places, "stefan_sif", "Figs. 10 and 11: Stefan", "fig10.png"),
        discontinuities(places, "coastguard_cif", "Fig. 12: Coastguard", "fig12.png"),
    ]
    print_table(f"Figures, written to {places.output}", ("Clip", "Result (ranges include their last frame)"), rows)
