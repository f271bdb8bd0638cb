"""Warnings that are both shown at once and kept for the labels."""

import warnings

from mbclass.errors import MbclassWarning


class Notices:
    def __init__(self) -> None:
        self.messages: list[str] = []

    def warn(self, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)
            warnings.warn(message, MbclassWarning, stacklevel=2)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def reason(error: Exception) -> str:
    """The cause of an OS or FFmpeg error, without its number and file name."""
    return str(getattr(error, "strerror", None) or error)
