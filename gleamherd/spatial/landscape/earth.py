"""Distances on the earth."""

import numpy as np

from gleamherd.runtime.arrays import Floats

EARTH_RADIUS_KM = 6372.8


def could_be_degrees(coordinates: Floats) -> bool:
    """Whether all are within the range of longitudes and latitudes."""
    return bool((np.abs(coordinates) <= [360, 90]).all())


def points_of(coordinates: Floats, geographic: bool) -> Floats:
    """Places in kilometres, between which straight lines are shortest where the distance is."""
    if not geographic:
        return coordinates / 1000
    longitude, latitude = np.radians(coordinates.T)
    across = np.cos(latitude)
    unit = across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)
    return np.asarray(EARTH_RADIUS_KM * np.column_stack(unit))


def kilometres(one: Floats, other: Floats) -> Floats:
    """Between `points_of`: along a great circle, or else straight."""
    chord = np.asarray(np.linalg.norm(one - other, axis=-1))
    if one.shape[-1] == 2:
        return chord
    half_angle = np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))
    return np.asarray(2 * EARTH_RADIUS_KM * half_angle)
