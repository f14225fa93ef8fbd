"""Reading and writing a stick that may be hostile, or pulled out at any moment."""
