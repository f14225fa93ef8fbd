"""The settings that define a training run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True, kw_only=True)
class CropRecipe:
    """How crops are drawn and augmented. A bare number from 0 to 1 is a chance for each crop."""

    per_fold: int = 28000
    # How many ten-second clips are made of each synthetic sound that is not a heart.
    sounds_per_kind: int = 100
    # How many crops come from each function of `network/pools.py`, in proportion.
    shares: Mapping[str, float] = field(
        default_factory=lambda: {
            "absent": 8.5,
            "absent_infant": 1.0,
            "present": 7.5,
            "fast_heart": 1.8,
            "unknown": 1.2,
            "normal_adult": 3,
            "valve_disease": 1.3,
            "unlabelled_heart": 2,
            "added_murmur": 6,
            "noise_off_the_beat": 0.6,
            "synthetic_heart": 3,
            "buried_heart": 1.3,
            "noise": 3.2,
            "voices": 0.9,
            "lungs": 0.9,
            "rubbing": 0.6,
            "impostor": 0.4,
        }
    )

    # The heart. An excerpt is chosen to lie on annotated beats:
    on_annotated_beats: float = 0.6
    # Ranges of playing speed, the chance of the faster one, and factors on the pitch.
    tempo: tuple[float, float] = (0.8, 1.25)
    fast_tempo: tuple[float, float] = (1.15, 1.65)
    sped_up: float = 0.1
    pitches: tuple[float, ...] = (0.72, 0.8, 0.87, 0.94, 1, 1, 1, 1.06, 1.12, 1.19, 1.3, 1.45)
    # It gets another rhythm; and then a recorded one, or else one of these.
    retimed: float = 0.45
    recorded_rhythm: float = 0.25
    rhythms: Mapping[str, float] = field(
        default_factory=lambda: {
            "slow": 0.38,
            "hurried": 0.06,
            "fast": 0.18,
            "fibrillating": 0.07,
            "coupled": 0.11,
            "dropped": 0.07,
            "paused": 0.13,
        }
    )
    # S1 or S2 is made faint. Beside a murmur that is commoner, and they may vanish.
    faint: float = 0.15
    faint_with_murmur: float = 0.3
    # It gets a gallop, a click or a split sound. Teaching recordings exist to show those.
    extra_sound: float = 0.14
    synthetic_with_extra_sound: float = 0.3
    # Its S1 rings on into systole.
    ringing_s1: float = 0.04
    synthetic_with_ringing_s1: float = 0.2
    # Its background is taken away; and then one beat is looped, as on a manikin.
    cleaned: float = 0.08
    cleaned_is_looped: float = 0.6
    # A recorded murmur is made far louder than S1 and S2.
    drowned: float = 0.08

    # Synthetic murmurs. Their lowest, commonest and highest level, in dB against S1:
    murmur_db: tuple[float, float, float] = (-20, -13, 4)
    loud_murmur: float = 0.16
    loud_murmur_db: tuple[float, float] = (0, 16)
    second_murmur: float = 0.15
    synthetic_with_murmur: float = 0.45
    # A continuous murmur that buries the heart leaves no trace of S1 or S2.
    murmur_alone: float = 0.6
    # The least power that one must have against its background, in the bins where it stands out.
    least_contrast: float = 1

    # The room. People talk, at this level in dB against the heart:
    talking: float = 0.33
    talking_db: tuple[float, float] = (-20, 3)
    # And then the talker is a man who says one word after another.
    low_voice: float = 0.5
    # There is breathing, handling or a noise, at this share of the heart's level.
    background: float = 0.4
    background_level: tuple[float, float] = (0.08, 0.75)
    # Or else there is a steady noise about as loud as the heart, which teaches what drowns one.
    loud_background: float = 0.1
    loud_background_level: tuple[float, float] = (0.7, 2)
    # A stretch is lost to a loud noise or a lifted chest piece.
    interrupted: float = 0.07

    # The microphone. It has another frequency response and hiss:
    other_microphone: float = 0.45
    # Its electronics change the sound; and then in a way that may erase a murmur.
    processed: float = 0.19
    processing_erases: float = 0.18
    loud_murmur_overloads: float = 0.08


@dataclass(frozen=True, kw_only=True)
class NetworkRecipe:
    crops: CropRecipe = field(default_factory=CropRecipe)
    # For a student's second round. Only their file's name goes into a network's cache key.
    noisier_crops: CropRecipe = field(
        default_factory=lambda: CropRecipe(
            retimed=0.35, background=0.56, background_level=(0.17, 0.7), loud_background=0.12
        ),
        repr=False,
    )
    width: int = 56
    dilations: tuple[int, ...] = (1, 2, 4, 8, 16, 32, 4, 1)
    # The block before which context, pooled over the whole window, is added to every frame.
    context_at: int | None = 6
    teacher_steps: int = 3600
    student_steps: int = 7200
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
        crops, noisier = (
            replace(
                each,
                per_fold=min(each.per_fold, 4 * steps),
                sounds_per_kind=min(each.sounds_per_kind, 1 + steps // 15),
            )
            for each in (self.network.crops, self.network.noisier_crops)
        )
        network = replace(self.network, crops=crops, noisier_crops=noisier)
        network = replace(network, teacher_steps=steps, student_steps=steps)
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
        # With more of the pooled features, it ranks murmurs worse, above all in noise.
        pooled=("frames_murmur", "frames_sounding", "frames_unclear"),
        acoustic=0,
        components=3,
        layers=((16, 0.1),),
        shortcut=True,
        weight_penalty=1e-3,
        learning_rate=0.02,
        steps=600,
    ),
    "bondareva": BONDAREVA,
    "functionals": replace(BONDAREVA, name="functionals"),
}
