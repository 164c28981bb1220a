"""Letters that the plots' font lacks."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def missing_letters() -> Iterator[list[str]]:
    """Gathers matplotlib's warnings about them into one, which is in the list once the block has ended."""
    found: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        yield found
    letters: dict[str, None] = {}
    for warning in caught:
        if glyph := re.match(r"Glyph (\d+) .*missing", str(warning.message)):
            letters[chr(int(glyph[1]))] = None
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    if letters:
        found.append(
            f"The plots' font lacks {''.join(letters)}, and shows boxes instead. Set font.family in a matplotlibrc "
            "file to a font that has these letters, or use other names."
        )
