"""What device.toml can say. Each class is a table, each field a key; the defaults are here."""

from dataclasses import dataclass
from pathlib import Path

from murmurscope.analysis.rhythm.pulse import USUAL_RANGE, PulseRange
from murmurscope.playback.choices import Tone
from murmurscope.records.store import DEFAULT_FOLDER
from murmurscope.sites import SITES

ADDRESSES = (0x3C, 0x3D)  # of the OLED


@dataclass(frozen=True)
class ExamSettings:
    sites: tuple[str, ...] = SITES
    seconds: float = 15.0
    result_seconds: float = 60.0
    # Older files that lack the key keep their fixed length. The installed file sets it.
    stop_early: bool = False
    pulse_range: PulseRange = USUAL_RANGE


@dataclass(frozen=True)
class MicrophoneSettings:
    name: str = ""
    channel: str = "auto"


@dataclass(frozen=True)
class HeadphoneSettings:
    enabled: bool = False
    name: str = ""
    filter: str = Tone.filter
    volume_db: float = Tone.volume_db


@dataclass(frozen=True)
class ModelSettings:
    name: str = ""
    # The bundle to load, whether the file gave its name or its folder; None for the default.
    folder: Path | None = None
    backend: str = "tflite"
    # Older files that lack the key keep their behaviour. The installed file sets "screening".
    operating_point: str = "sensitive"


@dataclass(frozen=True)
class LedSettings:
    enabled: bool = True
    # A pin is None only when salvaged from a wrong file.
    refer: int | None = 17
    unsure: int | None = 27
    clear: int | None = 22


@dataclass(frozen=True)
class ButtonSettings:
    enabled: bool = True
    pin: int | None = 23


@dataclass(frozen=True)
class BuzzerSettings:
    enabled: bool = True
    pin: int | None = 24


@dataclass(frozen=True)
class OledSettings:
    enabled: bool = True
    controller: str = "ssd1306"
    bus: int = 1
    address: int = 0x3C
    upside_down: bool = False


@dataclass(frozen=True)
class RecordsSettings:
    enabled: bool = True
    folder: Path = DEFAULT_FOLDER
    keep_audio: bool = True


@dataclass(frozen=True)
class Config:
    language: str = "en"
    exam: ExamSettings = ExamSettings()
    microphone: MicrophoneSettings = MicrophoneSettings()
    headphones: HeadphoneSettings = HeadphoneSettings()
    model: ModelSettings = ModelSettings()
    leds: LedSettings = LedSettings()
    button: ButtonSettings = ButtonSettings()
    buzzer: BuzzerSettings = BuzzerSettings()
    oled: OledSettings = OledSettings()
    records: RecordsSettings = RecordsSettings()


# With no file at all this is a laptop: nothing is wired, and nothing is kept.
CONSOLE_ONLY = Config(
    leds=LedSettings(enabled=False),
    button=ButtonSettings(enabled=False),
    buzzer=BuzzerSettings(enabled=False),
    oled=OledSettings(enabled=False),
    records=RecordsSettings(enabled=False),
)
