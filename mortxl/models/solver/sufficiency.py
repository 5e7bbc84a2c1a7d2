"""Whether the data can settle a model's parameters, and if not, which age, year or cohort."""

from math import ceil

import numpy as np

from mortxl.core.errors import AGE_LIMITS, YEAR_LIMITS, MortxlError
from mortxl.models.data.experience import Experience
from mortxl.models.graduation.gaps import spanned
from mortxl.models.model import Model, age_values
from mortxl.models.parameters import cohort_index


def check_enough(model: Model, experience: Experience, *, smoothed: bool = False) -> None:
    """Refuse data with no maximum, or where a slope would be carried far beyond its cells.

    Smoothing by age bridges a thin age, but does not reach past the last with any data.
    """
    rates, used, clip = experience.rates, experience.weights > 0, experience.window.clip
    deaths = used & (rates.values > 0)
    lacking, unused = np.count_nonzero(used != deaths), used.size - np.count_nonzero(used)
    most = max(model.age_vectors, len(model.period_terms))
    if not lacking and max(unused + most, 4 * (unused - clip**2)) <= min(used.shape):
        return  # too few cells are left out for any age or year to be short
    single = used.any(axis=1) & (rates.ages <= rates.last_age - experience.open_group)
    bridged = spanned(single) & (smoothed or model.age_knots is not None)
    per_year = len(model.period_terms) * (experience.year_weights > 0)
    for name, other, limits, labels, axis, needed, share in (
        ("year", "age", YEAR_LIMITS, rates.years, 0, per_year, 3 / 4),
        ("age", "year", AGE_LIMITS, rates.ages, 1, model.age_vectors * ~bridged, 1 / 3),
    ):
        span = ceil(share * spanned(used.any(axis=1 - axis)).sum())
        thin, empty = used.sum(axis) < needed, (needed > 0) & ~deaths.any(axis)
        short = (needed > 1) & (spanned(used, axis).sum(axis) + clip < span)
        for wrong, fault in (
            (thin, f"too few {other}s of data: {model.name} needs at least {needed.max()}"),
            (empty, "no deaths at all to fit"),
            (short, f"too narrow a run of data: {model.name} needs it to span {span} {other}s"),
        ):
            if wrong.any():
                said = f"The {name} {labels[wrong][0]} has {fault}. Leave it out with "
                raise MortxlError(said, limits, f", or add {other}s.")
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
