"""Decodes ahead of the scout and the encode: on a second thread, so that they overlap, where there is a core for it."""

import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from mbclass.media.batches import batches
from mbclass.media.source import Source
from mbclass.model.picture import Picture
from mbclass.settings import usable_cores

_DEPTH = 8  # pictures, so that decoding goes on while the scout takes a batch
_BATCH = 4  # so that the threads wake each other less often


@contextmanager
def read_ahead(source: Source) -> Iterator[Iterator[Picture]]:
    """Yield the source's pictures. Its errors are raised in the caller's thread, in their place."""
    if usable_cores() == 1 and not source.feed.is_live:
        yield source
        return
    size = 1 if source.feed.is_live else _BATCH
    ready: queue.SimpleQueue[list[Picture] | BaseException | None] = queue.SimpleQueue()
    free_slots: queue.SimpleQueue[bool] = queue.SimpleQueue()  # a semaphore, at a fraction of threading's cost
    for _ in range(_DEPTH // size - 1):
        free_slots.put(True)

    def read() -> None:
        try:
            for batch in batches(source, size):
                ready.put(batch)
                if not free_slots.get():
                    break
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    def received() -> Iterator[list[Picture]]:
        while (item := ready.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            free_slots.put(True)
            yield item

    thread = threading.Thread(target=read, name="mbclass-reader", daemon=True)
    thread.start()
    try:
        yield chain.from_iterable(received())
    except BaseException:
        source.stop()
        raise
    finally:
        free_slots.put(False)
        thread.join()
