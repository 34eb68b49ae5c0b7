"""For MkDocs: formulas become MathML, which browsers typeset without loading anything."""

import html
import re

from latex2mathml.converter import convert

_INLINE = re.compile(r'<span class="arithmatex">\\\((.*?)\\\)</span>', re.DOTALL)
_BLOCK = re.compile(r'<div class="arithmatex">\\\[(.*?)\\\]</div>', re.DOTALL)


def on_page_content(content, **_):
    """Replace what pymdownx.arithmatex has marked."""
    content = _INLINE.sub(lambda found: convert(html.unescape(found[1])), content)
    return _BLOCK.sub(
        lambda found: f"<p>{convert(html.unescape(found[1]), display='block')}</p>", content
    )
