"""Turn a Raspberry Pi OS Lite image into a card image that screens as soon as it is switched on."""
