"""What a result knows of the model that it came from. `Model` makes the results, so they cannot import it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import listing, warn
from ..estimation.observation import DataSet, data_set
from ..readers.settings import Settings
from ..solve.instance import Instance, Loglin
from ..solve.steady.result import SteadyState
from ..support.arrays import Flags

if TYPE_CHECKING:
    import typing_extensions

    ModelT = typing_extensions.TypeVar("ModelT", default=Any)
else:
    ModelT = TypeVar("ModelT")


@dataclass(frozen=True, eq=False)
class Origin:
    """All that a `Model` holds."""

    instance: Instance
    name: str
    settings: Settings

    def steady_state(self) -> SteadyState:
        return self.instance.steady_state()

    def data_set(self, keywords: Mapping[str, Any]) -> DataSet:
        """The data that a caller's keywords describe, with the settings for whatever they leave open."""
        model = self.instance.description
        parameters = [*model.free, *model.formulas, *model.calibrated, *model.dependent]
        return data_set(model.variables, parameters, keywords, self.settings.estimation)

    def estimation_logs(self, loglin: Loglin | None, data: DataSet) -> Flags:
        """The variables that are wanted in logs beside `data`."""
        instance, stated = self.instance, self.settings.estimation.get("loglin") if loglin is None else loglin
        wanted = instance.wanted_in_logs(True if stated is None else stated)
        if stated is None and "loglin" in self.settings.report:
            differs = wanted != instance.wanted_in_logs(self.settings.report["loglin"])
            if names := [name for name in data.series if differs[instance.description.variables.index(name)]]:
                warn(
                    f"the settings' [report] loglin puts {listing(names)} in levels, and the command line follows it,"
                    " but Python estimates in logs by default. Pass loglin=, or set loglin under [estimation] for both"
                )
        return wanted
