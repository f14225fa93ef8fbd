#!/bin/sh
# Play /run/rig/sound into the loopback card again and again, in an I2S microphone's format.
# To change the sound, replace that link and end the `cat`.
set -eu

mkdir -p /run/rig
[ -e /run/rig/sound ] || ln -s /usr/local/lib/rig/room.raw /run/rig/sound
while [ -e /dev/snd/pcmC0D0p ]; do cat /run/rig/sound || :; done |
    aplay --quiet --device hw:0,0 --format S32_LE --rate 48000 --channels 2 --buffer-time 500000 &

# Whichever end opens first sets the format, so only now may the service open its end.
until grep -q RUNNING /proc/asound/card0/pcm0p/sub0/status; do sleep 0.1; done
chmod 660 /dev/snd/pcmC0D1c
wait
