"""What a result knows of the model that it came from. `Model` makes the results, so they cannot import it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import listing, warn
from ..estimation.observation import DataSet, data_set
from ..readers.settings import Settings
from ..solve.instance import Instance, Loglin
from ..solve.steady.result import SteadyState
from ..support.arrays import Flags

if TYPE_CHECKING:
    import typing_extensions

    from ..readers.dynare.stage import Stage
    from .mod_estimation import FileEstimation

    ModelT = typing_extensions.TypeVar("ModelT", default=Any)
else:
    ModelT = TypeVar("ModelT")

ModelMaker = Callable[[Instance, str, Settings], ModelT]
"""The class `Model`, as it is handed to the results."""


@dataclass(frozen=True, eq=False)
class Origin:
    """All that a `Model` holds."""

    instance: Instance
    name: str
    settings: Settings
    stage: Stage | None = None  # of a .mod file: the command at which the model stands

    def steady_state(self) -> SteadyState:
        return self.instance.steady_state()

    def warn_of_stale(self, changed: Collection[str]) -> None:
        """A .mod file may have computed other parameters from these, once and for all."""
        if self.stage and changed:
            model = self.instance.evaluator
            needed = set(model.layout.needed)
            used = [name for name in model.description.free if model.parameter_slot[name] in needed]
            if message := self.stage.stale(changed, used):
                warn(message)

    @cached_property
    def file_estimation(self) -> FileEstimation | None:
        """What a .mod file itself says of estimation."""
        if self.stage is None:
            return None
        from .mod_estimation import FileEstimation

        return FileEstimation(self.stage, self.instance)

    @property
    def estimation_settings(self) -> dict[str, Any]:
        """The settings' [estimation], over a .mod file's own."""
        own = self.file_estimation
        return own.settings(self.settings.estimation) if own else self.settings.estimation

    def instance_to_estimate(self, names: Collection[str]) -> Instance:
        self.warn_of_stale(names)
        return self.file_estimation.instance() if self.file_estimation else self.instance

    def data_set(self, keywords: Mapping[str, Any]) -> DataSet:
        """The data that a caller's keywords describe, with the settings for whatever they leave open."""
        model = self.instance.description
        parameters = [*model.free, *model.formulas, *model.calibrated, *model.dependent]
        own, defaults = self.file_estimation, self.settings.estimation
        if own:
            keywords, defaults = own.with_data(keywords, defaults)
        return data_set(model.variables, parameters, keywords, defaults)

    def estimation_logs(self, loglin: Loglin | None, data: DataSet) -> Flags:
        """The variables that are wanted in logs beside `data`."""
        instance, stated = self.instance, self.estimation_settings.get("loglin") if loglin is None else loglin
        wanted = instance.wanted_in_logs(stated)
        if stated is None and "loglin" in self.settings.report:
            differs = wanted != instance.wanted_in_logs(self.settings.report["loglin"])
            if names := [name for name in data.series if differs[instance.description.variables.index(name)]]:
                warn(
                    f"the settings' [report] loglin puts {listing(names)} in levels, and the command line follows it,"
                    " but Python estimates in logs by default. Pass loglin=, or set loglin under [estimation] for both"
                )
        return wanted
