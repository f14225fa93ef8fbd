"""What a USB stick holds: its secret, copies of exams, what people typed, and the pages."""
