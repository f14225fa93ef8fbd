"""What the times of the beats say: the pulse, and whether two recordings are of one heart."""
