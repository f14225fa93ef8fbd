"""The settings that define a training run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from murmurscope.analysis import pooling


@dataclass(frozen=True, kw_only=True)
class NetworkRecipe:
    width: int = 44
    dilations: tuple[int, ...] = (1, 2, 4, 8, 16, 32, 1)
    steps: int = 5000
    batch_size: int = 16
    learning_rate: float = 0.003
    hidden_rate: float = 0.012
    weight_decay: float = 0.03
    denoised: bool = False
    sounds_per_kind: int = 100
    softest_murmur_db: float = -20
    # A murmur that its background would hide is made louder: else noise is learnt as murmur.
    least_contrast: float = 1
    # How often a crop is slowed to an adult's rate, disturbed, or put through another microphone.
    slowed: float = 0.2
    disturbed: float = 0.25
    other_microphone: float = 0.35
    # How often it has a band masked, or is one that was made for an earlier batch.
    masked: float = 0.15
    reused: float = 0.5
    # How many crops in a batch come from each pool.
    shares: Mapping[str, float] = field(
        default_factory=lambda: {
            "absent": 10,
            "present": 7,
            "unclear": 1.5,
            "other normal": 2,
            "other heart": 1,
            "added murmur": 8.5,
            "off the beat": 1,
            "made heart": 0.5,
            "noise": 3.5,
        }
    )


@dataclass(frozen=True, kw_only=True)
class Recipe:
    name: str
    # None keeps the shipped frame network and its gate.
    network: NetworkRecipe | None
    # The pooled features, and how many functionals and Shannon features to select beside them.
    pooled: tuple[str, ...]
    acoustic: int
    components: int
    # The classifier's hidden layers, as units and dropout; `shortcut` adds a linear path.
    layers: tuple[tuple[int, float], ...]
    shortcut: bool
    weight_penalty: float
    learning_rate: float
    steps: int
    classes: int = 3
    seed: int = 0


# The hidden layers of Bondareva et al. (2021).
PAPER_LAYERS = ((512, 0.2), (512, 0.5), (256, 0.5), (256, 0.5), (128, 0.5), (128, 0.5))

RECIPES = {
    "default": Recipe(
        name="default",
        network=NetworkRecipe(),
        pooled=pooling.NAMES[:7],
        acoustic=0,
        components=7,
        layers=((16, 0.1),),
        shortcut=True,
        weight_penalty=1e-3,
        learning_rate=0.02,
        steps=600,
    ),
    "functionals": Recipe(
        name="functionals",
        network=None,
        pooled=(),
        acoustic=128,
        components=64,
        layers=PAPER_LAYERS,
        shortcut=False,
        weight_penalty=1e-4,
        learning_rate=0.001,
        steps=600,
    ),
}
