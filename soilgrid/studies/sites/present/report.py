"""What the report of a study of sites says."""

import pandas as pd

from soilgrid.messages import Topic, current_language, figure_text, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Cautions, Explorer, Figure, Heading, Listing, Paragraph
from soilgrid.studies.shared.present.appendix import lead
from soilgrid.studies.sites.compute import Results
from soilgrid.studies.sites.present.advice import ADVICE
from soilgrid.studies.sites.schema import Ranking
from soilgrid.studies.sites.uses import use_words

SHOWN = 40


def _in_ten_thousands(table: pd.DataFrame) -> pd.DataFrame:
    """The guideline's unit of money."""
    money = [name for name in table if name.endswith("_cny")]
    titles = {name: label(name).rpartition(tr(" ("))[0] for name in money}
    return table.assign(**{name: table[name] / 1e4 for name in money}).rename(columns=titles).dropna(axis=1, how="all")


def sites_report(options: Ranking, results: Results, findings: Findings) -> list[Block]:
    sites, plans = findings.tables["sites"], findings.tables["plans"]
    top, unit = sites.head(SHOWN), tr(" (money in 10,000 CNY)")
    some = ""
    if len(sites) > SHOWN:
        some = tr(": the first {shown} of {count:,}", context="parcels", shown=SHOWN, count=len(sites))
    compared = plans[plans["name"].isin(top["name"])]
    return [
        Heading(tr("Findings")),
        lead(_headline(sites, results), findings),
        Listing(
            tr("The four zones") + unit,
            _in_ten_thousands(findings.tables["zones"].drop(columns=["zone_class", "area_m2"])),
        ),
        Cautions(Topic.ZONES),
        Figure(findings.mapped[0]),
        *([Figure("quadrants")] if findings.charts else []),
        Heading(tr("Ranking"), 2),
        Listing(
            tr("Parcels in the order of action") + some + unit,
            _in_ten_thousands(top.filter(["rank", "name", "unit", "plan", "risk", "net_benefit_cny", "zone"])),
        ),
        *_special_advice(top),
        Listing(
            tr("What their risk is made of"),
            top[["name", *results.ranges, "source_strength", "vulnerability"]],
        ),
        Cautions(Topic.RISK_TERMS),
        Heading(tr("Benefits, plan by plan"), 2),
        Paragraph(
            tr("A dash means no data, and 0 that the benefit does not apply. A parcel is ranked by its best plan.")
        ),
        Listing(
            tr("Benefits and cost") + unit,
            _in_ten_thousands(_without_empty_basis(compared.drop(columns=["area_m2", "missing", "incomplete"]))),
        ),
        Cautions(Topic.BENEFITS, Topic.LAND_PRICES),
        *([Figure("breakdown")] if findings.charts else []),
        Explorer(),
        Heading(tr("Maps")),
        Cautions(Topic.MAPS),
        *map(Figure, findings.mapped[1:]),
        *_method(options, results, findings),
    ]


def _headline(sites: pd.DataFrame, results: Results) -> str:
    first = sites[sites["zone_class"] == 1]
    text = tr(
        "{count:,} of {sites_count:,} parcels have both a high risk and a high benefit. ",
        count=len(first),
        sites_count=len(sites),
    )
    if sites["zone_class"].isna().all():
        text = tr("The parcels cannot be zoned, and are ranked by risk alone. ")
    text += tr("The ranking begins with {name}. ", name=listed(sites["name"].head(3)))
    return text + _losses(sites) + _caveats(sites, results)


def _losses(sites: pd.DataFrame) -> str:
    losing = sites[sites["net_benefit_cny"] < 0]
    if losing.empty:
        return ""
    text = tr(
        "Redevelopment loses money on {losing_count:,} of the {sites_count:,}; a loss never counts as a high benefit. ",
        losing_count=len(losing),
        sites_count=len(sites),
    )
    if risky := listed(losing["name"][losing["zone_class"] == 3], 3):
        text += tr("The risk of {risky} is high, and needs control even so. ", risky=risky)
    return text


