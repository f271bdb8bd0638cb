"""Starts a command with some of its constants replaced: shrunk.py MODULE [ARGUMENT...]

SHRUNK names a pickle of values by dotted name. They are set in order: name a module before those that import from it.
"""

import os
import pickle
import sys
import warnings
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

warnings.filterwarnings("error", category=DeprecationWarning, module="benchmarks|training")
# Not under the guard, so that it also holds in a pool's workers, which import this file.
for name, value in pickle.loads(Path(os.environ["SHRUNK"]).read_bytes()).items():
    patch(name, value).start()  # it refuses a name that does not exist

if __name__ == "__main__":
    del sys.argv[0]
    module = import_module(sys.argv[0])
    (import_module(".__main__", module.__name__) if hasattr(module, "__path__") else module).main()
