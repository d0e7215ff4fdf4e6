"""The examples in the README and the docs run as they are written."""

import re
import shlex
from pathlib import Path

import pytest

import dsge
from dsge.cli import main

ROOT = Path(__file__).parent.parent
FENCE = re.compile(r"^```(gcn|dynare|toml|csv|sh|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if FENCE.search(page.read_text(encoding="utf-8"))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in FENCE.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(code, namespace)
        elif language == "sh":
            for line in re.findall(r"^dsge (.*)", code, re.MULTILINE):
                with pytest.raises(SystemExit, match=r"^0$"):
                    main(shlex.split(line, comments=True))
        else:  # a file, named in its first line
            (path := Path(code.split()[1])).write_text(code, encoding="utf-8")
            assert language != "gcn" or dsge.load(path).steady_state().residual < 1e-10


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
