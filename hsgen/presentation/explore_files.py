"""Writes the schemes and figures of `explore`."""

from collections.abc import Sequence
from pathlib import Path

from hsgen.errors import InputError
from hsgen.generator.scheme.file import dumps
from hsgen.workflow.exploration.candidates import Candidate
from hsgen.workflow.io.files import atomic_write
from hsgen.workflow.io.saving import write_new


def write_schemes(candidates: Sequence[Candidate], folder: Path, image: str, force: bool) -> tuple[Path, ...]:
    """Returns the paths. The last is the cost figure's, which is drawn once the chains have run."""
    from hsgen.presentation.explore_figures import graph_image

    texts = {folder / f"{x.name}.toml": dumps(x.scheme) for x in candidates}
    images = [*(folder / f"{x.name}.{image}" for x in candidates), folder / f"costs.{image}"]
    for path in images:
        if not force and path.exists():
            raise InputError(f"{path} exists; write elsewhere, or replace it with --force")
    write_new(texts, force)
    for path, candidate in zip(images, candidates, strict=False):
        write_image(path, graph_image(candidate.scheme, f"{candidate.name}: {candidate.auxiliaries}", image))
    return (*texts, *images)


def write_image(path: Path, content: bytes) -> None:
    with atomic_write(path) as file:
        file.write(content)