def _caveats(sites: pd.DataFrame, results: Results) -> str:
    """What a reader who goes no further must know before acting on the zones."""
    text = ""
    for name, split in results.splits.items():
        if not split.set_by:
            continue
        subject = tr("risk") if name == "risk" else tr("benefit")
        money = tr("{threshold:,.0f} CNY", threshold=split.threshold)
        if current_language() == "zh":
            money = tr("{threshold} × 10,000 CNY", threshold=figure_text(split.threshold / 10000.0))
        limit = figure_text(split.threshold) if name == "risk" else money
        text += tr(
            "One parcel, {parcel}, sets the split between high and low {subject}, so that up to {limit} counts as low: "
            "set a threshold before relying on the zones. ",
            parcel=split.set_by,
            subject=subject,
            limit=limit,
        )
    flagged = sites[sites["risk_zero_by_scaling"] == 1].sort_values(
        ["source_strength", "vulnerability"], ascending=False
    )
    if names := listed(flagged["name"], 6):
        text += tr(
            "The risk of {names} is 0 only because no parcel has less source strength, or less vulnerability; it does "
            "not mean safe. ",
            names=names,
        )
    if sites["control_cost_cny"].isna().all():
        text += tr("No cost of control is given, so a benefit may hide a loss. ")
    unzoned = sites["zone_class"].isna()
    if unzoned.any() and not unzoned.all():
        names = listed(sites["name"][unzoned], 6)
        text += tr("For want of data, {names} could not be zoned. ", names=names)
    return text


def _special_advice(top: pd.DataFrame) -> list[Block]:
    special = top[~top["advice"].isin(["", *map(str, ADVICE)])]
    caption = tr("Parcels that need more than their zone's advice")
    return [Listing(caption, special[["rank", "name", "advice"]])] if len(special) else []


def _without_empty_basis(table: pd.DataFrame) -> pd.DataFrame:
    return table if table["land_price_basis"].any() else table.drop(columns="land_price_basis")


def _method(options: Ranking, results: Results, findings: Findings) -> list[Block]:
    risk, benefit = (figure_text(split.threshold) for split in results.splits.values())
    scaling = {
        "min_max": tr("runs from 0 at the least of the parcels to 1 at the greatest"),
        "max": tr("is divided by the greatest of the parcels"),
    }[options.scale]
    blocks: list[Block] = [
        Heading(tr("Method")),
        Paragraph(
            tr(
                "Risk is source strength times vulnerability, each the mean of its normalised indicators within "
                "{buffer_m:g} m. An indicator without a reference range {scaling}, so risk compares these parcels "
                "only. Net benefit is the benefits less the cost of control. Jobs, recreation and ecosystem services "
                "are yearly, and count for {years} year(s) at a discount rate of {rate:.1%}. "
                "Risk is high above {risk}, and net benefit above {benefit} CNY.",
                buffer_m=options.buffer_m,
                scaling=scaling,
                years=options.horizon_years,
                rate=options.discount_rate,
                risk=risk,
                benefit=benefit,
            )
        ),
    ]
    captions = {"hedonic": tr("The hedonic model, with robust errors"), "visit_demand": tr("The demand for visits")}
    blocks += [Listing(caption, findings.tables[name]) for name, caption in captions.items() if name in findings.tables]
    if visit := results.appraisal.visit:
        cost, surplus = figure_text(visit.cost_cny), figure_text(visit.surplus_cny)
        text = tr(
            "A visit costs {cost} CNY on average, and has a consumer surplus of {surplus} CNY.",
            cost=cost,
            surplus=surplus,
        )
        blocks.append(Paragraph(text))
    if land_prices := results.appraisal.land_prices:
        for use, model in land_prices.models.items():
            text = tr(
                "The land-value model's error in ln(price) ({use}) is {error}; the mean's is {baseline}.",
                use=use_words(use),
                error=figure_text(model.summary["rmse_log"], 3),
                baseline=figure_text(model.summary["baseline_rmse_log"], 3),
            )
            blocks.append(Paragraph(text))
    return blocks
