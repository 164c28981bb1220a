"""Typesets the equations as MathML while the site is built, so that it needs no script and no network."""

import html
import re
from typing import Any

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, **_: Any) -> str:
    def typeset(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2])
        return f'<{tag} class="equation">{convert(latex, display="block" if tag == "div" else "inline")}</{tag}>'

    return _EQUATION.sub(typeset, content)
