"""Translations: the catalogues, and the markers that put words into them."""
