from tariffs.models.charges import Category, StatutoryCharge
from tariffs.models.conventions import BillingConventions
from tariffs.models.ladders import Ladder, LadderStep
from tariffs.models.monthly import Announcement, Subsidy
from tariffs.models.rates import (
    SERIES,
    EarlierVat,
    Municipality,
    MunicipalRate,
    Rate,
    ShippedItem,
    WeightedPrice,
    WholesalePrice,
)
from tariffs.models.rules import RULES
from tariffs.models.tariffs import Colour, Tariff, TariffVersion, Use

__all__ = [
    "RULES",
    "SERIES",
    "Announcement",
    "BillingConventions",
    "Category",
    "Colour",
    "EarlierVat",
    "Ladder",
    "LadderStep",
    "MunicipalRate",
    "Municipality",
    "Rate",
    "ShippedItem",
    "StatutoryCharge",
    "Subsidy",
    "Tariff",
    "TariffVersion",
    "Use",
    "WeightedPrice",
    "WholesalePrice",
]
