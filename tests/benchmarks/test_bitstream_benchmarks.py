from benchmarks.motion.common import BACKGROUNDS


def test_the_speed_of_reading_vectors(draw, start):
    draw("classic/foreman_cif.mp4")
    smaller = {"benchmarks.bitstream.speed.CLIPS": ["classic/foreman_cif.mp4"]}
    figures = start("benchmarks.bitstream.speed", "--rounds", 1, smaller=smaller).row("foreman_cif.mp4")
    assert len(figures) == 5 and all(float(figure) > 0 for figure in figures)


def test_the_error_of_the_flow(draw, start):
    background = BACKGROUNDS["held-out"][0]
    draw(background.clip)
    smaller = {
        "benchmarks.motion.common.BACKGROUNDS": {"held-out": [background]},
        "benchmarks.bitstream.flow.SIZE": (160, 96),
    }
    rows = start("benchmarks.bitstream.flow", "--frames", 9, smaller=smaller).rows("medium")
    shaky = {method: float(median) for method, median, *_ in rows[len(rows) // 2 :]}
    assert shaky["`flow`, bitstream"] < 1 < shaky["vector / distance"]
    assert shaky["`accumulated_flow`"] < 2
