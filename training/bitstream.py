"""Chooses Eq. 2's Th1 and the cut detector's thresholds, on the training sources only."""

from itertools import cycle, product

import numpy as np

from benchmarks.bitstream.common import round_trip
from benchmarks.paper.common import Places, print_table
from benchmarks.paper.sequences import Sequence, sources, splice
from mbclass.shots.linked import Evidence, Witness

STRUCTURES = ("", "scenecut=0:keyint=20", "bframes=0:keyint=30:scenecut=0", "crf=32:keyint=24:open-gop=1")


def choose_th1(places: Places) -> None:
    thresholds, agreement = np.array([1, 50, 100, 150, 200, 250, 300, 400, 500, 1000]), []
    for pictures in sources(places, "training").values():
        exact, read = (
            np.stack([frame.macroblocks for frame in frames[1:]]) for frames in round_trip(pictures[:30])[:2]
        )
        small = (read["sum_red"][..., None] < thresholds) & ~read["intra"][..., None]
        classes = np.where(read["mb_class"][..., None] == 2, 2, np.where(small, 1, 3))
        agreement.append((classes == exact["mb_class"][..., None]).mean(axis=(0, 1, 2)))
    print_table("Agreement with Eq. 1 by Th1", list(map(str, thresholds)), [np.mean(agreement, axis=0).round(3)])


def _evidence(places: Places) -> list[tuple[list[Evidence], list[int]]]:
    random, shots, found = np.random.default_rng(0), list(sources(places, "training").values()), []
    for number, structure in zip(range(32), cycle(STRUCTURES)):
        chosen = [shots[index] for index in random.choice(len(shots), 5, replace=False)]
        clip: Sequence = splice(chosen, [("cut", 0)] * 4, random)
        # A third of the clips are dark, and a third move twice as fast.
        step = 2 if number % 3 == 1 else 1
        pictures = clip.pictures[::step] // (4 if number % 3 == 2 else 1)
        cuts = [-(-cut.end // step) for cut in clip.truth.transitions]
        found.append((list(map(Witness(), round_trip(pictures, preset="veryfast", x264=structure)[1])), cuts))
    return found


def choose_cut_thresholds(places: Places) -> None:
    table = []
    for evidence, cuts in places.remembered("bitstream-evidence", lambda: _evidence(places)):
        for index, now in enumerate(evidence):
            around = evidence[max(index - 2, 0) : index] + evidence[index + 1 : index + 3]
            table.append((now.mismatch, now.mismatch - max(one.mismatch for one in around), now.carried, index in cuts))
    mismatch, prominence, carried, is_cut = np.transpose(table)
    rows = []
    for limits in product((0.3, 0.4, 0.5, 0.6), (0.05, 0.1, 0.15, 0.2, 0.3), (0.25, 0.5, 1)):
        flagged = (mismatch >= limits[0]) & (prominence >= limits[1]) & (carried <= limits[2])
        rows.append((*limits, int((is_cut > flagged).sum()), int((flagged > is_cut).sum())))
    rows.sort(key=lambda row: row[3] + row[4])
    print_table(f"{is_cut.sum():.0f} cuts", ("Mismatch", "Prominence", "Carried", "Missed", "False"), rows[:20])
    rows = [
        (limit, int((is_cut > (mismatch >= limit)).sum()), int(((mismatch >= limit) > is_cut).sum()))
        for limit in (0.4, 0.5, 0.55, 0.6, 0.65)
    ]
    print_table("Without neighbours", ("Mismatch", "Missed", "False"), rows)


def main() -> None:
    places = Places.of(Places.parser(__doc__).parse_args())
    choose_th1(places)
    choose_cut_thresholds(places)


if __name__ == "__main__":
    main()
