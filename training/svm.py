"""Fits the two SVM models that mbclass ships, to the training sequences."""

import mbclass
from benchmarks.paper.common import Places, as_video
from benchmarks.paper.sequences import sequences
from benchmarks.paper.shot_tables import TRAINING_ROUNDS, measured
from mbclass.api.fitting import Example, example_of, model_of
from mbclass.shots.svm import shipped_model


def main() -> None:
    places, analysis = Places.of(Places.parser(__doc__).parse_args()), mbclass.Analysis()
    full_size = [Example.of(clip.rows["Classes and intra"], clip.truth) for clip in measured(places, "training")]
    model_of(full_size, "paper", analysis).save(shipped_model("paper"))
    training = sequences(places, "training", TRAINING_ROUNDS)
    scouted = [example_of(as_video(one.pictures), one.truth, "medium", analysis) for one in training]
    model_of(scouted, "scout", analysis).save(shipped_model("scout"))


if __name__ == "__main__":
    main()
