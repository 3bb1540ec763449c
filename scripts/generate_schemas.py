"""Write `schemas/` and `docs/columns.md` from the pandera models.

Run it after changing a model: python scripts/generate_schemas.py
"""

import inspect
import json
from pathlib import Path

import polars as pl

from gleamherd.appraisal import schemas as appraisal
from gleamherd.calibration import schemas as calibration
from gleamherd.culling import schemas as culling
from gleamherd.herd import schemas as herd
from gleamherd.herd.seasons import schemas as seasons
from gleamherd.husbandry import schemas as husbandry
from gleamherd.husbandry.survey import schemas as survey
from gleamherd.lefkovitch import schemas as lefkovitch
from gleamherd.lefkovitch.classes import schemas as classes
from gleamherd.production import schemas as production
from gleamherd.production.feed import schemas as feed
from gleamherd.projection import schemas as projection
from gleamherd.spatial import schemas as spatial
from gleamherd.stochastic import schemas as stochastic
from gleamherd.tables import schemas as inputs
from gleamherd.tables.contract import Column, Model, contract_of

ROOT = Path(__file__).resolve().parents[1]
SECTIONS: dict[str, list[Model]] = {
    "Input and diagnostics of build": [
        husbandry.HusbandryTable,
        husbandry.CulledPrices,
        husbandry.BuildDiagnostics,
        survey.SurveyTable,
        survey.SurveyDiagnostics,
    ],
    "The two input tables, and their problems": [
        inputs.CohortTable,
        inputs.HerdTable,
        inputs.ProblemTable,
    ],
    "Results of run": [herd.CohortLevelResults, herd.HerdLevelResults, herd.Diagnostics],
    "Production and totals": [
        production.ProductionHerdTable,
        production.ProductionCohortTable,
        production.StockTable,
        production.Weights,
        production.Products,
        herd.GroupTotals,
    ],
    "Feed and methane": [feed.RationTable, feed.Intake],
    "Seasons": [seasons.SeasonTable, seasons.Months, seasons.GroupMonths],
    "Results of analyse": [
        lefkovitch.Growth,
        lefkovitch.Structure,
        lefkovitch.Elasticities,
        lefkovitch.Matrices,
    ],
    "Results of sustain": [lefkovitch.OfftakeFactors, lefkovitch.OfftakeCurves],
    "Inputs and results of project": [
        projection.CountTable,
        production.LimitTable,
        projection.ScenarioTable,
        projection.CohortProjection,
        projection.HerdProjection,
        projection.ObservedHeads,
    ],
    "Input and results of matrix": [
        classes.ClassTable,
        classes.ClassRateTable,
        classes.ParameterTable,
        classes.ClassGrowth,
        classes.ClassStructure,
        classes.ClassCycle,
        classes.CycleStructure,
        classes.ClassMatrix,
        classes.ClassProjection,
        classes.ClassSummary,
    ],
    "Inputs and results of simulate": [
        stochastic.VaryingCohortTable,
        stochastic.VaryingHerdTable,
        stochastic.Trajectories,
        stochastic.Risk,
        stochastic.Replicates,
        stochastic.Importance,
    ],
    "Results of compare": [
        appraisal.ComparisonTable,
        appraisal.BenefitCost,
        appraisal.Recovery,
        appraisal.MethaneChange,
    ],
    "Inputs and results of culling": [
        culling.AgeClassTable,
        culling.CurveRows,
        culling.MortalityTable,
        culling.LitterTable,
        culling.RateTable,
        culling.Summary,
        culling.Years,
        culling.Variance,
        culling.Structure,
        culling.Replicates,
        culling.Production,
        culling.Multiplication,
        culling.Overall,
        culling.Survivorship,
        culling.Density,
    ],
    "Input and results of spatial": [
        spatial.LandscapeTable,
        spatial.Totals,
        spatial.Regions,
        spatial.Stages,
        spatial.Outcomes,
        spatial.Summary,
        spatial.Cells,
        spatial.Map,
    ],
    "Input and results of calibration": [
        calibration.ObservationTable,
        calibration.YearColumnsTable,
        calibration.FaostatTable,
        calibration.Failures,
        calibration.Selected,
        calibration.Posterior,
        calibration.Fit,
        calibration.FitDiagnostics,
        calibration.DrawTable,
        calibration.FittedHerds,
        calibration.FittedValues,
        calibration.DriftTable,
        calibration.DriftDraws,
        calibration.Hindcast,
        calibration.Histograms,
        calibration.Series,
        calibration.RegionalTotals,
        calibration.Comparison,
    ],
}
CONSTRAINTS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
INTRODUCTION = """# Columns

<!-- Made by scripts/generate_schemas.py from the pandera models. Change those. -->

Every table's columns, with unit and range. `schemas/` has the same as Frictionless Table Schema.
"""


def frictionless_field(model: Model, column: Column) -> dict[str, object]:
    kind = {"number": "number", "id": "any", "flag": "boolean"}.get(column.kind, "string")
    if column.whole or model.to_schema().columns[column.name].dtype.type == pl.Int64:
        kind = "integer"
    constraints: dict[str, object] = {"required": column.required and not column.nullable}
    constraints |= {CONSTRAINTS[name]: bound for name, bound in column.bounds.items()}
    constraints |= {"enum": column.codes} if column.codes else {}
    unit = {"unit": column.unit} if column.unit else {}
    described = {"name": column.name, "type": kind, "description": column.description}
    return described | unit | {"constraints": constraints}


def table_schema(model: Model) -> str:
    contract = contract_of(model)
    schema = {
        "$schema": "https://datapackage.org/profiles/2.0/tableschema.json",
        "title": contract.title,
        "description": inspect.getdoc(model),
        "fields": [frictionless_field(model, column) for column in contract.columns.values()],
        "fieldsMatch": "subset" if len(contract.required) == len(contract.columns) else "partial",
    }
    return json.dumps(schema, indent=2, ensure_ascii=False) + "\n"


def markdown(model: Model) -> str:
    contract = contract_of(model)
    lines = [f"### {contract.title}", "", inspect.getdoc(model), ""]
    lines += ["| column | unit | range | meaning |", "|---|---|---|---|"]
    for column in contract.columns.values():
        name = f"`{column.name}`" + " (optional)" * (not column.required)
        lines.append(f"| {name} | {column.unit or ''} | {column.range} | {column.description} |")
    return "\n".join(lines) + "\n"


def generated() -> dict[Path, str]:
    files, page = {}, [INTRODUCTION]
    for heading, models in SECTIONS.items():
        page += [f"## {heading}\n", *map(markdown, models)]
        for model in models:
            name = contract_of(model).title.replace(" ", "_")
            files[ROOT / "schemas" / f"{name}.json"] = table_schema(model)
    return files | {ROOT / "docs" / "columns.md": "\n".join(page)}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
