"""The headphones' filters and volume. The settings import this, so it must not import NumPy."""

from dataclasses import dataclass

# Each filter's band in hertz. The denoised one starts at Bondareva et al.'s high-pass.
BANDS_HZ = {
    "bell": (20, 200),
    "diaphragm": (100, 500),
    "wide": (20, 1000),
    "denoised": (60, 1000),
}
# No sample is ever louder than this, in dB full scale. `volume_db` lowers it further.
CEILING_DB = -6
LEAST_VOLUME_DB = -40


@dataclass(frozen=True)
class Tone:
    filter: str = "wide"
    volume_db: float = 0.0
