"""The study's boundary. Many an outline is named like one, so the samples must bear it out."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import shapely

from soilgrid.messages import tr
from soilgrid.tools.drafting.clues import Look, Proposal, share_within
from soilgrid.tools.drafting.extents import in_one_system, located
from soilgrid.tools.drafting.features import has_area
from soilgrid.tools.drafting.qualifiers import with_qualifier_asked
from soilgrid.tools.drafting.systems import with_crs


class Fit(NamedTuple):
    share_inside: float  # of the samples
    share_filled: float  # of the outline's rectangle, by theirs


NAMED_FIT = Fit(0.7, 0.1)  # control points lie outside a site
UNNAMED_FIT = Fit(0.9, 0.3)


def with_boundary(proposals: Sequence[Proposal], looks: Sequence[Look], roles: Collection[str]) -> list[Proposal]:
    """Unless a file that is named as the boundary fits the samples, the other outlines are offered too."""
    samples = [proposal for proposal in proposals if proposal.role == "samples"]
    samples = [proposal for proposal in samples if proposal.is_sure] or samples
    named = [_borne_out(proposal, samples) for proposal in proposals if proposal.role == "boundary"]
    others = [proposal for proposal in proposals if proposal.role != "boundary"]
    if any(proposal.is_sure for proposal in named):
        return [*named, *others]
    possible = {"outline", "administrative_units"} | ({"parcels", "factories"} - set(roles))
    outlines = []
    for proposal in others:
        if proposal.role not in possible or not has_area(proposal.look):
            continue
        outline = with_crs(Proposal("boundary", proposal.look, ""), looks)
        fits = [_fit(outline, rival) for rival in samples]
        known = list(filter(None, fits))
        if fits and all(map(_is_filled, fits)):  # whichever of them the user takes
            outline = with_qualifier_asked(outline.with_keys(tr("Its outline holds the samples, and they fill it.")))
            outlines.append(outline.in_doubt() if named else outline)
        elif not known or max(known).share_inside > 0:
            outlines.append(outline.with_keys(tr("Its outline may be the study area.")).in_doubt())
    return [*named, *outlines, *others]


def _borne_out(boundary: Proposal, samples: Sequence[Proposal]) -> Proposal:
    fit = max(filter(None, (_fit(boundary, rival) for rival in samples)), default=None)
    if fit and fit.share_inside < NAMED_FIT.share_inside:
        text = tr("Only {share:.0%} of the samples lie in it. Is it the study area?", share=fit.share_inside)
        return boundary.in_doubt(text)
    if fit and fit.share_filled < NAMED_FIT.share_filled:
        return boundary.in_doubt(tr("The samples lie in a small part of it. Is all of it the study area?"))
    return boundary


def _is_filled(fit: Fit | None) -> bool:
    return bool(fit and fit.share_inside > UNNAMED_FIT.share_inside and fit.share_filled > UNNAMED_FIT.share_filled)


def _fit(outline: Proposal, samples: Proposal) -> Fit | None:
    if (both := in_one_system(located(samples), located(outline))) is None:
        return None
    points, areas = both
    west, south, east, north = bounds = tuple(shapely.total_bounds(areas))
    margin = 0.005 * max(east - west, north - south)  # for samples at the fence
    inside = set(shapely.STRtree(points).query(areas, "dwithin", margin)[1])
    return Fit(len(inside) / len(points), share_within(bounds, tuple(shapely.total_bounds(points))))
