"""Whether a kill-off pattern could have kept a herd alive (after Triozzi 2025)."""
