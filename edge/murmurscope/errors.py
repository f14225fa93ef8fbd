"""The one exception tree. Every message names the cause and the remedy."""


class MurmurscopeError(Exception):
    """Something that the user can put right. Commands print it without a traceback.

    It is the base of every error that the package raises on purpose: for a bad bundle, sample
    rate, array shape or option. The message names the cause and the remedy.

    Example:
        >>> from murmurscope import Screener
        >>> try:
        ...     Screener.load(backend="torch")
        ... except MurmurscopeError as error:
        ...     print(error)
        There is no back end 'torch'. Choose tflite or onnx.
    """


class UsageError(MurmurscopeError):
    """An argument makes no sense; commands exit with status 2."""


class AudioError(MurmurscopeError):
    """A file or an array cannot be used as audio."""


class BundleError(MurmurscopeError):
    """A model bundle is missing, damaged or too new, or its runtime is not installed."""


class ConfigError(MurmurscopeError):
    """The device's configuration is wrong."""


class DataError(MurmurscopeError):
    """A data set, label file or training run cannot be used."""


class HardwareError(MurmurscopeError):
    """A microphone, pin or display failed."""


class RecordsError(MurmurscopeError):
    """The exam store cannot be read or written."""


def require_unix(task: str, remedy: str) -> None:
    """Raise on Windows, whose Python cannot lock a folder or wait on a pipe."""
    try:
        import fcntl  # noqa: F401
    except ImportError:
        raise HardwareError(f"{task} needs Linux or macOS, not Windows. {remedy}") from None
