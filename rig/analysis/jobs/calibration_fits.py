"""A calibration table's fit, for Python and for `vibrig calibrate`."""

from typing import Unpack

import numpy as np
from pydantic import BaseModel, Field

from calibration.fitting import Fit
from rig.analysis.jobs.calibration_tables import fit_actuator_table, fit_load_cell_table
from rig.analysis.readers.table_sources import Tabular, as_table
from rig.analysis.reports.fit_plots import line_figure, response_figure
from rig.emg.options import TableOptions
from vibrig_base.charts import Figure
from vibrig_base.shown import Columns, Shown, columns_of


class LoadCellFit(Shown, Fit):
    """The load cell's line. `parameters` has its gain and offset, and `ci95` their intervals."""

    def _headline(self) -> dict[str, object]:
        return {**self.parameters, "r": self.r, "points": len(self.x)}

    def _columns(self) -> Columns:
        return {"force_n": self.x, "voltage_v": self.y, "residual_v": self.residuals}

    def _figure(self) -> Figure:
        return line_figure(self, "load_cell")


class ActuatorFit(Shown, BaseModel):
    """The actuator's second-order response."""

    fits: list[Fit] = Field(description="One for each baseline and amplitude in the table")

    @property
    def parameters(self) -> dict[str, float]:
        """The mean over the fits."""
        names = self.fits[0].parameters
        return {name: float(np.mean([fit.parameters[name] for fit in self.fits])) for name in names}

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(text for fit in self.fits for text in fit.warnings))

    def _headline(self) -> dict[str, object]:
        return {**self.parameters, "fits": len(self.fits)}

    def _columns(self) -> Columns:
        about = {"baseline_v", "amplitude_v", "r", "rmse"}
        return columns_of(fit.parameters | fit.model_dump(include=about) for fit in self.fits)

    def _figure(self) -> Figure:
        return response_figure(self.fits)


def fit_load_cell(source: Tabular, **reading: Unpack[TableOptions]) -> LoadCellFit:
    """Fit a line through known forces or masses and their voltages, from a table or a DataFrame.

    >>> fit = fit_load_cell({"force_n": [0, 50, 100, 150], "voltage_v": [0.4, 1.65, 2.9, 4.15]})
    >>> round(fit.parameters["gain_v_per_n"], 4)
    0.025
    """
    return LoadCellFit(**dict(fit_load_cell_table(as_table(source, **reading))))


def fit_actuator(source: Tabular, **reading: Unpack[TableOptions]) -> ActuatorFit:
    """Fit the response to the columns `frequency_hz` and `gain_n_per_v`, of a table or a DataFrame.

    With a column `baseline_v`, each baseline gets a fit of its own.
    """
    return ActuatorFit(fits=fit_actuator_table(as_table(source, **reading)))
