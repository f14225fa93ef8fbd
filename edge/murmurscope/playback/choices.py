"""What a listener can choose. Settings read this, so it loads no NumPy."""

from dataclasses import dataclass

# Each filter's band in hertz. The denoised one starts where the paper's high-pass does.
BANDS_HZ = {
    "bell": (20, 200),
    "diaphragm": (100, 500),
    "wide": (20, 1000),
    "denoised": (60, 1000),
}
# No sample is ever louder than this, against full scale. `volume_db` lowers it further.
CEILING_DB = -6
LEAST_VOLUME_DB = -40


@dataclass(frozen=True)
class Tone:
    filter: str = "wide"
    volume_db: float = 0.0
