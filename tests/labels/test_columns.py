import copy
import json
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mbclass
from mbclass.labels.columns import Column

NUMBERS = st.floats(allow_nan=False)
KINDS = [("d", None, NUMBERS), ("h", None, st.integers(0, 255)), ("d", 2, st.tuples(NUMBERS, NUMBERS))]


@pytest.mark.parametrize(("typecode", "width", "values"), KINDS)
@given(data=st.data())
def test_a_column_reads_like_the_list_it_was_given(typecode, width, values, data):
    items = data.draw(st.lists(st.none() | values, min_size=1))
    column = Column(typecode, width)
    column.extend(items[:2])
    earlier = column.snapshot()
    column.extend(items[2:])
    assert list(earlier) == items[:2]
    index, part = data.draw(st.integers(0, len(items) - 1)), data.draw(st.slices(len(items)))
    column[index] = items[index] = data.draw(st.none() | values)
    assert (list(column), len(column), column[part], column[-1]) == (items, len(items), items[part], items[-1])
    with pytest.raises(IndexError):
        column[len(items)]


def test_more_classes_widen_the_counts_and_a_later_item_leaves_a_gap():
    column = Column("i", 3)
    column.extend([None, (1, 2, 3)])
    column.extend([(0, 0, 0, 4)])
    column[4] = (5, 6, 7)
    assert list(column) == [None, (1, 2, 3, 0), (0, 0, 0, 4), None, (5, 6, 7, 0)]


def pan(frames):
    world = np.random.default_rng(0).integers(0, 256, (12, 64, 3), np.uint8).repeat(4, 0).repeat(4, 1)
    return (np.roll(world, index, 1)[:, :64] for index in range(frames))


def analysed(frames, **more):
    return mbclass.analyze(pan(frames), input_options=mbclass.InputOptions(fps=25), **more)


def test_the_attributes_of_labels_are_plain_lists():
    labels = analysed(6)
    assert pickle.loads(pickle.dumps(labels)) == copy.deepcopy(labels) == analysed(6)
    for name in ("times", "class_counts", "global_motion", "motion_confidence", "contrast", "change"):
        assert type(getattr(labels, name)) is list and len(json.loads(json.dumps(getattr(labels, name)))) == 6
    labels.times[5] = 9.0
    assert labels.time_at(5) == 9.0


def test_a_frame_adds_little_memory(tmp_path):
    def kept(frames):
        tracemalloc.start()
        labels = analysed(frames, labels=tmp_path / "labels.json")
        snapshot = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*/mbclass/*")])
        tracemalloc.stop()
        assert labels.video.frames == frames
        return sum(trace.size for trace in snapshot.traces)

    kept(10)  # imports and caches
    assert (kept(340) - kept(40)) / 300 < 150
