"""Every submission in the README and the docs runs to its end, in the order of its page."""

import re
import shlex

import pytest
from manual import PAGES, steps
from support import ROOT

SUBMISSION = re.compile(r"^ *[\w./~]*submit\.sh ", re.MULTILINE)
# In the page and in the input files alike.
SHRINK = {
    r"(--nodes|--cores) \d+": r"\1 1",
    r"(--tasks|--each) \d+": r"\1 2",
    r"\b(nphi *[ =] *)\d+": r"\g<1>9",
    r"\b(flavors = \d+, \d+)[\d, ]*": r"\1 ",
    r"\b(realizations *[ =] *)\d[\de]*": r"\g<1>4",
    r"\b(target_error *[ =] *)0\.\d+": r"\g<1>0.3",
}


def shrunk(text):
    for pattern, short in SHRINK.items():
        text = re.sub(pattern, short, text)
    return text


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if SUBMISSION.search(page.read_text())],
    ids=lambda page: page.stem,
)
def test_the_submissions_work(user, page):
    # A page works in the checkout, or on copies of its inputs.
    (user.folder / "input").mkdir()
    for path in ROOT.glob("input/*.in"):
        for folder in (user.folder, user.folder / "input"):
            (folder / path.name).write_text(shrunk(path.read_text()))
    for language, code in steps(shrunk(page.read_text())):
        if language == "ini" and (name := re.match(r"# (\S+\.in)\b", code)):
            (user.folder / name[1]).write_text(code)
        elif language == "sh" and SUBMISSION.match(code):
            words = shlex.split(code)[1:]
            user.expect_end(user.submit(*words)[-1], 0)
            assert list(user.folder.rglob("*.h5")), user.logs()
