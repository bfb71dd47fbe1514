from contracts.models.contracts import Contract, EndReason, SocialTariff, Subscription
from contracts.models.customers import Customer, SupplyPoint
from contracts.models.readings import Reading

__all__ = ["Contract", "Customer", "EndReason", "Reading", "SocialTariff", "Subscription", "SupplyPoint"]
