"""The settings that define a training run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from murmurscope.analysis.features import pooling


@dataclass(frozen=True, kw_only=True)
class CropRecipe:
    per_fold: int = 24000
    sounds_per_kind: int = 100
    softest_murmur_db: float = -20
    # A murmur that its background would hide is made louder: else noise is learnt as murmur.
    least_contrast: float = 1
    # How often an annotated heart is given another rhythm, made faint, given a gallop or click,
    # cleaned, or drowned by its murmur.
    retimed: float = 0.35
    faint: float = 0.15
    extra_sound: float = 0.14
    cleaned: float = 0.08
    drowned: float = 0.08
    # How often a crop gets a background, a spoiled stretch, another microphone, or processing.
    background: float = 0.3
    spoiled: float = 0.07
    other_microphone: float = 0.45
    processed: float = 0.17
    # How many crops come from each pool.
    shares: Mapping[str, float] = field(
        default_factory=lambda: {
            "absent": 8.5,
            "absent infant": 0.8,
            "fast heart": 1.8,
            "present": 7.5,
            "unclear": 1.2,
            "other normal": 3,
            "valve disease": 1.3,
            "other heart": 2,
            "added murmur": 6,
            "off the beat": 0.6,
            "made heart": 3,
            "noise": 3.2,
            "lungs": 0.9,
            "impostor": 0.4,
        }
    )


@dataclass(frozen=True, kw_only=True)
class NetworkRecipe:
    crops: CropRecipe = field(default_factory=CropRecipe)
    width: int = 56
    dilations: tuple[int, ...] = (1, 2, 4, 8, 16, 32, 4, 1)
    # Before this block, every frame is told of the whole window.
    context_at: int | None = 6
    teacher_steps: int = 3200
    student_steps: int = 6400
    # Where a crop has a label of its own, the teacher's share in the student's target.
    teachers_say: float = 0.5
    batch_size: int = 16
    learning_rate: float = 0.003
    hidden_rate: float = 0.012
    weight_decay: float = 0.03
    # How often a crop has a band masked, and a batch is cut into short clips.
    masked: float = 0.15
    halved: float = 0.1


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

    def shortened(self, steps: int) -> "Recipe":
        """With this many steps for each network, and no more crops than they would draw on."""
        if not self.network:
            return replace(self, steps=steps)
        crops = replace(
            self.network.crops,
            per_fold=min(self.network.crops.per_fold, 4 * steps),
            sounds_per_kind=min(self.network.crops.sounds_per_kind, 1 + steps // 15),
        )
        network = replace(self.network, crops=crops, teacher_steps=steps, student_steps=steps)
        return replace(self, network=network, steps=min(self.steps, steps))


# The hidden layers of Bondareva et al. (2021).
PAPER_LAYERS = ((512, 0.2), (512, 0.5), (256, 0.5), (256, 0.5), (128, 0.5), (128, 0.5))

BONDAREVA = Recipe(
    name="bondareva",
    network=None,
    pooled=(),
    acoustic=128,
    components=64,
    layers=PAPER_LAYERS,
    shortcut=False,
    weight_penalty=1e-4,
    learning_rate=0.001,
    steps=200,
)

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
    "bondareva": BONDAREVA,
    "functionals": replace(BONDAREVA, name="functionals"),
}
