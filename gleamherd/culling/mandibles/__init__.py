"""From a table of aged mandibles to survivorship curves."""
