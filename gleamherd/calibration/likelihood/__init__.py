"""Drawing from many posteriors side by side, where each one's likelihood is known."""
