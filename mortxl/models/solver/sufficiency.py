"""Whether the data can settle a model's parameters, and if not, which age, year or cohort."""

import numpy as np

from mortxl.core.errors import AGE_LIMITS, YEAR_LIMITS, MortxlError
from mortxl.models.data.experience import Experience
from mortxl.models.model import Model, age_values
from mortxl.models.parameters import cohort_index


def check_enough(model: Model, experience: Experience, *, smoothed: bool = False) -> None:
    """Refuse data for which no maximum exists. Smoothing by age bridges a thin age."""
    rates, used = experience.rates, experience.weights > 0
    deaths = used & (rates.values > 0)
    lacking = np.count_nonzero(used != deaths)
    most = max(model.age_vectors, len(model.period_terms))
    if not lacking and used.size - np.count_nonzero(used) + most <= min(used.shape):
        return  # too few cells are left out for any age or year to be short
    per_age = 0 if smoothed or model.age_knots is not None else model.age_vectors
    per_year = len(model.period_terms) * (experience.year_weights > 0)
    for name, other, limits, labels, axis, needed in (
        ("year", "age", YEAR_LIMITS, rates.years, 0, per_year),
        ("age", "year", AGE_LIMITS, rates.ages, 1, per_age),
    ):
        fix = "Leave it out with ", limits, f", or add {other}s."
        if np.count_nonzero(thin := used.sum(axis=axis) < needed):
            raise MortxlError(
                f"The {name} {labels[thin][0]} has too few {other}s of data: {model.name} needs "
                f"at least {np.max(needed)}. ",
                *fix,
            )
        if lacking and (empty := ~deaths.any(axis=axis) & (needed > 0)).any():
            raise MortxlError(f"The {name} {labels[empty][0]} has no deaths at all to fit. ", *fix)
    if not (model.cohort_term and lacking):
        return
    # A cohort with no deaths would have an effect of minus infinity.
    reached = age_values(model.cohort_term, rates.ages)[:, None] != 0
    index = cohort_index(*used.shape).ravel()
    seen, died = (np.bincount(index, (each & reached).ravel()) for each in (used, deaths))
    if len(barren := np.flatnonzero((seen > 0) & (died == 0))):
        clip = int(np.minimum(barren, len(seen) - 1 - barren).max()) + 1
        raise MortxlError(
            f"The cohort born in {rates.first_year - rates.last_age + barren[0]} has no deaths at "
            f"all to fit. Leave it out with clip={clip}, or choose a model with no cohort effect."
        )
