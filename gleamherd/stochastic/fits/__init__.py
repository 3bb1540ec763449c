"""What a run takes from a calibration besides its draws, and how it is held to that fit."""
