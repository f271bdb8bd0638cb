"""Decodes on a second thread, so that decoding overlaps the scout and the encode."""

import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mbclass.media.source import Source
from mbclass.model.picture import Picture

_DEPTH = 8  # so that decoding goes on while the scout takes a batch


@contextmanager
def read_ahead(source: Source) -> Iterator[Iterator[Picture]]:
    """Yield the source's pictures. Its errors are raised in the caller's thread, in their place."""
    ready: queue.SimpleQueue[Picture | BaseException | None] = queue.SimpleQueue()
    free_slots: queue.SimpleQueue[bool] = queue.SimpleQueue()  # a semaphore, at a fraction of threading's cost
    for _ in range(_DEPTH):
        free_slots.put(True)

    def read() -> None:
        try:
            for picture in source:
                ready.put(picture)
                if not free_slots.get():
                    break
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    def pictures() -> Iterator[Picture]:
        while (item := ready.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            free_slots.put(True)
            yield item

    thread = threading.Thread(target=read, name="mbclass-reader", daemon=True)
    thread.start()
    try:
        yield pictures()
    except BaseException:
        source.stop()
        raise
    finally:
        free_slots.put(False)
        thread.join()
