"""From heads to weights, meat, milk, fibre, feed and money."""
