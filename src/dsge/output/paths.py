"""A path in a few words and figures."""

from __future__ import annotations

import pandas as pd

from ..errors import counted


def path_summary(path: pd.DataFrame) -> str:
    shares = path.attrs.get("share_binding", {})
    binding = [f"'{name}' binds in {round(share * len(path)):,}" for name, share in shares.items() if share]
    return ", and ".join([counted(len(path), "period"), *binding[:4]])


def binding_table(path: pd.DataFrame) -> pd.DataFrame:
    """How often each constraint binds, and for how long."""
    rows = {}
    for name, spells in path.attrs["binding"].items():
        lengths = [last - first + 1 for first, last in spells]
        rows[name] = {
            "periods": sum(lengths),
            "share": sum(lengths) / len(path),
            "spells": len(spells),
            "longest": max(lengths, default=0),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
