"""Annuities, assurances and life expectancy."""

from mortxl.api.declaring import public
from mortxl.reading.ndc_inputs import read_chances, read_contributions, read_growth
from mortxl.valuation import annuities, expectancy, ndc

_MONTHLY = "table, 65, 0.03, None, None, 12"

annuity_due = public("ANNUITY_DUE", "Value", _MONTHLY)(annuities.annuity_due)
annuity_immediate = public("ANNUITY_IMMEDIATE", "Value", _MONTHLY)(annuities.annuity_immediate)
annuity_value = public(None, "Value", "table, 65, 0.03, timing='arrears'")(annuities.annuity_value)
joint_annuity = public(
    "ANNUITY_JOINT", "Value", "table, 65, table, 62, 0.03, None, None, 12, status='last_survivor'"
)(annuities.joint_annuity)
annuity_cashflows = public("ANNUITY_CASHFLOWS", "Value", "table, 65, 0.03, 10")(
    annuities.annuity_cashflows
)
life_expectancy = public("LIFE_EXPECTANCY", "Value", "forecast, 65, year=2025")(
    expectancy.life_expectancy
)
survival = public("SURVIVAL", "Value", "table, 65, 20")(annuities.survival)
pure_endowment = public("PURE_ENDOWMENT", "Value", "table, 60, 0.03, 5")(annuities.pure_endowment)
assurance = public("ASSURANCE", "Value", "table, 65, 0.03, 20")(annuities.assurance)
ndc_coefficient = public(
    "NDC_COEFFICIENT",
    "Value",
    "table, adjust(table, percent=0.7), 67, 0.5",
    proportion_married=read_chances,
    remarriage=read_chances,
)(ndc.ndc_coefficient)
ndc_pension = public(
    "NDC_PENSION",
    "Value",
    "250000, 0.02, 0.053",
    contributions=read_contributions,
    gdp_growth=read_growth,
)(ndc.ndc_pension)
