"""The shipped cases and data files, for the ``examples`` command."""

import json
from pathlib import Path

from porewise.data.errors import InputError, suggestion
from porewise.data.files import write_atomically
from porewise.data.shipped import examples


def _texts(name: str | None) -> dict[str, str]:
    shipped = examples()
    if name is not None and (name := name.removesuffix(".toml")) not in shipped:
        raise InputError(f"{name}: is not a shipped example. {suggestion(name, shipped)}")
    return {key: path.read_text(encoding="utf-8") for key, path in shipped.items() if name in (None, key)}


def example_text(name: str | None, as_json: bool) -> str:
    """One example, or a list of all by their first lines."""
    texts = _texts(name)
    if name is None:
        texts = {key: text.partition("\n")[0].lstrip("# ") for key, text in texts.items()}
    if as_json:
        return json.dumps({"examples": texts}, indent=1) + "\n"
    width = max(map(len, texts))
    return "".join(text if name else f"{key:{width}}  {text}\n" for key, text in texts.items())


def copy_examples(name: str | None, folder: Path) -> None:
    files = {folder / examples()[key].name: text for key, text in _texts(name).items()}
    for path, text in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
            raise InputError(f"{path}: exists and differs from the example. Nothing was copied. Choose another folder.")
    for path, text in files.items():
        write_atomically(path, text)
