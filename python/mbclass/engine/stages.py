"""Takes batches through a row of steps, each on a thread of its own if there are cores for that."""

import threading
from collections.abc import Callable, Iterator, Sequence
from queue import SimpleQueue
from typing import Any

Step = Callable[[Any], Any]


class Stages:
    """Batches come out in order. A step's error is raised in the caller's thread, in the place of its batch."""

    def __init__(self, steps: Sequence[Step], threaded: bool) -> None:
        self._steps, self._inside, self._closed = steps, 0, False
        self._queues: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(len(steps) + 1)]
        self._threads = [
            threading.Thread(target=self._work, args=(number,), name="mbclass-stage", daemon=True)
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
            batch = self._queues[-1].get()
            self._inside -= 1
            if isinstance(batch, BaseException):
                raise batch
            yield batch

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
