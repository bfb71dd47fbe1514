"""A supply's dated details, as pricing takes them."""

from dataclasses import replace
from datetime import date

from billing.policies.history import SupplyFacts
from revma import dated
from revma.period import DAY, Period
from tariffs.catalogue import Catalogue
from tariffs.pricing.case import Site


def site(facts: SupplyFacts, use: str, catalogue: Catalogue, day: date) -> Site:
    municipality = catalogue.municipalities[facts.municipality_id] if facts.municipality_id else None
    return Site(
        use=use,
        kva=facts.kva,
        phases=facts.phases,
        hourly_meter=facts.hourly_meter,
        ert_exempt=facts.ert_exempt,
        reduced_vat=bool(
            municipality and dated.on(municipality, catalogue.earlier_vat[municipality.pk], day).reduced_vat
        ),
        area_m2=facts.area_m2,
        zone_price=facts.zone_price,
        age_factor=facts.age_factor,
        municipal=catalogue.municipal(municipality, use) if municipality else None,
        conventions=catalogue.conventions,
        category=facts.category_id or "",
        ert_reason=facts.ert_reason,
        municipality=municipality.name if municipality else "",
        municipality_id=facts.municipality_id,
    )


def during(period: Period, details: list[tuple[date, SupplyFacts]], use: str, catalogue: Catalogue) -> Site:
    """The site of the last day, with its earlier states in the period. `details` each hold up to their day."""
    ends = [until for until, _facts in details[:-1]]
    ends += [row.until for _until, facts in details for row in catalogue.earlier_vat[facts.municipality_id]]
    *earlier, (_last, latest) = (
        (part.last, site(next(facts for until, facts in details if part.last <= until), use, catalogue, part.last))
        for part in period.split(end + DAY for end in ends)
    )
    return replace(latest, earlier=tuple(earlier)) if earlier else latest
