"""From samples to a finding. Pure functions, no I/O."""
