"""A sweep's points on disk as they come, so that a killed sweep resumes."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from porewise.data.case import FORMAT
from porewise.data.errors import InputError
from porewise.data.files import write_atomically

from ..results import Records

FILE_NAME = "points.jsonl"


class Journal:
    """The file has a header, and then a line ``[index, point]`` for each point, in any order."""

    def __init__(self, count: int) -> None:
        self.points, self.done = Records(count), 0
        self._file: IO[bytes] | None = None

    def add(self, index: int, line: str) -> None:
        if not self.points.has(index):
            self.points.put(index, line)
            self.done += 1
            if self._file:
                self._file.write(f"[{index},{line}]\n".encode())
                self._file.flush()

    @contextmanager
    def kept_in(self, folder: Path, identity: Any) -> Iterator[None]:
        """Take over the points that the same sweep left there, and write down all that are added."""
        signature = hashlib.sha256(json.dumps(identity, default=str).encode()).hexdigest()
        path, header = folder / FILE_NAME, {"format": FORMAT, "sweep": signature, "points": len(self.points)}
        try:
            if not (path.exists() and self._resume(path, header)):
                write_atomically(path, json.dumps(header) + "\n")
            with path.open("ab") as self._file:
                yield
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
        finally:
            self._file = None

    def _resume(self, path: Path, header: dict[str, Any]) -> bool:
        """False for another sweep that was finished, whose files are replaced like those of any command."""
        with path.open("rb") as file:
            found = _parsed(first := file.readline())
            if found != header:
                if isinstance(found, dict) and sum(1 for _ in file) in (0, found.get("points")):
                    return False
                raise InputError(f"{path}: holds another, unfinished sweep. Finish it, delete it, or write elsewhere.")
            whole = len(first)
            for line in file:
                if line.endswith(b"\n"):
                    whole += len(line)
                    match _parsed(line):
                        case [int(index), {"inputs": _, "status": _, "result": _}] if 0 <= index < len(self.points):
                            self.add(index, line.decode().strip()[1:-1].partition(",")[2])
        os.truncate(path, whole)  # A kill can leave half a line.
        return True


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None
