"""From what each file may be to what the study uses: files that belong together, and files that compete."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

from soilgrid.grid.crs import Bounds
from soilgrid.inputs.places.systems import could_be_china, parse_system
from soilgrid.inputs.rasters.files import SUFFIXES
from soilgrid.messages import as_paragraph, listed, tr
from soilgrid.tools.drafting import features, measurements
from soilgrid.tools.drafting.clues import ROLES, LayerLook, Look, Proposal, Question, RasterLook, Unused, share_within
from soilgrid.tools.drafting.land_cover import land_cover_polygons, with_lookup_table
from soilgrid.tools.drafting.rasters import recognise_raster
from soilgrid.tools.drafting.systems import crs_of

ENOUGH_COVERED = 0.8
REPEATABLE = ("sensitive_sites",)
SURFACES = ("dem", "population", "land_cover", "sand", "silt", "clay", "organic_carbon", "bulk_density", "ph")


def recognise(look: Look, roles: Collection[str]) -> Proposal | Unused:
    if isinstance(look, RasterLook):
        return recognise_raster(look)
    assert isinstance(look, LayerLook)
    recognisers: list[Callable[[LayerLook], Proposal | None]] = [
        partial(measurements.named_table, roles=roles),
        measurements.wind,
        measurements.releases,
    ]
    recognisers += [measurements.samples]
    if look.dimension is not None:
        recognisers += [land_cover_polygons, features.roads, features.census, features.named_areas, features.prices]
        recognisers += [features.sensitive_sites, features.factories, features.other_areas]
    for recogniser in recognisers:
        if proposal := recogniser(look):
            return proposal
    return Unused(
        str(look), tr("nothing says what it is; its columns are {names}", names=listed(look.table.columns, 8))
    )


def choose(looks: Sequence[Look], roles: Collection[str]) -> tuple[list[Proposal], list[Unused]]:
    """Proposals for those roles, and why the other files have none."""
    outcomes = [_recognised(look, roles) for look in looks]
    proposals = [outcome for outcome in outcomes if isinstance(outcome, Proposal)]
    unused = {look: outcome for look, outcome in zip(looks, outcomes, strict=True) if isinstance(outcome, Unused)}
    layers = [look for look in unused if isinstance(look, LayerLook)]

    proposals = [_completed(proposal, layers) for proposal in _tiles_joined(_months_joined(proposals))]
    if "places" in roles:
        proposals = _places_apart(proposals)
    proposals = [_with_crs(proposal, looks) for proposal in proposals]
    proposals = _with_boundary(proposals, looks, roles) if "boundary" in roles else proposals
    area = _area_deg(proposals)
    chosen = []
    for role in dict.fromkeys(proposal.role for proposal in proposals):
        rivals = [proposal for proposal in proposals if proposal.role == role]
        for proposal, outcome in _settled(role, rivals, area, roles):
            if isinstance(outcome, Proposal):
                chosen.append(outcome)
            else:
                unused |= {look: Unused(str(look), outcome) for look in (proposal.look, *proposal.companions)}
    used = {str(look) for proposal in chosen for look in (proposal.look, *proposal.companions)}
    return chosen, [reason for look, reason in unused.items() if str(look) not in used]


def _recognised(look: Look, roles: Collection[str]) -> Proposal | Unused:
    try:
        return recognise(look, roles)
    except Exception as error:  # one odd file must not cost the draft
        return Unused(str(look), tr("it could not be understood ({error})", error=error))


def _completed(proposal: Proposal, unexplained: Sequence[LayerLook]) -> Proposal:
    if proposal.role == "land_cover":
        return with_lookup_table(proposal, [look for look in unexplained if look.dimension is None])
    if proposal.role == "samples" and proposal.look.bounds is None:
        return measurements.with_locations(proposal, unexplained)
    return proposal


def _places_apart(proposals: Sequence[Proposal]) -> list[Proposal]:
    """An ecological study has one file of places for all its tables, and can do without."""
    places, others = {}, []
    for proposal in proposals:
        if proposal.role == "samples" and proposal.companions:
            evidence = tr("It has the ids of {results}.", results=proposal.look)
            places[proposal.companions[0]] = Proposal("places", proposal.companions[0], evidence)
        others.append(replace(proposal, companions=()))
    return [*places.values(), *others]


def _months_joined(proposals: Sequence[Proposal]) -> list[Proposal]:
    """Twelve rasters of rain, whose names differ in a number that counts from 1 to 12."""
    series: dict[str, list[Proposal]] = defaultdict(list)
    others: list[Proposal] = []
    for proposal in proposals:
        (series[re.sub(r"\d+", "#", proposal.look.name)] if proposal.role == "rain" else others).append(proposal)
    for months in series.values():
        numbers = {month.look: [int(text) for text in re.findall(r"\d+", month.look.name)] for month in months}
        counts = zip(*numbers.values(), strict=True)
        if not any(sorted(number % 100 for number in count) == list(range(1, 13)) for count in counts):
            others += months
            continue
        first, *rest = sorted(numbers, key=lambda look: numbers[look])
        evidence = tr("The names of twelve files say rain, and count the months. They are taken as mm.")
        others.append(Proposal("monthly_rain", first, evidence, companions=rest))
    return others


def _tiles_joined(proposals: Sequence[Proposal]) -> list[Proposal]:
    """A folder that holds only the tiles of one raster is read as that raster."""
    groups = defaultdict(list)
    for proposal in proposals:
        look = proposal.look
        is_surface = isinstance(look, RasterLook) and proposal.role in SURFACES and proposal.is_sure
        groups[(proposal.role, look.path.parent) if is_surface else id(proposal)].append(proposal)
    joined = []
    for first, *rest in groups.values():
        tiles, folder = [first.look, *(proposal.look for proposal in rest)], first.look.path.parent
        bounds = [tile.bounds for tile in tiles if tile.bounds]
        if not rest or any(share_within(a, b) > 0.1 for a in bounds for b in bounds if a is not b):
            joined += [first, *rest]
            continue
        wests, souths, easts, norths = zip(*bounds, strict=True)
        whole = replace(first.look, path=folder, bounds=(min(wests), min(souths), max(easts), max(norths)))
        mosaic = replace(first, look=whole, companions=tiles).with_keys(tr("It has {count} tiles.", count=len(tiles)))
        if sum(file.suffix.lower() in SUFFIXES for file in folder.iterdir()) > len(tiles):
            names = listed(tiles)
            mosaic = mosaic.in_doubt(tr("Move {names} to a folder of their own, and give it as path.", names=names))
        joined.append(mosaic)
    return joined


def _with_crs(proposal: Proposal, looks: Sequence[Look]) -> Proposal:
    if proposal.role == "wind":
        return proposal
    has_locations = proposal.role == "samples" and proposal.companions
    outcome = crs_of(proposal.companions[0] if has_locations else proposal.look, looks)
    if isinstance(outcome, Question):
        return proposal.asking(outcome)
    crs, evidence = outcome
    return proposal.with_keys(evidence, crs=crs) if crs else proposal


def _rough_bounds_deg(proposal: Proposal) -> Bounds | None:
    """Good enough to tell a file of this area from one of another."""
    look = proposal.companions[0] if proposal.role == "samples" and proposal.companions else proposal.look
    if look.crs is None and "crs" in proposal.keys:
        look = replace(look, crs=parse_system(proposal.keys["crs"]).crs)
    if look.crs is None and look.is_in_degrees and look.bounds and could_be_china(*look.bounds[:2]):
        west, south, east, north = look.bounds
        return look.bounds if west > south else (south, west, north, east)
    return look.bounds_deg


def _with_boundary(proposals: Sequence[Proposal], looks: Sequence[Look], roles: Collection[str]) -> list[Proposal]:
    """Without a file that is named as the boundary, the outlines that the samples fill."""
    if any(proposal.role == "boundary" for proposal in proposals):
        return list(proposals)
    sampled = _area_deg([proposal for proposal in proposals if proposal.role == "samples"])
    possible = {"outline", "administrative_units"} | ({"parcels", "factories"} - set(roles))
    outlines = []
    for proposal in proposals:
        if proposal.role not in possible or not features.has_area(proposal.look):
            continue
        bounds = _rough_bounds_deg(proposal)
        outline = _with_crs(Proposal("boundary", proposal.look, ""), looks)
        if sampled and bounds and share_within(sampled, bounds) > 0.9 and share_within(bounds, sampled) > 0.3:
            outlines.append(outline.with_keys(tr("Its outline holds the samples, and they fill it.")))
        elif not (sampled and bounds) or share_within(sampled, bounds) > 0:
            outlines.append(outline.with_keys(tr("Its outline may be the study area.")).in_doubt())
    return [*outlines, *proposals]


def _area_deg(proposals: Sequence[Proposal]) -> Bounds | None:
    for role in ("boundary", "samples"):
        sure = [proposal for proposal in proposals if proposal.role == role and proposal.is_sure]
        if sure and all(known := list(map(_rough_bounds_deg, sure))):
            wests, souths, easts, norths = zip(*filter(None, known), strict=True)
            return min(wests), min(souths), max(easts), max(norths)
    return None


def _settled(
    role: str, rivals: Sequence[Proposal], area: Bounds | None, roles: Collection[str]
) -> Iterator[tuple[Proposal, Proposal | str]]:
    """Each proposal as it goes into the study, or the reason why it does not."""
    remaining = []
    for proposal in rivals:
        bounds = _rough_bounds_deg(proposal)
        if role not in roles:
            yield proposal, _reason_without_role(role)
        elif area and bounds and role != "wind" and not _touch(bounds, area):
            yield proposal, tr("it lies outside the study area")
        elif area and bounds and role == "administrative_units" and share_within(area, bounds) < ENOUGH_COVERED:
            yield proposal, tr("it covers only a part of the study area")
        else:
            remaining.append(proposal)
    sure = sorted((proposal for proposal in remaining if proposal.is_sure), key=_merit)
    is_clear = len(sure) == 1 or role in REPEATABLE or (len(sure) > 1 and _merit(sure[0]) < _merit(sure[1]))
    is_clear |= role == "boundary" and len(sure) > 1 and _are_one_area(sure)
    for proposal in remaining:
        if sure and is_clear and role in (*SURFACES, "boundary", "roads") and proposal is not sure[0]:
            yield proposal, tr("it could be {role}, but {other} is taken", role=ROLES[role], other=sure[0].look)
            continue
        if proposal.is_sure and not is_clear:
            others = listed(rival.look for rival in sure if rival is not proposal)
            text = tr("{others} could be {role} too. Switch on the one that is meant.", others=others, role=ROLES[role])
            if role == "samples":
                text = as_paragraph([text, tr("To stack several rounds, give path a list.")])
            proposal = proposal.in_doubt(text)
        yield proposal, _with_coverage(proposal, area)


def _are_one_area(boundaries: Sequence[Proposal]) -> bool:
    """Whether they differ only as two drawings of one border do."""
    bounds = list(filter(None, map(_rough_bounds_deg, boundaries)))
    return len(bounds) == len(boundaries) and all(share_within(a, b) > 0.98 for a in bounds for b in bounds)


def _touch(first: Bounds, second: Bounds, margin_deg: float = 0.05) -> bool:
    west, south, east, north = second
    return share_within(first, (west - margin_deg, south - margin_deg, east + margin_deg, north + margin_deg)) > 0


def _merit(proposal: Proposal) -> float:
    """The least is the best: the finest DEM, and the shallowest layer of soil. Other rivals are the user's to judge."""
    look = proposal.look
    if proposal.role == "dem" and isinstance(look, RasterLook):
        return round(look.pixel_m, -1)
    depth = re.search(r"(\d+)\W\d+\s?cm", look.name) if proposal.role in SURFACES else None
    return int(depth[1]) if depth else 0


def _with_coverage(proposal: Proposal, area: Bounds | None) -> Proposal:
    bounds = _rough_bounds_deg(proposal)
    if (
        area
        and bounds
        and isinstance(proposal.look, RasterLook)
        and (share := share_within(area, bounds)) < ENOUGH_COVERED
    ):
        return proposal.in_doubt(tr("It covers only about {share:.0%} of the study area. Use it even so?", share=share))
    return proposal


def _reason_without_role(role: str) -> str:
    if role == "rain":
        return tr("it may be rain, but erosion needs the mean of each of the twelve months")
    if role == "outline":
        return tr("nothing says what its polygons are")
    return tr("it may be {role}, which this kind of study does not use", role=ROLES[role])
