"""The forecast, if a control file asks for one. A run that does not is spared loading the rest of this room."""

from aspyc.advice.outcome import Forecast
from aspyc.control import Control
from aspyc.core.draws import Uncertainty
from aspyc.core.fit import Fit
from aspyc.estimators.protocol import Estimator
from aspyc.models.base import Model


def check_forecast(model: Model) -> None:
    if _is_asked_for(model.assessment.control):
        from aspyc.advice import forecast as forecasting

        forecasting.check_forecast(model)


def forecast(estimator: Estimator, fit: Fit, uncertainty: Uncertainty | None) -> Forecast:
    if not _is_asked_for(fit.assessment.control):
        return Forecast()
    from aspyc.advice import forecast as forecasting

    return forecasting.forecast(estimator, fit, uncertainty)


def _is_asked_for(control: Control) -> bool:
    return bool(control.projection or control.advice)
