"""Tables: their contracts, and how they are read, checked and written."""
