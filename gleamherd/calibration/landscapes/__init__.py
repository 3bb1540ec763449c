"""What a spatial model adds to a calibration."""
