"""Writes a file whole or not at all."""

import os
from pathlib import Path


def cannot_write(path: Path, error: OSError) -> str:
    return f"cannot write {path}: {str(error.strerror).lower()}"


def replace_file(path: Path, content: str | bytes, *, private: bool = False) -> None:
    """`private` makes it readable only by its owner. Raises OSError."""
    data = content.encode() if isinstance(content, str) else content
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        path.write_bytes(data)
        return
    path = path.resolve()
    draft = path.with_name(f".{os.urandom(6).hex()}.tmp")
    descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666)
    try:
        with os.fdopen(descriptor, "wb") as file:
            # The service owns its folder, and must read what sudo writes.
            if private and os.geteuid() == 0:
                folder = path.parent.stat()
                os.fchown(descriptor, folder.st_uid, folder.st_gid)
            file.write(data)
            file.flush()
            os.fsync(descriptor)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
