#!/bin/sh
# Switch off a sound card's automatic gain control, which turns up the gaps between heart sounds:
# just where a murmur is listened for.
set -eu
card=${1:?usage: agc-off.sh CARD_NUMBER}

amixer -c "$card" controls |
    grep -iE "name='(.* )?(Auto(matic)? Gain Control|AGC)( Capture)?( Switch)?'" |
    while IFS=, read -r numid _; do
        amixer -q -c "$card" cset "$numid" off
    done
