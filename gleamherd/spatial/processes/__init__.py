"""What can happen to the animals in a year."""
