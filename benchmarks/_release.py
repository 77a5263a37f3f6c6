"""Run a function under the first release of the library, which is taken from git history."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

FIRST_RELEASE = "0a01db4"
_PROGRAM = """
import pathlib, pickle, sys
import nested_risk
assert pathlib.Path.cwd() in pathlib.Path(nested_risk.__file__).resolve().parents
pathlib.Path("answer").write_bytes(pickle.dumps(pickle.load(sys.stdin.buffer)()))
"""


def in_first_release(function: Callable[[], Any]) -> Any:
    """Return `function()`, run in a temporary folder; it must be defined in the main program."""
    command = ["git", "archive", FIRST_RELEASE, "nested_risk"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        subprocess.run(
            [sys.executable, "-c", _PROGRAM],
            input=cloudpickle.dumps(function),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": folder},
            check=True,
        )
        return pickle.loads(Path(folder, "answer").read_bytes())
