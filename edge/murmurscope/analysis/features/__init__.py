"""What is measured in a window: the frame network's outputs, beats and audibility."""
