"""The mathematics that every stage-structured model here shares, on arrays."""
