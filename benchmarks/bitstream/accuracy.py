"""The bitstream figures of docs/accuracy.md, on clips that no threshold was chosen on."""

import time
from collections.abc import Callable

import numpy as np

import mbclass
from benchmarks.bitstream.common import round_trip
from benchmarks.paper.common import Pictures, Places, as_video, print_table
from benchmarks.paper.sequences import mixed, sources
from mbclass.bitstream.records import DEFAULT_TH1
from mbclass.labels.scoring import Score

FRAMES = 40
EDITED = ("bbb_opening.mp4", "bikes.mp4", "nasa_13013.mp4", "sintel_trailer.mp4", "tos_opening.h264")


def _records(pictures: Pictures, **options: object) -> tuple[np.ndarray, np.ndarray, mbclass.Labels]:
    coded, read, labels = round_trip(pictures, **options)
    return *(np.stack([one.macroblocks for one in frames if one.type != "I"]) for frames in (coded, read)), labels


def _percent(values: np.ndarray) -> str:
    return f"{100 * np.mean(values):.1f}"


def agreement(clips: dict[str, Pictures]) -> None:
    rows, shares = [], []
    for name, pictures in clips.items():
        exact, read, _ = _records(pictures)
        small = ~exact["intra"] & (exact["sum_red"] < DEFAULT_TH1)
        ideal = np.where(np.abs(exact["pmv"] - exact["prev_mv"]).sum(axis=-1) > 4, 2, np.where(small, 1, 3))
        shares.append([np.mean(read["mb_class"] == other) for other in (exact["mb_class"], ideal)])
        rows.append([name, *map(_percent, shares[-1])])
    rows.append(["Mean", *map(_percent, np.transpose(shares))])
    print_table(
        "Classes under the paper's preset", ("Clip", "% as Eq. 1", "% as Eq. 2 from the encoder's SUM_red"), rows
    )


def _corners(affines: list[tuple[float, ...] | None]) -> np.ndarray:
    matrices = np.array([affine or (np.nan,) * 6 for affine in affines]).reshape(-1, 2, 3)
    return matrices @ np.array([[0, 351, 0, 351], [0, 0, 287, 287], [1, 1, 1, 1]])


def fields(clips: dict[str, Pictures]) -> None:
    def unchanged(pictures: Pictures) -> Pictures:
        return pictures

    cases: list[tuple[str, str, Callable[[Pictures], Pictures]]] = [
        ("paper", "paper", unchanged),
        ("medium", "medium", unchanged),
        ("medium, fading", "medium", lambda pictures: mixed(pictures, np.full_like(pictures, 16))),
        ("slower", "slower", unchanged),
    ]
    scouted = [mbclass.analyze(as_video(pictures[:FRAMES])).global_motion for pictures in clips.values()]
    rows = []
    for name, preset, change in cases:
        results = [_records(change(pictures[:FRAMES]), preset=preset) for pictures in clips.values()]
        exact, read = (np.concatenate([result[side].ravel() for result in results]) for side in (0, 1))
        exact_inter, read_inter = exact[~exact["intra"]], read[~exact["intra"]]
        same = [(exact_inter["block_distance"] == read_inter["block_distance"]).all(axis=1)]
        same += [(exact_inter["mv"] == read_inter["mv"]).all(axis=-1), (exact["pmv"] == read["pmv"]).all(axis=-1)]
        error = np.abs(exact_inter["sum_red"] - read_inter["sum_red"])
        ours = _corners([affine for result in results for affine in result[2].global_motion[1:]])
        gaps = np.hypot(*(ours - _corners([one for clip in scouted for one in clip[1:]])).swapaxes(0, 1)).mean(axis=1)
        residual = f"{error.mean():.1f} of {exact_inter['sum_red'].mean():.0f}"
        motion = _percent(~np.isnan(ours[:, 0, 0])), f"{np.nanmedian(gaps):.2f}"
        rows.append([name, *map(_percent, same), residual, *motion])
    header = ("Preset", "Distance %", "mv %", "pmv %", "SUM_red error", "Motion known %", "Median gap, px")
    print_table("Records against the encoder's, and motion against plain analyze", header, rows)


def edited(places: Places) -> None:
    rows, total = [], Score()
    for name in (*EDITED, "All"):
        path = places.footage / "edited" / name
        score = (
            total
            if name == "All"
            else mbclass.evaluate(mbclass.analyze(path, from_bitstream=True), path.with_suffix(".json"))
        )
        rows.append([name, "{} of {}".format(*score.cuts), "{} of {}".format(*score.gradual), len(score.false_alarms)])
        total += score
    print_table("Shot changes", ("Clip", "Cuts", "Gradual", "False"), rows)


def speed(places: Places) -> None:
    best = {False: np.inf, True: np.inf}
    for from_bitstream in (False, True) * 3:
        start = time.process_time()
        labels = mbclass.analyze(places.footage / "single" / "bbb_720p.mp4", from_bitstream=from_bitstream, threads=1)
        best[from_bitstream] = min(best[from_bitstream], (time.process_time() - start) / labels.video.frames)
    print_table(
        "CPU ms a frame at 720p", ("Plain", "From the bitstream"), [[f"{1000 * one:.1f}" for one in best.values()]]
    )


def main() -> None:
    places = Places.of(Places.parser(__doc__).parse_args())
    edited(places)
    agreement(sources(places, "test"))
    fields(sources(places, "test"))
    speed(places)


if __name__ == "__main__":
    main()
