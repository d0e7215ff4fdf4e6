"""What a new user does first, with the package that this Python has: a .gcn model, a .mod file and an estimation."""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

GROWTH = """
var k c; varexo e; parameters alpha beta; alpha = 0.3; beta = 0.95;
model; c + k = exp(e) * k(-1)^alpha; 1 / c = beta * alpha * exp(e(+1)) * k^(alpha - 1) / c(+1); end;
shocks; var e; stderr 0.01; end;
stoch_simul;
"""


def dsge(folder: Path, *arguments: str) -> str:
    return subprocess.run(
        [sys.executable, "-m", "dsge", *arguments], cwd=folder, stdout=subprocess.PIPE, encoding="utf-8", check=True
    ).stdout


def main(folder: Path) -> None:
    assert "11.0149" in dsge(folder, "run", "time_to_build", "--json", "--report", "model.html")
    assert "<math" in (folder / "model.html").read_text(encoding="utf-8")
    assert "stoch_simul" in dsge(folder, "export", "time_to_build")

    (folder / "growth.mod").write_text(GROWTH, encoding="utf-8")
    capital = (0.3 * 0.95) ** (1 / 0.7)
    assert str(math.floor(capital * 1e6) / 1e6) in dsge(folder, "run", "growth.mod", "--json")

    assert json.loads(dsge(folder, "estimate", "new_keynesian", "--seed", "0", "--json"))["chains_converged"]
    assert "image/svg" in (folder / "new_keynesian.html").read_text(encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
