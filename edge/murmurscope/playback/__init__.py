"""Sound for the ear: live in headphones, or from a file. No verdict depends on it."""
