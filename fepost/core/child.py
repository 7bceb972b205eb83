"""Calling a function in a child process, where a library may crash, and where all of its memory can be paged.

One child serves every call, and is replaced when it dies.
"""

import atexit
import errno
import gc
import io
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

import numpy as np

from fepost.core import paged_heap
from fepost.core.errors import FepostError
from fepost.core.files import write_failure
from fepost.core.paging import Paging, is_crowded_by, paging, paging_failure, share_with_child, take_back_share
from fepost.core.process_memory import count_child

_Result = TypeVar("_Result")
_serving: list[bool] = []


class ChildDiedError(FepostError):
    """The child ended without an answer."""


def call_in_child(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """The function, its arguments and its result or exception are pickled."""
    succeeded, answer = _child.ask(function, arguments)
    if not succeeded:
        raise answer
    return cast(_Result, answer)


def needs_child(n_bytes: int) -> bool:
    """Whether a library that may take this much memory, outside NumPy's arrays, would endanger the limit."""
    return not _serving and is_crowded_by(n_bytes)


def call_within_memory(n_bytes: int, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call a function that may take `n_bytes` outside NumPy's arrays: here if there is room, or else in the child."""
    if not needs_child(n_bytes):
        return function(*arguments)
    try:
        return call_in_child(function, *arguments)
    finally:
        dismiss_child()


def dismiss_child() -> None:
    """Take back its memory and its scratch files. Another is started when one is needed."""
    _child.stop()
    take_back_share()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """NumPy would put a strided array into the pickle itself."""
        if type(value) is np.ndarray and not value.flags.forc:
            return np.asarray, (np.ascontiguousarray(value),)
        return NotImplemented


def _send(message: Any, stream: IO[bytes]) -> None:
    """Arrays follow the pickle as they are, so that neither side holds a copy that cannot be paged."""
    skeleton, buffers = io.BytesIO(), list[pickle.PickleBuffer]()
    _Pickler(skeleton, pickle.HIGHEST_PROTOCOL, buffer_callback=buffers.append).dump(message)
    pickle.dump((skeleton.getvalue(), [each.raw().nbytes for each in buffers]), stream)
    stream.writelines(each.raw() for each in buffers)
    stream.flush()


def _receive(stream: Any) -> Any:
    skeleton, sizes = pickle.load(stream)
    buffers = [np.empty(size, np.uint8) for size in sizes]
    if any(stream.readinto(each) != len(each) for each in buffers):
        raise EOFError
    return pickle.loads(skeleton, buffers=buffers)


class _Child:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._share: Paging | None = None
        self._lock = threading.Lock()

    def ask(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[bool, Any]:
        request = function, arguments, _working_folder()
        with self._lock:
            if (share := share_with_child()) != self._share:
                self.stop()
                self._share = share
            reused = self._process is not None
            answer = self._exchange(request)
            if answer is None and reused:  # An earlier, damaged file may have corrupted the child's memory.
                answer = self._exchange(request)
        if answer is None:
            raise ChildDiedError("A library crashed, or the system ended it. Check the free memory, and run again.")
        return answer

    def _exchange(self, request: Any) -> tuple[bool, Any] | None:
        """The child's answer, or None if it died."""
        try:
            if self._process is None:
                self._process = _start(paged=self._share is not None)
                _send(self._share, cast(IO[bytes], self._process.stdin))
            _send(request, cast(IO[bytes], self._process.stdin))
            answer: tuple[bool, Any] = _receive(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            if (status := self.stop()) and self._share and status == -signal.SIGBUS:
                return False, write_failure(self._share.folder / "scratch", OSError(errno.ENOSPC, ""))
            return None
        except BaseException:
            self.stop()  # An interrupted request would leave its answer for the next one to take.
            raise
        if self._share:
            count_child(self._process.pid)
        return answer

    def stop(self) -> int | None:
        """Return the exit status of the child, if there was one."""
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()
        return process.returncode if process else None


def _working_folder() -> Path | None:
    with suppress(OSError):
        return Path.cwd()
    return None


def _start(paged: bool) -> "subprocess.Popen[bytes]":
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "HDF5_USE_FILE_LOCKING": "FALSE", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **settings, **(paged_heap.SETTINGS if paged else {})},
    )


def _answer() -> tuple[bool, Any]:
    function, arguments, folder = _receive(sys.stdin.buffer)
    gc.disable()  # each collection would bring in every page that holds one of the function's objects
    try:
        os.chdir(folder or Path.home().anchor)
        return True, function(*arguments)
    except Exception as error:
        return False, paging_failure() or error
    finally:
        gc.enable()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # The libraries print.
    _serving.append(True)
    share: Paging | None = _receive(sys.stdin.buffer)
    heap = paged_heap.page_heap(share.limit // 8, Path(share.folder)) if share else []
    while cast(io.BufferedReader, sys.stdin.buffer).peek():
        with paging(*share, heap) if share else nullcontext():
            _send(_answer(), answers)


_child = _Child()
atexit.register(_child.stop)
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_child.forget)
