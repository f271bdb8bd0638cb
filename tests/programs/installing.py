"""Puts a program into its folder, safely under concurrent and interrupted runs."""

import fcntl
import os
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

Recipe = Callable[[Path], dict[str, str]]


def install(name: str, folder: Path, recipe: Recipe, works: Callable[[], object]) -> None:
    """Follows the recipe unless the program works already. A failure is told, not raised: its tests will skip."""
    if works():
        return
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with open(f"{folder}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            os.set_inheritable(lock.fileno(), True)
            if not works():  # the run that held the lock may have obtained it
                say(f"Obtaining {name} for the tests, into {folder}")
                fill(folder, recipe, works)
    except subprocess.CalledProcessError as error:
        say(f"Could not obtain {name}:\n{error.output.strip()}")
    except OSError as error:
        say(f"Could not obtain {name}: {error}")


def fill(folder: Path, recipe: Recipe, works: Callable[[], object]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    staged = folder / "staged"
    staged.mkdir(parents=True)
    try:
        for command, script in recipe(folder).items():
            (staged / command).write_text(script)
            (staged / command).chmod(0o755)
        staged.rename(folder / "bin")  # last, so that an unfinished folder has nothing on the PATH
        if not works():
            raise OSError("what was obtained does not work on this machine")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)  # a broken program would hide the user's own
        raise


def say(message: str) -> None:
    print(f"{message}\n", end="", flush=True)  # in one write, since several threads speak
