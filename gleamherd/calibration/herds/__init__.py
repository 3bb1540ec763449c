"""What herds add to a calibration: their model, their observations and their predictions."""
