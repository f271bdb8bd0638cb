"""Gives a task a process of its own. A Dask worker's tasks share its CPU clock, its modules and its warning filters."""

import os
import pickle
import subprocess
import sys
import tempfile

from mbclass.workers import Function, Lost, Result, Task

_PROGRAM = """
import pickle, sys
function, task = pickle.load(sys.stdin.buffer)
with open(int(sys.argv[1]), "wb") as answer:
    pickle.dump(function(task), answer)
"""


def run_alone(function: Function[Task, Result], task: Task) -> Result | Lost:
    """Without `multiprocessing`, which allows a daemon such as a Dask worker no children."""
    with tempfile.TemporaryFile() as answer:  # the task may print
        status = subprocess.run(
            [sys.executable, "-P", "-c", _PROGRAM, str(answer.fileno())],
            input=pickle.dumps((function, task)),
            pass_fds=[answer.fileno()],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        ).returncode
        if status or not answer.tell():
            return Lost.by_exit(status)
        answer.seek(0)
        result: Result = pickle.load(answer)
        return result
