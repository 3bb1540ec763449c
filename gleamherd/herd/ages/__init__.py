"""The model of true ages, in which an animal stays in a cohort for just its duration."""
