"""Take the manual's Markdown apart: its links, anchors, code and shell commands."""

import json
import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [
    *(ROOT / folder / "README.md" for folder in (".", "deploy", "notebooks")),
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("notebooks/*.ipynb")),
]
_FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def markdown_of(page):
    """A page's text, or that of a notebook's Markdown cells."""
    text = page.read_text(encoding="utf-8")
    if page.suffix != ".ipynb":
        return text
    cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown"]
    return "\n\n".join("".join(cell["source"]) for cell in cells)


def _prose(text):
    return _FENCED.sub("", text)


def links(text):
    """The targets of the links within the project."""
    return re.findall(r"\]\((?!https?:)([^)]+)\)", _prose(text))


def anchors(text):
    """The anchors that GitHub makes of the headings."""
    headings = re.findall(r"^#+ (.*)", _prose(text), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def code_blocks(text, *languages):
    return [code for language, code in _FENCED.findall(text) if language in languages]


def code_spans(text):
    """What stands between backticks in the prose."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", _prose(text))]


def shell_commands(text):
    """The words of each command in the shell blocks."""
    script = "".join(code_blocks(text, "sh", "console")).replace("\\\n", " ")
    lines = (shlex.split(line.removeprefix("$ "), comments=True) for line in script.splitlines())
    return [words for words in lines if words]
