"""The program. `mbclass.cli.main` is the same command for a process that goes on afterwards."""

import gc

from mbclass.cli import main


def run() -> None:
    try:
        main()
    finally:
        gc.freeze()  # Python would otherwise walk all of NumPy and PyAV as it exits: a twentieth of a short job


if __name__ == "__main__":
    run()
