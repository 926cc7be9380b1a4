"""The count-model analysis."""

import spikeloom
from spikeloom import Context, Recording, Result
from spikeloom.plugins.connectivity._common.matrix import MATRIX_SIZE
from spikeloom.plugins.connectivity._counts import session_figures, unit_figures
from spikeloom.plugins.connectivity._counts.columns import COLUMNS, TABLES
from spikeloom.plugins.connectivity._counts.params import Params, methods

_WIDE, _SMALL = (7.6, 3.4), (3.0, 2.4)


@spikeloom.analysis(
    "count-model",
    version=2,
    needs=["units"],
    columns=COLUMNS,
    tables=TABLES,
    summary=["model", "n_predictors", "test_nmse", "history_nmse"],
    methods=methods,
    references=[
        "Czado C, Gneiting T, Held L (2009). Predictive model assessment for count data. Biometrics.",
        "Kiehl A (2022). Inference on hippocampal connectivity using multi-trial count-valued time series. Honors "
        "thesis, Colorado State University.",
    ],
    order=75,
)
def count_model(recording: Recording, params: Params, context: Context) -> Result:
    """How well each unit's binned counts follow from its own past, and from the units of its own or other regions."""
    from spikeloom.plugins.connectivity._counts.session import fit_session

    return fit_session(recording, params, context)


count_model.figure(title="Lagged correlation", size=MATRIX_SIZE)(session_figures.correlations)
count_model.figure(size=MATRIX_SIZE)(session_figures.who_predicts_whom)
count_model.figure(title="Comparison of models", size=_WIDE)(session_figures.comparison)
count_model.figure(title="Test error by unit", size=_WIDE)(session_figures.errors_by_unit)
count_model.figure(per="unit", size=(7.6, 2.4))(unit_figures.predictions)
count_model.figure(per="unit", size=_SMALL)(unit_figures.residuals)
count_model.figure(per="unit", title="Residual autocorrelation", size=_SMALL)(unit_figures.autocorrelation)
count_model.figure(per="unit", title="QQ plot", size=_SMALL)(unit_figures.quantiles)
count_model.figure(per="unit", title="Marginal calibration", size=_SMALL)(unit_figures.calibration)
count_model.figure(per="unit", title="PIT histogram", size=_SMALL)(unit_figures.pit)
