from contracts.models.contracts import Contract, EarlierStatus, EndReason, Option, SocialTariff, Subscription
from contracts.models.customers import Customer, EarlierDetails, SupplyPoint
from contracts.models.readings import Reading

__all__ = [
    "Contract",
    "Customer",
    "EarlierDetails",
    "EarlierStatus",
    "EndReason",
    "Option",
    "Reading",
    "SocialTariff",
    "Subscription",
    "SupplyPoint",
]
