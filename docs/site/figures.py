"""Draws the figures of the model pages again, by running the worked examples that save them."""

import re
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib

PAGES = Path(__file__).resolve().parents[1] / "models"
SNIPPET = re.compile(r"```python\n(.*?)```", re.DOTALL)


def draw(page: Path) -> None:
    code = "\n".join(SNIPPET.findall(page.read_text(encoding="utf-8")))
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec(compile(code, page.name, "exec"), {})
        for figure in Path(folder).glob("*.png"):
            shutil.copy(figure, PAGES / "figures")


if __name__ == "__main__":
    matplotlib.use("Agg")
    for page in [PAGES / f"{name}.md" for name in sys.argv[1:]] or sorted(PAGES.glob("*.md")):
        draw(page)
