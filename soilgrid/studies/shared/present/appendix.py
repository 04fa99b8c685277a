"""The parts of a report that every kind of study has."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from soilgrid.geostats.comparison import with_forms
from soilgrid.messages import Topic, as_paragraph, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Bullets, Cautions, Figure, Heading, Listing, Paragraph, worded
from soilgrid.standards.pollutants import display_name


def lead(text: str, findings: Findings) -> Paragraph:
    """A report's first paragraph."""
    if count := len(findings.journal.warnings):
        text = text.strip() + tr(" Read the warnings ({count}) before using these figures.", count=count)
    return Paragraph(text.strip(), lead=True)


def verdict(findings: Findings) -> list[Block]:
    """The paragraphs that the console prints too."""
    *first, last = findings.summary["verdict"]
    return [*(Paragraph(text, lead=True) for text in first), lead(last, findings)]


def paragraphs(*sentences: list[str]) -> list[str]:
    return [as_paragraph(group) for group in sentences if group]


def _model(fit: dict[str, Any]) -> str:
    if fit["transform"] == "normal_scores":
        return label("normal_scores")
    return label(fit["variogram"]["model"] if fit["variogram"] else "idw")


def _pollutant_at_depth(text: str) -> str:
    name, comma, depth = text.rpartition(", ")
    return f"{display_name(name)}{comma}{depth}" if comma and depth.endswith("cm") else text


def _exceedance_checks(findings: Findings) -> list[Block]:
    if "exceedance_checks" not in findings.tables:
        return []
    table = findings.tables["exceedance_checks"]
    table = table[(table["observed"] > 0) | (table["expected"] >= 0.5)]
    text = tr(
        "Each sample was also given its chance of exceeding, from the other samples. The chances should add up to "
        "about the number that do exceed. Where they do not, the probabilities and ranges were rescaled."
    )
    if table.empty:
        return [Paragraph(text + tr(" No sample exceeds, and none was expected to."))]
    agrees = [tr("yes") if does_agree else tr("no: rescaled") for does_agree in table["agrees"]]
    shown = table.drop(columns="limit_factor").assign(agrees=agrees, expected=table["expected"].round(1))
    return [Paragraph(text), Listing(tr("Exceedances observed and expected"), worded(shown))]


def _covariates(fits: dict[str, Any]) -> list[Block]:
    comparisons = {name: fit["covariates"] for name, fit in fits.items() if "covariates" in fit}
    rows = [
        {
            "pollutant": _pollutant_at_depth(name),
            "covariates_kept": with_forms(comparison["kept"]) or "–",
            "covariates_dropped": listed(comparison["dropped"]) or "–",
            "scale": "ln(mg/kg)" if comparison["log"] else "mg/kg",
            **{error: comparison[error] or math.nan for error in ("rmse_without", "rmse_with", "nested_rmse")},
        }
        for name, comparison in comparisons.items()
    ]
    text = tr(
        "A covariate is kept only where it clearly lowers the error; the map, its variance and the probabilities then "
        "follow it. Where none is kept, the error with covariates is that of the best. The nested error also "
        "validates the choice of covariates, and is the more cautious one."
    )
    return (
        [Paragraph(text), Listing(tr("Kriging with and without covariates"), worded(pd.DataFrame(rows)))]
        if rows
        else []
    )


def interpolation_section(findings: Findings) -> list[Block]:
    fits = findings.summary["interpolation"]
    rows = [
        {
            "pollutant": _pollutant_at_depth(name),
            "samples": fit["samples"],
            "non_detect_share": fit["non_detect_share"],
            "model": _model(fit),
            "scale": "mg/kg" if fit["transform"] == "none" else "ln(mg/kg)",
            "rmse": fit["rmse"],
            "baseline_rmse": fit["baseline_rmse"],
            "standardised_rmse": fit["standardised_rmse"],
        }
        for name, fit in fits.items()
        if fit["method"] != "raster"
    ]
    if not rows:
        return [Paragraph(tr("Concentrations were given as rasters and are not validated."))]
    shown = [
        name
        for suffix in findings.pollutants
        for kind in ("variogram", "validation")
        if (name := f"{kind}_{suffix}") in findings.charts
    ]
    return [
        Heading(tr("Concentrations"), 2),
        Paragraph(
            tr(
                "Each sample was predicted from the others. A useful surface has a smaller error (RMSE) than the mean "
                "has; a standardised error near 1 shows that the kriging variance is about right."
            )
        ),
        Listing(tr("Leave-one-out validation"), worded(pd.DataFrame(rows))),
        Cautions(Topic.CONCENTRATIONS),
        *_covariates(fits),
        *_exceedance_checks(findings),
        *map(Figure, shown),
    ]


def _flattened(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for part, inner in value.items():
            yield from _flattened(f"{name}.{part}".lstrip("."), inner) if part != "path" else ()
    elif value not in (None, [], ""):
        texts = [
            f"{item:.10g}" if isinstance(item, float) else str(item)
            for item in (value if isinstance(value, list) else [value])
        ]
        yield name, listed(texts, 60)


def appendix(findings: Findings) -> list[Block]:
    summary, journal = findings.summary, findings.journal
    inputs = pd.DataFrame(summary["inputs"])
    inputs["sha256"] = inputs["sha256"].str[:12]
    none = [tr("None.")]
    return [
        Heading(tr("Inputs")),
        Listing(tr("The files read"), inputs),
        Heading(tr("Warnings and assumptions")),
        Heading(tr("Warnings"), 2),
        Cautions(),
        Heading(tr("What was detected, repaired or assumed"), 2),
        Bullets(journal.notes or none),
        Heading(tr("Parameters"), 2),
        Listing(
            tr("Every setting, defaults included"),
            pd.DataFrame(_flattened("", summary["parameters"]), columns=["key", "value"]),
        ),
    ]
