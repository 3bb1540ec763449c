"""`compare`: two futures of the same herds, their money, and the verdict."""
