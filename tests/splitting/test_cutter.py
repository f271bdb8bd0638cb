"""Which frames go into which clip, however late that becomes known."""

from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbclass.model.picture import Picture, VideoInfo
from mbclass.splitting import queue
from mbclass.splitting.cutter import Cutter
from mbclass.splitting.pieces import divide
from mbclass.splitting.stills import Stills

INFO = VideoInfo(3, 3, Fraction(10), Fraction(1, 10))
TENTHS = [frame / 10 for frame in range(200)]


def picture(index, luma=None):
    chroma = np.full((2, 2), index % 256, np.uint8)
    return Picture(np.full((3, 3), index % 256, np.uint8) if luma is None else luma, chroma, chroma, index)


class Recorder:
    def __init__(self):
        self.clips = []

    def begin(self, shot, piece, first):
        self.clips.append((shot, piece, []))

    def push(self, picture):
        assert {*picture.y.ravel(), *picture.u.ravel(), *picture.v.ravel()} == {picture.pts % 256}
        self.clips[-1][2].append(picture.pts)

    def finish(self, end_time):
        assert end_time == pytest.approx((self.clips[-1][2][-1] + 1) / 10)


def cut(folder, frames, gaps, shortest=0, longest=None, lag=0, capacity=None):
    waiting, recorder = queue.PictureQueue(INFO, folder), Recorder()
    waiting.capacity = capacity or waiting.capacity
    cutter, untold, most = Cutter(waiting, recorder, shortest, longest), list(gaps), 0
    for index in range(frames):
        while untold and untold[0][1] <= index - lag:
            cutter.gaps.append(untold.pop(0))
        cutter.push(picture(index), index / 10, min([index - lag + 1, *(start for start, _ in untold)]))
        most = max(most, len(waiting._items))
    cutter.gaps += untold
    cutter.flush(frames / 10)
    waiting.close()
    assert cutter.ranges == [(shot, held[0], held[-1] + 1) for shot, _, held in recorder.clips]
    return recorder.clips, cutter.left_out, most


@settings(max_examples=150, deadline=None)
@given(
    lengths=st.lists(st.tuples(st.integers(1, 40), st.sampled_from([0, 0, 1, 6])), min_size=1, max_size=6),
    opening=st.sampled_from([0, 3]),
    shortest=st.integers(0, 6),
    longest=st.none() | st.integers(6, 15),
    lag=st.integers(0, 9),
    capacity=st.none() | st.integers(1, 20),
)
def test_clips_hold_exactly_the_clean_frames(tmp_path_factory, lengths, opening, shortest, longest, lag, capacity):
    edges = list(accumulate([opening, *(length for pair in lengths for length in pair)]))
    shots = list(pairwise(edges))[::2]
    gaps = [gap for gap in [(0, opening), *list(pairwise(edges))[1::2]] if gap not in ((0, 0), (edges[-1],) * 2)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(queue, "MEMORY_BYTES", 500)
        folder = tmp_path_factory.getbasetemp()
        clips, left_out, _ = cut(folder, edges[-1], gaps, shortest / 10, longest and longest / 10, lag, capacity)
    assert left_out == sum(end - start < shortest for start, end in shots)
    for number, (start, end) in enumerate(shots, 1):
        pieces = [held for shot, _, held in clips if shot == number]
        kept = [frame for held in pieces for frame in held]
        assert kept == list(range(start, start + len(kept))) and 0 <= end - start - len(kept) < max(shortest, 1)
        assert [piece for shot, piece, _ in clips if shot == number] == list(range(1, len(pieces) + 1))
        sizes = list(map(len, pieces))
        assert all(shortest <= size <= (longest or size) for size in sizes) and (longest or len(sizes) <= 1)
        fewest = -(-(end - start) // (longest or end))
        if fewest * shortest <= end - start and not (capacity and longest):
            assert (len(kept), len(sizes)) == (end - start, fewest) and max(sizes) - min(sizes) <= 1


def test_a_shot_that_cannot_wait_whole_begins_with_full_pieces(tmp_path):
    clips, _, most = cut(tmp_path, 105, [], longest=1, capacity=25)
    sizes = [len(held) for *_, held in clips]
    assert sizes[:7] == [10] * 7 and sorted(sizes[7:]) == [8, 9, 9, 9] and most <= 27


def test_without_a_longest_nothing_waits(tmp_path):
    assert cut(tmp_path, 150, [(70, 70)], lag=3)[2] <= 5


@pytest.mark.parametrize(
    ("changes", "shortest", "ends"),
    [([], 0, [40, 80, 120]), ([47], 0, [47, 83, 120]), ([55], 0, [40, 80, 120]), ([33], 3.5, [40, 80, 120])],
)
def test_a_boundary_moves_to_a_change_of_move_that_is_near(changes, shortest, ends):
    assert divide(TENTHS, 0, 120, changes, shortest, 5) == ends


def test_a_change_never_makes_a_piece_too_long():
    assert divide(TENTHS, 0, 96, [44, 53], 0, 5) == [48, 96]


def test_pieces_are_even_in_time_and_a_long_frame_is_one():
    assert divide([0, 0.1, 0.2, 0.3, 0.4, 0.8], 0, 5, [], 0, 0.5) == [4, 5]
    assert divide([0, 0.1, 5, 5.1], 0, 3, [], 0, 1) == [1, 2, 3]


@pytest.mark.parametrize(("frames", "count"), [(2, 3), (3, 3), (4, 3), (31, 3), (500, 4), (97, 1)])
def test_stills_are_spread_and_sharp(frames, count):
    stills, edges = Stills(count), np.uint8(np.indices((8, 8)).sum(axis=0) % 2 * 200)
    for index in range(frames):
        stills.push(picture(index, edges if index % 3 == 1 else edges // 4))
    chosen = [still.pts for still in stills.chosen()]
    assert len(set(chosen)) == min(frames, count)
    if frames > 10:
        assert all(index % 3 == 1 for index in chosen)
        assert all(abs((index + 0.5) * count / frames - part - 0.5) <= 0.3 for part, index in enumerate(chosen))
