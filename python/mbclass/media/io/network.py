"""Reads from a network address, with FFmpeg's own protocols."""

import errno
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import av
from av.container import InputContainer

from mbclass.errors import InputError, reason
from mbclass.media.io.inputs import Address
from mbclass.media.io.readers import Reader
from mbclass.media.pyav import open_input

_SCHEMES = ("http", "https", "rtmp", "rtmps", "rtsp", "rtsps", "srt", "udp")
# This also binds whatever a playlist, a script or a redirection names, so it must hold nothing that is local.
_PROTOCOLS = "http,https,httpproxy,rtmp,rtmps,rtp,srtp,srt,tcp,tls,udp,crypto,data"
_TIMEOUT, _PLAYLIST_TIMEOUT, _LONGEST_PROBE = 10, 30, 5  # seconds; a live playlist is silent between its segments
_STOPPED = object()


class Connection(Reader):
    """PyAV cannot interrupt a read. So reads run on a thread, which `stop` leaves behind until its read returns."""

    def __init__(self, address: Address, timeout: float | None) -> None:
        super().__init__()
        self._address = address
        self._container: InputContainer | None = None
        self._timeout = timeout or (_PLAYLIST_TIMEOUT if ".m3u8" in address.url else _TIMEOUT)
        self._timed_out = False
        self._jobs: SimpleQueue[Callable[[], Any] | None] = SimpleQueue()
        self._results: SimpleQueue[Any] = SimpleQueue()
        self.is_reading = False
        self._thread = threading.Thread(target=self._work, name="mbclass-network", daemon=True)
        self._thread.start()

    def open(self, format: str | None, options: dict[str, str], container_options: dict[str, str]) -> InputContainer:
        name, scheme = repr(self._address.name), self._address.scheme
        if scheme not in _SCHEMES:
            raise InputError(f"cannot read {name}: an address must start with one of {', '.join(_SCHEMES)}")
        options = options | {
            "analyzeduration": str(round(1e6 * min(self._timeout / 2, _LONGEST_PROBE))),
            "rtsp_flags": "prefer_tcp",  # over UDP, packets are lost whenever the encoder is busy
            "overrun_nonfatal": "1",
            **(_verification() if scheme.endswith("s") else {}),
        }

        def opening() -> InputContainer:
            self._container = open_input(
                scheme + self._address.url[len(scheme) :],
                format=format,
                options=options,
                container_options=container_options | {"protocol_whitelist": _PROTOCOLS},
                timeout=float(self._timeout),
            )
            return self._container

        try:
            container: InputContainer = self._wait_for(opening)
        except (av.FFmpegError, OSError, ValueError) as error:
            cause = self.silence or reason(error)
            if isinstance(error, av.ProtocolNotFoundError):
                cause = f"PyAV's FFmpeg was built without {scheme}"
            elif scheme.endswith("s") and getattr(error, "errno", None) == errno.EIO:
                cause += "; is the server's certificate valid?"
            raise InputError(f"cannot read {name}: {cause}") from None  # PyAV's message holds the whole address
        self._timed_out = False
        return container

    @property
    def silence(self) -> str | None:
        """Why it ended, if that was the timeout."""
        return f"nothing usable came for {self._timeout:g} s" if self._timed_out else None

    def run(self, reading: Callable[[], Any]) -> Any:
        """Gives None, as for the end of the packets, once it is stopped or has timed out."""
        try:
            return self._wait_for(reading)
        except (av.FFmpegError, OSError):
            if self._timed_out:
                return None
            raise

    def stop(self) -> None:
        super().stop()
        self._results.put(_STOPPED)

    def close(self) -> None:
        super().close()
        self._jobs.put(None)
        if not self.is_reading:
            self._thread.join()

    def _read(self, size: int) -> bytes:
        return b""  # FFmpeg alone sees the bytes

    def _wait_for(self, job: Callable[[], Any]) -> Any:
        if self._stopped:
            return None
        began, self.is_reading = time.monotonic(), True
        self._jobs.put(job)
        if (result := self._results.get()) is _STOPPED:
            return None
        self.is_reading = False
        self._timed_out |= time.monotonic() - began >= self._timeout  # most demuxers report it as the end
        if isinstance(result, Exception):
            raise result
        return result

    def _work(self) -> None:
        for job in iter(self._jobs.get, None):
            try:
                self._results.put(job())
            except Exception as error:
                self._results.put(error)
        if self._container is not None:
            with suppress(av.FFmpegError, OSError):
                self._container.close()


def _verification() -> dict[str, str]:
    """FFmpeg 8 checks no certificate unless told, and a wheel's does not know where this system keeps its own."""
    import ssl

    authorities = ssl.get_default_verify_paths().cafile
    return {"tls_verify": "1", **({"ca_file": authorities} if authorities else {})}
