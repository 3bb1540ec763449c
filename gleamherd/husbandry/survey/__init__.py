"""A survey by class: counted heads, births, deaths and sales, and the rates that they give."""
