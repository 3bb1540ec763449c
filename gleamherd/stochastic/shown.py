"""The few columns by which each result is shown, on the screen and in a notebook."""

import polars as pl


def risk_shown(tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Each herd's growth and risks."""
    shown = {
        "herd_id": "herd_id",
        "growth_rate_herd": "growth %",
        "stochastic_growth_rate": "in varying years %",
        "runs_left_out": "runs left out %",
        "decline_probability": "chance of decline %",
        "extinction_probability": "extinction %",
        "status": "status",
    }
    return tables["risk"].select(list(shown)).rename(shown)


def gains_shown(gains: pl.DataFrame, benefit_cost: pl.DataFrame | None) -> pl.DataFrame:
    """What a scenario adds in each group, and whether it pays there."""
    shown = {
        "net_present_value": "net present value",
        "benefit_cost_ratio": "benefit / cost",
        "probability_pays": "pays %",
    }
    if benefit_cost is None:
        return gains
    shown |= {"fit_status": "worst fit"} if "fit_status" in benefit_cost else {}
    return pl.DataFrame([*gains, *benefit_cost.select(list(shown)).rename(shown)])
