"""Every kind of rule, in the order in which they work on a sheet."""

from tariffs.pricing.kinds import (
    allowance,
    blocks,
    clause,
    credits,
    discounts,
    dynamic,
    eligibility,
    energy,
    exit_fees,
    fee_bands,
    flat_estimates,
    free_days,
    indexed,
    market,
    night,
    on_time_discount,
    on_time_prices,
    option_fees,
    package,
    percent_discounts,
    power,
    punctuality,
    required_options,
    saving_bands,
    settlement_months,
    standing,
    tiers,
    whole_tiers,
)
from tariffs.pricing.rule import Rule

_IN_ORDER: tuple[type[Rule], ...] = (
    # Charges.
    standing.StandingCharge,
    fee_bands.FeeBand,
    power.PowerCharge,
    energy.EnergyPrice,
    tiers.Tier,
    whole_tiers.WholeTier,
    indexed.Share,
    blocks.Blocks,
    dynamic.DynamicPrice,
    night.NightPrice,
    allowance.Allowance,
    package.Package,
    # What changes their prices or their days.
    market.MarketIndex,
    free_days.FreeDays,
    on_time_prices.OnTimePrices,
    # Reductions: fixed amounts, then percentages.
    saving_bands.SavingBand,
    punctuality.PunctualityDiscount,
    discounts.Discount,
    percent_discounts.PercentDiscount,
    on_time_discount.OnTimeDiscount,
    # What no reduction touches.
    option_fees.OptionFee,
    credits.Credit,
    clause.WholesaleClause,
    # The cycle and the term.
    flat_estimates.FlatEstimates,
    settlement_months.SettlementMonth,
    required_options.RequiredOption,
    eligibility.Eligibility,
    exit_fees.ExitFee,
)
KINDS = {kind.key: kind for kind in _IN_ORDER}
