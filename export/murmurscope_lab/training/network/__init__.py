"""Training the frame network: augmented crops, teachers and distillation."""
