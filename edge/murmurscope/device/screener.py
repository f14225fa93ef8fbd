"""The screener, as the settings describe it."""

from murmurscope.device.settings.schema import Config
from murmurscope.errors import ConfigError
from murmurscope.screening.model_check import check_screener
from murmurscope.screening.screener import Screener


def load_screener(config: Config) -> Screener:
    """Load the configured model, and raise if it fails its self-test."""
    model = config.model
    screener = Screener.load(
        model.folder,
        backend=model.backend,
        operating_point=model.operating_point,
        pulse_range=config.exam.pulse_range,
    )
    if config.exam.seconds < screener.min_seconds:
        raise ConfigError(
            f"[exam] seconds is {config.exam.seconds:g}, and this model needs at least "
            f"{screener.min_seconds:g}. Raise it."
        )
    check_screener(screener)
    return screener
