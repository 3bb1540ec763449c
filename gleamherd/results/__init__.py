"""What every function's result can do: show itself, turn to pandas, and be saved."""
