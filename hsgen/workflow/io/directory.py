"""Run directories: the record of a run, its checkpoints and its saved configurations."""

import hashlib
import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

from hsgen import __version__
from hsgen.errors import HsgenError, InputError
from hsgen.workflow.io.checkpoint import DamagedCheckpoint, read_progress, write_checkpoint
from hsgen.workflow.io.files import (
    PARTIAL,
    make_folder,
    read_record,
    resume_command,
    sync_folder,
    write_record,
)
from hsgen.workflow.io.history import Progress
from hsgen.workflow.io.journal import COPIES
from hsgen.workflow.io.links import Links
from hsgen.workflow.io.lock import confirm_lock, is_lock_file, locked
from hsgen.workflow.io.stages import Stage, choices_in, ending_at, length
from hsgen.workflow.settings.goal import Goal
from hsgen.workflow.settings.options import EDITABLE, OPTIONS
from hsgen.workflow.settings.run import Settings, parse_settings

FORMAT = 1
RUN_RECORD = "run.json"
SCAN_RECORD = "scan.json"
KEPT_CHECKPOINTS = 2
# A chain that has given way to another is kept in a folder of this name and a number, with these files.
EARLIER = "earlier-"
FILES_OF_A_CHAIN = ("checkpoint-*", *COPIES, "configurations")

log = logging.getLogger("hsgen")


def is_run(folder: Path) -> bool:
    return (folder / RUN_RECORD).exists()


