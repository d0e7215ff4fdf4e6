"""Which column of a table is which variable of a model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...errors import DataError, listing, nearest, suggest, warn
from .cells import Column
from .sheets import Sheet


@dataclass(frozen=True)
class Request:
    """What a caller wants of a table. With no variables, that is every column, under its own title."""

    variables: Sequence[str] | None = None
    mapping: Mapping[str, str] | None = None  # from titles to variables
    observed: Sequence[str] | None = None

    @property
    def titles(self) -> list[str]:
        """Those that the table is expected to have."""
        return [*(self.mapping or ()), *(self.observed or ())] or list(self.variables or ())

    @property
    def names(self) -> set[str]:
        """Those that never head a column of dates."""
        return {*(self.mapping or ()), *(self.observed or self.variables or ())}


def match_columns(sheet: Sheet, positions: list[int], request: Request) -> dict[str, int]:
    """The position of each observed variable's column."""
    titles = {j: sheet.columns[j].title for j in positions if not (j == 0 and _only_counts_rows(sheet.columns[0]))}
    if request.observed is not None:
        chosen = _observed(sheet.name, titles, request)
    elif request.mapping is None:
        chosen = _named(sheet.name, list(titles.items()), request.variables)
    else:
        chosen = _mapped(sheet.name, titles, request.mapping, request.variables)
        known = {name.lower() for name in request.variables or () if name not in chosen}
        if left := [title for j, title in titles.items() if j not in chosen.values() and title.lower() in known]:
            warn(
                f"{sheet.name}: only the mapped columns are observed, so these are left out although they have"
                f" variables' names: {listing(left)}. To observe one, map it too, as in {left[0]}={left[0]}"
            )
    if not chosen:
        raise DataError(f"{sheet.name} has no series")
    return chosen


def _observed(source: str, titles: dict[int, str], request: Request) -> dict[str, int]:
    variables, observed = request.variables or (), request.observed or ()
    unused = set(variables) - set(observed)
    mapping = {title: name for title, name in (request.mapping or {}).items() if name not in unused}
    chosen = _mapped(source, titles, mapping, variables)
    # Another variable's column is never taken for this one's, though they differ only in letter case.
    free = {j: title for j, title in titles.items() if j not in chosen.values()}
    for name in [name for name in observed if name not in chosen]:
        own = {j: title for j, title in free.items() if title == name or title not in variables}
        chosen[name] = j = _position(source, own, name)
        _resolve(free[j], variables)
    return {name: chosen[name] for name in observed}


def _mapped(
    source: str, titles: dict[int, str], mapping: Mapping[str, str], variables: Sequence[str] | None
) -> dict[str, int]:
    return _named(source, [(_position(source, titles, title), name) for title, name in mapping.items()], variables)


def _position(source: str, titles: dict[int, str], title: str) -> int:
    found = _resolve(title, list(titles.values()))
    positions = [j for j in titles if titles[j] == found]
    if len(positions) != 1:
        how_many = "more than one" if positions else "no"
        raise DataError(f"{source} has {how_many} column '{title}'. {suggest(title, titles.values())}")
    return positions[0]


def _named(source: str, pairs: list[tuple[int, str]], variables: Sequence[str] | None) -> dict[str, int]:
    chosen: dict[str, int] = {}
    strangers = []
    for j, title in pairs:
        name = title if variables is None else _resolve(str(title), variables)
        if name is None:
            match = nearest(title, variables or ())
            strangers.append(f"'{title}'" + (f" (did you mean '{match}'?)" if match else ""))
        elif chosen.setdefault(name, j) != j:
            raise DataError(f"{source} has two columns for '{name}'")
    if strangers:
        raise DataError(
            f"{source} has a column that is not a variable of the model: {listing(strangers)}. "
            "Rename or remove it, or choose columns with columns={'gdp': 'Y'} (--map gdp=Y)"
        )
    return chosen


def _only_counts_rows(column: Column) -> bool:
    """pandas and R write their row numbers in a first column that has no heading."""
    labels = [str(cell).removesuffix(".0") for cell in column.cells]
    unnamed = column.title.lower() in ("", "unnamed: 0")
    return unnamed and any(labels == [str(k + first) for k in range(len(labels))] for first in (0, 1))


def _resolve(title: str, known: Sequence[str]) -> str | None:
    """The known name that `title` is, or is but for letter case."""
    if title in known:
        return title
    alike = [name for name in known if name.lower() == title.lower()]
    if len(set(alike)) > 1:
        raise DataError(f"'{title}' could mean any of {listing(alike)}, which differ only in letter case")
    return alike[0] if alike else None
