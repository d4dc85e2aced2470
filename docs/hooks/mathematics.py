"""An MkDocs hook that converts the LaTeX on each page to MathML, which browsers show unaided."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

# The extension arithmatex marks an inline formula with a span, and a displayed one with a div.
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
BAR = re.compile(r"<mo(?=[^>]*>&#x0007C;)")
COMMAND = re.compile(r"\\[a-zA-Z]+")
# The converter misreads a size before a named bracket, as in \Bigl\lVert, so the size is dropped.
BRACKET_SIZE = re.compile(r"\\[Bb]igg?[lr]?(?=\\)")

log = get_plugin_logger("mathematics")


def on_page_content(content: str, page: Page, **_: object) -> str:
    def as_mathml(formula: re.Match[str]) -> str:
        tag, latex = formula[1], BRACKET_SIZE.sub("", html.unescape(formula[2]))
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        # The converter copies a command that it does not know into its result.
        for command in COMMAND.findall(mathml):
            log.warning(f"{page.file.src_uri}: unknown command '{command}' in {latex}")
        # A browser spaces a bar as a binary operator, but ours belong to kets and absolute values.
        mathml = BAR.sub('<mo lspace="0" rspace="0"', mathml)
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    return FORMULA.sub(as_mathml, content)
