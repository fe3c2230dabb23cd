"""Safe writing of files: an output never replaces an input, and a failure never leaves half of a file."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from msiam_base.errors import Error
from msiam_base.text.input_files import read_as, same_file

_STANDARD_OUTPUTS = (1, 2)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `write_file` can be seen to raise later, so that the work is not done in vain."""
    name = os.fspath(path)
    with _writing(name):
        _checked_status(name)


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file by `content` in one step. Text is written as UTF-8."""
    if not isinstance(path, str | os.PathLike):
        raise Error(f"expected the path of a file to write, not {type(path).__name__}")
    data = content.encode("utf-8", errors="replace") if isinstance(content, str) else content
    name = os.fspath(path)
    with _writing(name):
        status = _checked_status(name)
        if status is not None and _is_stream(status):
            with open(name, "ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(name)), data, status)


@contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as problem:
        raise Error(f"cannot write {name}: {getattr(problem, 'strerror', None) or problem}") from None


def _checked_status(name: str) -> os.stat_result | None:
    """The status of a file that may be written, or None if there is no such file yet."""
    if not name:
        raise Error("the name of the file to write is empty")
    try:
        status = os.stat(name)
    except FileNotFoundError:
        if not os.path.isdir(folder := os.path.dirname(name) or os.curdir):
            raise Error(f"cannot write {name}: there is no folder {folder}") from None
        _require_permission(os.path.dirname(os.path.realpath(name)))
        return None
    if stat.S_ISDIR(status.st_mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if stat.S_ISREG(status.st_mode) and (original := read_as(name)) is not None:
        what = "it is an input" if original == name else f"it is the input {original}"
        raise Error(f"cannot write {name}: {what}, which would be lost", "give the output another name")
    # A rename would replace even a file that is read-only.
    _require_permission(name)
    return status


def _require_permission(path: str) -> None:
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def _is_stream(status: os.stat_result) -> bool:
    """Whether the file cannot be replaced: a device, a pipe, or the log behind `-o /dev/stdout >> log`."""
    for descriptor in _STANDARD_OUTPUTS:
        with suppress(OSError):
            if same_file(status, os.fstat(descriptor)):
                return True
    return not stat.S_ISREG(status.st_mode)


def _replace(target: Path, data: bytes, old: os.stat_result | None) -> None:
    # The draft's name is its own, as the target's may be as long as a name can be, and two threads may write it.
    draft = target.with_name(f".msiam-{os.urandom(8).hex()}.tmp")
    try:
        # Others may not read the draft of a file that is private.
        draft.touch(0o666 if old is None else 0o600, exist_ok=False)
        draft.write_bytes(data)
        with draft.open("r+b") as file:
            # Some file systems report a full disk only now.
            os.fsync(file.fileno())
        if old is not None:
            draft.chmod(stat.S_IMODE(old.st_mode))
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
