"""From measurements to verdicts. Every threshold and veto is applied here."""
