"""The charts. Each draws on one Matplotlib axes, and knows nothing of the page."""
