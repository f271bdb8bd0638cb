import threading

import pytest

from mbclass.threads import Stages


def through(stages, batches):
    for batch in batches:
        stages.push(batch)
        yield from stages.finished()
    yield from stages.finished(everything=True)


@pytest.mark.parametrize("threaded", [False, True])
def test_batches_go_through_every_step_in_order(threaded):
    stages = Stages([lambda n: [n, threading.get_ident()], lambda seen: [*seen, threading.get_ident()]], threaded)
    results = list(through(stages, range(50)))
    stages.close()
    assert [n for n, _, _ in results] == list(range(50))
    assert len({threading.get_ident(), *results[-1][1:]}) == (3 if threaded else 1)
    assert not [thread for thread in threading.enumerate() if thread.name == "mbclass-stage"]


def test_steps_work_at_the_same_time():
    both = threading.Barrier(2, timeout=60)
    stages = Stages([lambda n: (n == 2 and both.wait(), n)[1], lambda n: (n == 1 and both.wait(), n)[1]], True)
    assert list(through(stages, [1, 2])) == [1, 2]
    stages.close()


@pytest.mark.parametrize("threaded", [False, True])
def test_an_error_comes_after_the_batches_before_it(threaded):
    stages, results = Stages([lambda n: 6 // n, str], threaded), []
    with pytest.raises(ZeroDivisionError):
        results.extend(through(stages, [3, 2, 1, 0, 6]))
    stages.close()
    assert results == ["2", "3", "6"]


def test_a_fast_producer_cannot_pile_batches_up():
    stages, results = Stages([abs, abs], True), []
    for pushed in range(1, 200):
        stages.push(pushed)
        results += stages.finished()
        assert pushed - len(results) <= 2
    stages.close()