def check_unused(folder: Path, own: Iterable[Path] = ()) -> None:
    """Refuse a folder that holds anything but what a run killed before its first record leaves.

    An analysis may write into the directories that it reads, which are its `own`.
    """
    if folder.resolve() in [path.resolve() for path in own]:
        return
    if is_run(folder) or (folder / SCAN_RECORD).exists():
        raise InputError(
            f"{folder} already holds a run; continue it with {resume_command(folder)}, "
            "or choose another --out"
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} exists and is not a directory; choose another --out")
    if folder.exists() and not all(is_lock_file(path) or path.suffix == PARTIAL for path in folder.iterdir()):
        raise InputError(f"{folder} exists and is not empty; choose another --out")


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create and lock a new folder."""
    check_unused(folder)
    make_folder(folder)
    with locked(folder):
        check_unused(folder)
        yield


def provenance() -> dict[str, str]:
    return {"hsgen": __version__, "created": datetime.now(UTC).isoformat(timespec="seconds")}


def _digest(record: dict[str, Any]) -> str:
    """Ties the plan to the input: with a coupling edited, the old plan would sample another theory."""
    fixed = {key: value for key, value in record["input"].items() if key not in EDITABLE}
    return hashlib.sha256(json.dumps([fixed, record["plan"]], sort_keys=True).encode()).hexdigest()


def _move_chain(source: Path, target: Path) -> None:
    try:
        for path in [path for pattern in FILES_OF_A_CHAIN for path in source.glob(pattern)]:
            path.rename(target / path.name)
    except OSError as error:
        raise HsgenError(f"cannot move a chain from {source} to {target}: {error.strerror}") from None
    sync_folder(target)


@dataclass(frozen=True)
class RunDirectory:
    """A run on disk. Only the holder of the folder's lock may call the methods that write."""

    path: Path
    record: dict[str, Any]

    @classmethod
    def create(
        cls, path: Path, table: dict[str, Any], plan: dict[str, Any], stages: list[Stage]
    ) -> "RunDirectory":
        """`table` has the options as they were given."""
        record: dict[str, Any] = provenance()
        record |= {"id": uuid4().hex, "input": table, "plan": plan}
        record |= {"stages": [stage.to_json() for stage in stages], "digest": _digest(record)}
        write_record(path / RUN_RECORD, FORMAT, record)
        return cls(path, record)

    @classmethod
    def open(cls, path: Path) -> "RunDirectory":
        if not is_run(path):
            cause = f"it has no {RUN_RECORD}" if path.exists() else "it does not exist"
            raise InputError(f"{path} is not a run directory: {cause}")
        record = read_record(path / RUN_RECORD, FORMAT, ("hsgen", "id", "input", "plan", "digest"))
        if not isinstance(record["input"], dict) or record["digest"] != _digest(record):
            raise InputError(
                f"{path / RUN_RECORD} is damaged or was edited; only {', '.join(EDITABLE)} may change"
            )
        return cls(path, record)

    @property
    def given(self) -> Settings:
        """The settings without what the stages have chosen."""
        return replace(parse_settings(self.record["input"], str(self.path / RUN_RECORD)), out=self.path)

    @property
    def settings(self) -> Settings:
        return self.given.with_choices(choices_in(self.stages))

    @property
    def stages(self) -> list[Stage]:
        """Without targets they end at `updates`, which a user or an earlier release may have changed."""
        table = self.record["input"]
        updates = OPTIONS["updates"].read(table.get("updates"))
        with suppress(TypeError, AttributeError):
            if stages := [Stage(**fields) for fields in self.record.get("stages", [{"updates": updates}])]:
                return stages if "until" in table else ending_at(stages, updates)
        raise InputError(f"{self.path / RUN_RECORD} is damaged: its stages cannot be read")

    def store(self, stages: list[Stage], goal: Goal | None) -> None:
        """Without a goal `updates` never falls, so that a plain `resume` goes on to the longest asked for."""
        ends: dict[str, Any] = {"updates": max(length(self.stages), length(stages))}
        if goal:
            ends = {"until": goal.to_table()["until"], "updates": goal.limit}
        table = {key: value for key, value in (self.record["input"] | ends).items() if value is not None}
        if (stages, table) != (self.stages, self.record["input"]):
            confirm_lock(self.path)
            self.record.update(input=table, stages=[stage.to_json() for stage in stages])
            write_record(self.path / RUN_RECORD, FORMAT, self.record)

    def _shelf(self, stages: list[Stage]) -> Path:
        """The folder for the chain with which these stages end, once it gives way to another."""
        return self.path / f"{EARLIER}{1 + sum(stage.afresh for stage in stages)}"

    def begin_again(self, plan: dict[str, Any], stages: list[Stage]) -> "RunDirectory":
        """Moves the chain aside, as a run of its own. The last of the stages begins the next."""
        confirm_lock(self.path)
        make_folder(shelf := self._shelf(self.stages))
        write_record(shelf / RUN_RECORD, FORMAT, self.record)
        _move_chain(self.path, shelf)
        return self.create(self.path, self.record["input"], plan, stages)

    def checkpoints(self) -> list[Path]:
        """The newest first."""
        return sorted(self.path.glob("checkpoint-[0-9]*.h5"), reverse=True)

    def latest(self) -> tuple[Path | None, Progress]:
        """The newest sound checkpoint, or none if none was ever written. Safe beside a running writer."""
        damage = []
        for path in self.checkpoints():
            try:
                progress = read_progress(path, self.record["id"])
            except DamagedCheckpoint as error:
                damage.append(str(error))
            except OSError as error:
                if path not in self.checkpoints():
                    return self.latest()
                damage.append(f"{path} cannot be read ({error.strerror or error})")
            else:
                if damage:
                    log.warning("%s; using the previous checkpoint, %s", "; ".join(damage), path.name)
                return path, progress
        if damage:
            raise InputError(f"no checkpoint of this run can be used: {'; '.join(damage)}")
        return None, Progress()

    def recover(self) -> tuple[Path | None, Progress]:
        """As `latest`, and set aside damaged checkpoints and half-written files."""
        # The record still names the chain that a kill has left half moved.
        if is_run(shelf := self._shelf(self.stages)):
            _move_chain(shelf, self.path)
        path, progress = self.latest()
        for newer in self.checkpoints():
            if newer == path:
                break
            newer.replace(newer.with_suffix(".damaged"))
        for stem in (".checkpoint-*", ".measurements-*", "configurations/.*"):
            for partial in list(self.path.glob(stem + PARTIAL)):
                partial.unlink()
        return path, progress

    def write_checkpoint(
        self, number: int, progress: Progress, chunks: Iterable[Links], others: Mapping[str, tuple[int, ...]]
    ) -> None:
        """`number` names the file, and never falls."""
        confirm_lock(self.path)
        path = self.path / f"checkpoint-{number:013d}.h5"
        write_checkpoint(path, self.record["id"], self.given, progress, chunks, others)
        for old in self.checkpoints()[KEPT_CHECKPOINTS:]:
            old.unlink()

    def configuration_path(self, update: int, format: str) -> Path:
        confirm_lock(self.path)
        make_folder(self.path / "configurations")
        return self.path / "configurations" / f"{update:09d}.{format}"
