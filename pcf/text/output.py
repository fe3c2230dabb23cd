"""Writing a file so that a failure never leaves half of it."""

from __future__ import annotations

import os
from pathlib import Path

from memories.errors import Error


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file by `content` in one step. Text is written as UTF-8."""
    data = content.encode("utf-8", errors="replace") if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            # A device or a pipe cannot be replaced, and a folder fails here with the right cause.
            target.write_bytes(data)
            return
        target = target.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            draft.write_bytes(data)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as problem:
        raise Error(f"cannot write {os.fspath(path)}: {problem.strerror or problem}") from None
