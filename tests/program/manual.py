"""The examples in the README and the docs, as steps that a test can run."""

import re

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

BLOCK = r"^ *```(?P<language>\w*)\n(?P<block>(?s:.*?))^ *```$"
INDENTED = r"(?<=\n\n) {4}(?P<indented>(?:qhl|make|mpirun|jobscripts)\b.*)"
INLINE = r"`(?P<inline>qhl(?:-plot)? [^`]*-[^`]*)`"


def commands(block):
    """Each command on one line, without its comment."""
    lines = re.sub(r"\\\n\s*", "", block).splitlines()
    return [line for line in (re.sub(r"(^|\s)#.*", "", line).strip() for line in lines) if line]


def steps(text):
    """(language, code) in the order of the page. Each shell command is a step of its own."""
    for match in re.finditer(f"{BLOCK}|{INDENTED}|{INLINE}", text, re.MULTILINE):
        assert not match["indented"], f"put this into an sh block: {match['indented']}"
        if match["inline"]:
            yield "inline", " ".join(match["inline"].split())
        elif match["language"] == "sh":
            yield from (("sh", command) for command in commands(match["block"]))
        else:
            assert match["language"], f"name the language of this block: {match['block']}"
            yield match["language"], match["block"]
