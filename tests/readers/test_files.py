"""Models and settings, as people save them."""

import pytest
from models import GROWTH

import dsge

SETTINGS = '# r\u00e9glages\n[parameters]\n"sd(e)" = 0.25\nrho = -0.5\n'
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "windows": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "pasted": lambda text: (
        text.replace(" ", "\u00a0").replace("-", "\u2212").replace('"sd(e)"', "\u201csd(e)\u201d").encode()
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_same_model(way, tmp_path):
    path = tmp_path / "mod\u00e8les 2024" / "mon mod\u00e8le.gcn"
    path.parent.mkdir()
    path.write_bytes(SAVED[way]("# caf\u00e9 \u2026\n" + GROWTH))
    path.with_suffix(".toml").write_bytes(SAVED[way](SETTINGS))
    model = dsge.load(path)
    assert model.equations == dsge.loads(GROWTH).equations
    assert model.parameters[["rho", "sd(e)"]].tolist() == [-0.5, 0.25]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[parameters]\nbeta = 0,9", "line 2"),
        ("[parameter]\nbeta = 0.9", "Did you mean 'parameters'"),
        ("[parameters]\nbetta = 0.9", "Did you mean 'beta'"),
        ('[parameters]\nbeta = "0.9"', "must be a number"),
        ("[parameters]\nbeta = nan", "finite"),
        ("beta = 0.9", "under a heading"),
        ('[report]\nvariables = "Y"', "a list of names"),
    ],
)
def test_wrong_settings_name_the_file_and_the_cause(text, words, tmp_path):
    (path := tmp_path / "other.toml").write_text(text)
    with pytest.raises(dsge.ParameterError, match=rf"other\.toml.*{words}"):
        dsge.loads(GROWTH, settings=path)


def test_a_missing_file(tmp_path):
    with pytest.raises(dsge.ModelError, match="cannot read"):
        dsge.load(tmp_path / "absent.gcn")
