"""Work in batches and on threads. Code that runs once between two pictures finds the processor's cache emptied."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from queue import SimpleQueue
from typing import Any, TypeVar

Item = TypeVar("Item")
Step = Callable[[Any], Any]


def batches(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    """An error comes in its place, after the items that were before it."""
    batch: list[Item] = []
    try:
        for item in items:
            batch.append(item)
            if len(batch) == size:
                yield batch
                batch = []
    except Exception:
        yield batch
        raise
    yield batch


class Stages:
    """Takes batches through a row of steps, each on a thread of its own if `threaded`.

    Batches come out in order. A step's error is raised in the caller's thread, in the place of its batch.
    """

    def __init__(self, steps: Sequence[Step], threaded: bool, name: str = "mbclass-stage") -> None:
        self._steps, self._inside, self._closed = steps, 0, False
        self._queues: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(len(steps) + 1)]
        self._threads = [
            threading.Thread(target=self._work, args=(number,), name=name, daemon=True)
            for number in range(len(steps) if threaded else 0)
        ]
        for thread in self._threads:
            thread.start()

    def push(self, batch: Any) -> None:
        if self._threads:
            self._queues[0].put(batch)
        else:
            for step in self._steps:
                batch = step(batch)
            self._queues[-1].put(batch)
        self._inside += 1

    def finished(self, everything: bool = False) -> Iterator[Any]:
        """The batches that are done. It waits for as many as leave each step no more than one, or for all."""
        while self._inside > (0 if everything else len(self._threads)) or not self._queues[-1].empty():
            yield self.take()

    def take(self) -> Any:
        """Wait for the next batch."""
        batch = self._queues[-1].get()
        self._inside -= 1
        if isinstance(batch, BaseException):
            raise batch
        return batch

    def close(self) -> None:
        self._closed = True
        for queue, thread in zip(self._queues, self._threads, strict=False):
            queue.put(None)
            thread.join()

    def _work(self, number: int) -> None:
        while (batch := self._queues[number].get()) is not None and not self._closed:
            try:
                batch = batch if isinstance(batch, BaseException) else self._steps[number](batch)
            except BaseException as error:
                batch = error
            self._queues[number + 1].put(batch)


@contextmanager
def read_ahead(items: Iterable[Item], size: int, depth: int, stop: Callable[[], None]) -> Iterator[Iterator[Item]]:
    """Yield the items, which another thread makes in up to `depth` batches of `size`. `stop` must end its waiting."""
    coming = batches(items, size)

    def received() -> Iterator[list[Item]]:
        while (batch := reader.take()) is not None:
            reader.push("next")
            yield batch

    with closing(Stages([lambda _: next(coming, None)], True, "mbclass-reader")) as reader:
        try:
            for _ in range(depth):
                reader.push("next")
            yield chain.from_iterable(received())
        except BaseException:
            stop()
            raise
