"""Calls the functions of `tasks.py` in another process, which may have another hsgen or processor."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

TASKS = Path(__file__).with_name("tasks.py")


class Elsewhere:
    """The process lives on between calls, and sleeps while its opponent takes a turn."""

    def __init__(self, python: str | Path, **variables: str) -> None:
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        self.process = subprocess.Popen(
            [python, TASKS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment | {"OPENBLAS_NUM_THREADS": "1"} | variables,
        )

    def __call__(self, task: str, *arguments: Any, **keywords: Any) -> Any:
        assert self.process.stdin and self.process.stdout
        print(json.dumps([task, arguments, keywords]), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            raise RuntimeError(f"the task {task} failed in the other process")
        return json.loads(answer)

    def __enter__(self) -> "Elsewhere":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()


def here(task: str, *arguments: Any, **keywords: Any) -> Any:
    """The same call in this process."""
    import tasks

    return getattr(tasks, task)(*arguments, **keywords)
