"""The commands whose work gives whole tables: calibration, and the models beside the herds."""
