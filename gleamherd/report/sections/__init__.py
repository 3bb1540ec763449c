"""What the report says of each command: a function from its `Results` to a `Section`."""
