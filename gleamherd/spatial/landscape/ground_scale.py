"""Whether a raster's metres are those on the ground."""

import json
import math
from typing import Any

import numpy as np

from gleamherd.errors import warn
from gleamherd.runtime.arrays import Floats
from gleamherd.spatial.landscape.earth import points_of
from gleamherd.spatial.landscape.raster import unusable

#: Continental projections come to about this at their edges.
_NOTICED = 1.05
#: A raster is refused if a tenth of its cells are further off than this.
_TOO_FAR = 1.2
_CELLS_MEASURED = 2000
_REMEDY = "Reproject it to longitude and latitude, or to the UTM zone or national grid of its area."


def check_ground_scale(name: str, crs: Any, coordinates: Floats) -> None:
    """Refuse cells whose distances would be far wrong, and warn of those that are a little so."""
    if crs.is_geographic and math.isclose(crs.units_factor[1], math.radians(1), rel_tol=1e-6):
        return
    if crs.is_geographic or crs.units_factor[1] != 1:
        raise unusable(name, f"its unit is neither the degree nor the metre. {_REMEDY}")
    if not crs.is_projected:  # A surveyor's own grid.
        return
    some = np.random.default_rng(0).integers(len(coordinates), size=_CELLS_MEASURED)
    edges = [*coordinates.argmin(axis=0), *coordinates.argmax(axis=0)]
    scales = ground_scales(crs, coordinates[np.append(some, edges)])
    if scales is None:
        finding = "some of its cells lie outside its reference system. Is that the right one?"
        raise unusable(name, finding)
    errors = np.maximum(scales, 1 / scales)
    worst = scales.flat[errors.argmax()]
    finding = (
        f"its projection changes distances. Where it does so most, 10 km on the ground are "
        f"{10 * worst:,.1f} km in the raster."
    )
    if np.quantile(errors.max(axis=1), 0.9) > _TOO_FAR:
        raise unusable(name, f"{finding} {_REMEDY}")
    if errors.max() > _NOTICED:
        warn(f"{name}: {finding} The model uses the raster's distances. {_REMEDY}")


def ground_scales(crs: Any, coordinates: Floats) -> Floats | None:
    """At each place, the least and the most map metres to a metre on the ground, in any direction.

    These are the axes of Tissot's ellipse. None if a place is not on the earth.
    """
    from rasterio import warp
    from rasterio._err import CPLE_BaseError  # Rasterio raises it, and names it nowhere else.

    base, step = _geographic_base(crs), 10.0
    moved = coordinates[:, None] + step * np.array([[0, 0], [1, 0], [0, 1]])
    try:
        angles = np.column_stack(warp.transform(crs, base, *moved.reshape(-1, 2).T))
    except CPLE_BaseError:
        return None
    if not np.isfinite(angles).all():
        return None
    metres = 1000 * points_of(np.degrees(angles * base.units_factor[1]), True).reshape(-1, 3, 3)
    ground = np.linalg.svd(metres[:, 1:] - metres[:, :1], compute_uv=False)
    return step / ground if ground.min() > 0 else None


def _geographic_base(crs: Any) -> Any:
    """Its own longitudes and latitudes. A change of datum could jump between two near places."""
    parts = crs.to_dict(projjson=True)
    while "Geographic" not in parts.get("type", "Geographic"):
        parts = parts.get("base_crs") or parts.get("source_crs") or parts["components"][0]
    return type(crs).from_user_input(json.dumps({"type": "GeographicCRS"} | parts))
