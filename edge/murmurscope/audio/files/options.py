"""What a user can say about files that do not describe themselves."""

from dataclasses import dataclass

# Named as ffmpeg names them, but for ALSA's 24 bits in the low three bytes of four.
ENCODINGS = (
    *("u8", "s8", "mulaw", "alaw"),
    *(f"{sign}{bits}{order}" for bits in (16, 24, 32) for sign in "su" for order in ("le", "be")),
    *("s24in32le", "s24in32be", "f32le", "f32be", "f64le", "f64be"),
)
# What a folder is searched for only when asked.
FORMATS = {
    "raw": (".raw", ".pcm", ".bin"),
    "text": (".csv", ".tsv", ".txt", ".log"),
    "mat": (".mat",),
    "npy": (".npy", ".npz"),
    "wfdb": (".hea",),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The user's reading flags. What a file states about itself overrides them."""

    rate: int | None = None
    encoding: str | None = None
    channels: int = 1
    # A column, variable or WFDB signal, by its name or its number from 1.
    signal: str | None = None
    # Keys of FORMATS to search folders for.
    formats: tuple[str, ...] = ()

    @property
    def searched_formats(self) -> tuple[str, ...]:
        """`formats`, or by default those that --rate or --encoding would be needed for."""
        if self.formats:
            return self.formats
        return ("raw",) if self.encoding else ("text", "mat", "npy") if self.rate else ()


NO_OPTIONS = ReadOptions()
