"""Which devices a stick may sync with, and which of their exams it takes."""
