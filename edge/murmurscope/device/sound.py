"""The microphone and the headphones, as the settings describe them."""

from murmurscope.audio.live.microphone import Microphone
from murmurscope.device.settings.schema import Config
from murmurscope.playback.choices import Tone


def open_microphone(config: Config) -> Microphone:
    headphones, settings = None, config.headphones
    if settings.enabled:
        from murmurscope.playback.headphones import Headphones

        headphones = Headphones(settings.name, Tone(settings.filter, settings.volume_db))
    return Microphone(config.microphone.name, config.microphone.channel, headphones)
