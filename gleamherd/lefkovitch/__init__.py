"""What drives growth, what can be taken, and what lies ahead: for herds and for any classes."""
