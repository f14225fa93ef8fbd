"""The stethoscope: guided exam, button, LEDs, OLED and service."""
