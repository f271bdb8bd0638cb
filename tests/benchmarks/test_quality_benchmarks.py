from mbclass.quality.predictor import Predictor


def test_the_target_is_compared_with_a_fixed_crf_and_a_bisection(draw, start):
    draw("genres/game_cyber2.mp4")
    arguments = ("--preset", "veryfast", "--jobs", 1, "--timed", "game_")
    printed = start("benchmarks.quality.target", *arguments, smaller={"benchmarks.quality.target.SHORTEST_SIDE": 96})
    of_all, of_the_small = printed.rows("One retry")
    assert float(of_all[0]) <= float(printed.row("One pass")[0]) and of_all[:4] == of_the_small[:4]
    assert 1 <= float(printed.row("Bisection")[3]) <= 5
    assert "game_cyber2.mp4: one pass takes " in printed


def test_the_fit_writes_a_predictor_like_the_shipped_one(draw, start, tmp_path):
    draw("classic/akiyo_cif.mp4", "single/shaky_cone.m4v", frames=16)
    places = ("--cache", tmp_path / "cache", "--output", tmp_path / "predictor.json")
    smaller = {"training.quality.material.MOST_PIXELS": 5e6}
    printed = start("training.quality.train", "--pieces", 6, "--jobs", 1, *places, smaller=smaller)
    assert printed.startswith("6 pieces of 2 clips") and len(printed.row("With the classes")) == 5
    fitted, shipped = vars(Predictor.load(tmp_path / "predictor.json")), vars(Predictor.load())
    assert {name: one.shape for name, one in fitted.items()} == {name: one.shape for name, one in shipped.items()}
