"""Finished blocks on disk, so that a killed run can go on where it stopped."""

import contextlib
import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fepost.core.errors import InputError
from fepost.core.files import write_failure
from fepost.core.notes import Note
from fepost.engine.task import Outcome

_RUN, _UNFINISHED, _BLOCK = "run.fepost", "unfinished.fepost", ".fepost-block"


class Journal:
    """A folder with one file for each finished task, and a digest of each thing that they depend on."""

    def __init__(self, folder: Path, depends_on: Mapping[str, Any], resume: bool) -> None:
        self._folder = folder
        self._digests = {
            name: hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
            for name, value in depends_on.items()
        }
        self.finished: set[int] = set()
        if resume and (folder / _RUN).is_file():
            self._check_same_run()
            self.finished = {int(file.stem) for file in folder.glob(f"*{_BLOCK}") if _is_whole(file)}
        else:
            discard(folder)

    def _check_same_run(self) -> None:
        try:
            stored = dict(json.loads((self._folder / _RUN).read_text()))
        except (OSError, ValueError, TypeError):
            raise InputError(
                f"The run cannot be resumed, because '{self._folder / _RUN}' cannot be read. "
                "Run without --resume to start again."
            ) from None
        if changed := [name for name, digest in self._digests.items() if stored.get(name) != digest]:
            raise InputError(
                f"The run cannot be resumed, because these have changed: {', '.join(changed)}. "
                "Restore them, or run without --resume to start again."
            )

    def save(self, index: int, outcome: Outcome) -> None:
        arrays: dict[str, Any] = {
            f"{criterion}:{name}": values
            for criterion, each in outcome.quantities.items()
            for name, values in each.items()
        }
        try:
            if not self.finished:
                self._folder.mkdir(exist_ok=True)
                (self._folder / _UNFINISHED).write_text(json.dumps(self._digests))
                (self._folder / _UNFINISHED).replace(self._folder / _RUN)
            with (self._folder / _UNFINISHED).open("wb") as file:
                np.savez(
                    file,
                    past_yield=outcome.past_yield,
                    peak_stress=outcome.peak_stress,
                    notes=json.dumps([[note.text, note.warning] for note in outcome.notes]),
                    **arrays,
                )
            (self._folder / _UNFINISHED).replace(self._folder / f"{index}{_BLOCK}")
        except OSError as error:
            raise write_failure(self._folder, error) from error
        self.finished.add(index)

    def load(self, index: int) -> Outcome:
        quantities: dict[str, dict[str, Any]] = {}
        with np.load(self._folder / f"{index}{_BLOCK}") as stored:
            for key in stored.files:
                criterion, colon, name = key.partition(":")
                if colon:
                    quantities.setdefault(criterion, {})[name] = stored[key]
            notes = tuple(Note(*entry) for entry in json.loads(str(stored["notes"])))
            return Outcome(quantities, notes, int(stored["past_yield"]), float(stored["peak_stress"]))


def _is_whole(block: Path) -> bool:
    """A machine that went down may have kept a file's name and lost its content. That block is evaluated again."""
    try:
        with zipfile.ZipFile(block) as archive:
            return block.stem.isdecimal() and archive.testzip() is None
    except Exception:  # damage raises half a dozen kinds
        return False


def journal_folder(output: Path) -> Path:
    return output.with_name(f".{output.name}.resume")


def discard(folder: Path) -> None:
    """Remove the journal's own files, and the folder if nothing else is in it."""
    with contextlib.suppress(OSError):
        for file in [folder / _RUN, folder / _UNFINISHED, *folder.glob(f"*{_BLOCK}")]:
            file.unlink(missing_ok=True)
        folder.rmdir()
