from tariffs.models.ladders import Ladder, LadderStep
from tariffs.models.rates import EarlierVat, Municipality, MunicipalRate, Rate, ShippedItem, WholesalePrice
from tariffs.models.rules import RULES
from tariffs.models.tariffs import Colour, Tariff, TariffVersion, Use

__all__ = [
    "RULES",
    "Colour",
    "EarlierVat",
    "Ladder",
    "LadderStep",
    "MunicipalRate",
    "Municipality",
    "Rate",
    "ShippedItem",
    "Tariff",
    "TariffVersion",
    "Use",
    "WholesalePrice",
]
