"""A member's value, payment by payment, in plain Python. It shares no code with the library."""

import re
from datetime import date, timedelta
from functools import cache
from math import ceil, exp, floor, inf, log, sqrt
from statistics import NormalDist

import numpy as np

from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.layout import finished
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table

VALUATION = date(2025, 3, 31)
CURVE = [["term", "rate"], [1.0, 0.045], [5.0, 0.032], [12.5, 0.038], [40.0, 0.027]]
_AGES, _YEARS = np.arange(121), np.arange(2010, 2151)


def _gompertz(level):
    improved = 0.985 ** ((_YEARS - 2025) * (1 - _AGES[:, None] / 125))
    qx = -np.expm1(-(4e-4 + level * 1.1 ** _AGES[:, None]) * improved)
    qx[-1] = 1
    return Matrix("qx", 0, 2010, qx)


RATES = _gompertz(3e-5), _gompertz(1.9e-5)
TABLES = tuple(rates.column(2025) for rates in RATES)


def cells(value):
    return finished(to_cells(value))


def serial(day):
    return float((day - date(1899, 12, 30)).days)


def birthday(born, age):
    try:
        return born.replace(year=born.year + age)
    except ValueError:
        return date(born.year + age, 3, 1)


def age_on(born, day):
    if isinstance(born, float):
        born = date(1899, 12, 30) + timedelta(born)
    age = 0
    while birthday(born, age + 1) <= day:
        age += 1
    return age + (day - birthday(born, age)) / (birthday(born, age + 1) - birthday(born, age))


def _q(rates, x, born):
    """At whole age x, for the cohort of a whole year."""
    if x >= 120:
        return 1.0
    if isinstance(rates, Table):
        return float(rates.values[x - rates.first_age])
    return float(rates.values[x - rates.first_age, born + x - rates.first_year])


def survival(rates, age, day, role="retired", wait=0, level=1, percent=1, rating=0):
    """t -> tpx, with deaths spread evenly over each year of age. `rates` may be a dict by role."""
    roles = rates if isinstance(rates, dict) else {"retired": rates}
    birth = round(day.year + age_on(date(day.year, 1, 1), day) - age, 9)

    def times(factor, q):
        return 1 if q == 1 else min(1, factor * q)

    def q_on(role, x):
        table, both = roles.get(role, roles["retired"]), []
        for born in (floor(birth), floor(birth) + 1):
            low, high = (
                times(level, _q(table, x + r, born - r)) for r in (floor(rating), ceil(rating))
            )
            both.append(times(percent, low + rating % 1 * (high - low)))
        return (1 - birth % 1) * both[0] + birth % 1 * both[1]

    lx = {floor(age): 1.0}
    for x in range(floor(age), 130):
        working = min(max(round(age + wait - x, 11), 0), 1) if wait else 0
        q = working * q_on("before_retirement", x) if working else 0
        q += (1 - working) * q_on(role, x) if working < 1 else 0
        lx[x + 1] = lx[x] * (1 - q)

    def alive(x):
        return (1 - x % 1) * lx.get(floor(x), 0) + x % 1 * lx.get(floor(x) + 1, 0)

    return lambda t: alive(age + t) / alive(age)


def grown(rule, start, years, inflation, volatility, past=None):
    """What 1 is expected to become under a rate, or under words such as RPI floor 0% cap 5%.

    With `past`, the amount is so many years old, and the limits count whole years.
    """
    span = years + (past or 0)
    if not isinstance(rule, str):
        return (1 + rule) ** span
    index, curve, before = rule.split()[0], inflation, 1
    if isinstance(inflation, list):
        rows = [[row[0], row[inflation[0].index(index)]] for row in inflation[1:]]
        curve = [None, *(row for row in rows if row[0] > 0)]
        known = sorted([(0, 0), *((-term, -term * log(1 + i)) for term, i in rows if term < 0)])
        before = exp(np.interp(past or 0, *zip(*known, strict=True)))
    forward = before * discounted(curve, start) / discounted(curve, start + years)
    for margin in re.findall(r" ([-+][\d.]+)%", rule) if span > 1e-9 else ():
        forward = (forward ** (1 / span) + float(margin) / 100) ** span
    value, spread, normal = forward, volatility * sqrt(years), NormalDist().cdf
    for name, limit in re.findall(r"(floor|cap) (\S+)%", rule):
        strike = (1 + float(limit) / 100) ** (span if past is None else floor(span + 1e-9))
        side = 1 if name == "cap" else -1
        option = max(side * (forward - strike), 0)
        if spread:
            d = log(forward / strike) / spread + spread / 2
            option = side * (forward * normal(side * d) - strike * normal(side * (d - spread)))
        value -= side * option
    return value


def exits(table, age, wait):
    """An active's (time of retirement, early factor, [(time of leaving, chance)]) for each way."""
    staying, deferred = 1, []
    for x, withdrawal, retirement, factor in (table or [])[1:]:
        if age + 1e-9 < x < age + wait - 1e-9:
            deferred.append((x - age, staying * withdrawal))
            if retirement:
                yield x - age, factor, [(x - age, staying * retirement)]
            staying *= 1 - withdrawal - retirement
    yield wait, None, [*deferred, (wait, staying)]


def payments(member, rates, day=VALUATION, **options):
    """The time of each payment, and what member and spouse can expect of it."""
    age, roles = age_on(member["birth_date"], day), rates[member["sex"] == "F"]
    wait = max((member.get("retirement_age") or 0) - age, 0)
    if member.get("status") == "active" and wait:
        for way in exits(roles.get("decrements") if isinstance(roles, dict) else None, age, wait):
            yield from _payments(member, rates, day, way, **options)
    else:
        yield from _payments(member, rates, day, None, **options)


def _payments(
    member,
    rates,
    day,
    way,
    benefits=({"column": "pension"},),
    inflation=None,
    inflation_volatility=0,
    proportion_married=1,
    spouse_age_gap=3,
    spouse_in_deferment=True,
    growth=0,
    first_increase=1,
    salary_growth=None,
    commutation_factor=None,
    expenses=0,
    male_percent=1,
    female_percent=1,
    **usual,
):
    """`usual` holds the options that a member's own column overrides."""
    usual = {"frequency": 12, "timing": "advance", "increase": growth} | usual

    def own(name, otherwise=0, part=None):
        stated = (part or {}).get(name), member.get(name), usual.get(name), otherwise
        return next(each for each in stated if each is not None)

    female, age = member["sex"] == "F", age_on(member["birth_date"], day)
    wait = max(own("retirement_age") - age, 0)
    status = own("status", "deferred" if wait else "pensioner")
    if status == "dead":
        return
    working = status in ("active", "deferred")
    wait, frequency, late = wait * working, int(own("frequency")), own("timing") == "arrears"
    retires, factor, leaving = way or (wait, None, None)
    wife = member["spouse_sex"] == "F" if member.get("spouse_sex") else not female
    married = {"married": 1, "single": 0, "": proportion_married}[own("marital_status", "")]
    spouse_age = age if wife == female else age + (-1 if wife else 1) * spouse_age_gap
    if member.get("spouse_birth_date"):
        married, spouse_age = 1, age_on(member["spouse_birth_date"], day)
    levels, role = (
        (male_percent, female_percent),
        "dependant" if status == "dependant" else "retired",
    )
    rated = own("mortality_percent", 1), own("age_rating")
    alive = survival(rates[female], age, day, role, retires, levels[female], *rated)
    spouse = survival(rates[wife], spouse_age, day, "dependant", 0, levels[wife])
    sharing = [part["column"] for part in benefits if part.get("spouse_fraction") != 0]

    @cache
    def rise(rule, start, years, past=None):
        return grown(rule, start, years, inflation, inflation_volatility, past)

    def within(number, years):
        """Whether a payment's period starts within these years, or in arrears ends within them."""
        return number + 1 <= years * frequency + 1e-9 if late else number + 1e-9 < years * frequency

    def own_age(stated):
        return float(stated.split("|")[female]) if isinstance(stated, str) else stated

    def in_deferment(part, due, start):
        """t -> the share of today's amount that is expected, for a start that was due later."""
        rule, past = own("revaluation", 0, part), None
        if part.get("as_at") and status == "deferred":
            past = age_on(member[part["as_at"]], day)
        chance = sum(p for _, p in leaving) if leaving else 1
        cut = factor if start < due else 1
        if not (leaving and salary_growth is not None and start and chance):
            return lambda t: chance * cut * rise(rule, 0, t, past)
        left = [(min(t, start), p) for t, p in leaving]
        mean = (
            sum(p * (1 + salary_growth) ** t * rise(rule, t, start - t) for t, p in left) / chance
        )
        return lambda t: chance * cut * mean ** (t / start)

    if working and member.get("lump_sum"):
        amounts = [member[part["column"]] or 0 for part in benefits]
        rises = [in_deferment(part, wait, retires)(retires) for part in benefits]
        cash = member["lump_sum"] * np.average(rises, weights=amounts)
        yield retires, (1 + expenses) * cash * alive(retires), 0
    for part in benefits:
        pension, due, began = member[part["column"]] or 0, wait, own("retirement_age") - age
        if status == "dependant" or (began > 0 and not working):
            began = -1
        if part.get("from_age") is not None:
            waits = working or (part.get("step_up") and status == "pensioner")
            began = own_age(part["from_age"]) - age if waits else began
            due = max(began, 0)
        start = min(due, retires) if factor and not part.get("step_up") else due
        run = 0 if working else start
        end = own_age(part.get("to_age")) or inf
        term = max(min(own("term", inf) - run, end - age - start), 0)
        widows = pension * own("spouse_fraction", 0, part)
        if member.get("spouse_pension") is not None:
            widows = member["spouse_pension"] * pension * (part["column"] in sharing)
            widows /= sum(member[name] or 0 for name in sharing)
        widows *= married * (status != "dependant") * (term > 0)
        revalued = in_deferment(part, due, start)
        level = (1 + expenses) * revalued(start)
        if working and commutation_factor and term == inf:
            yield start, level * pension * own("commuted") * commutation_factor * alive(start), 0
            pension *= 1 - own("commuted")
        next_increase, share = first_increase, 1
        if named := own("increase_date", "", part):
            increase_day = day + timedelta(1)
            while f"{increase_day.day} {increase_day:%B}" != named:
                increase_day += timedelta(1)
            next_increase = age_on(day, increase_day) - start
            while next_increase < 1e-9:
                next_increase += 1
            share = min(next_increase - min(began, 0), 1)
        early = 3.5 / 365 if named and (late or start + next_increase > 3.5 / 365) else 1e-9
        for number in range(-floor(start * frequency + 1e-9), 125 * frequency):
            if number >= 0 and not within(number, term):
                break
            began = max(start + number / frequency, 0)
            t = began + late / frequency
            while number >= 0 and number / frequency + early >= next_increase:
                level *= rise(own("increase", 0, part), start + next_increase - 1, 1) ** share
                next_increase, share = next_increase + 1, 1
            if number < 0:
                each, paid = (1 + expenses) * revalued(began) / frequency, 0
            else:
                each = level / frequency
                paid = alive(start if within(number, own("guarantee_years") - run) else t)
            covered = spouse_in_deferment or not working
            widowed = 1 - alive(t) if covered else (alive(start) - alive(t)) * (number >= 0)
            yield t, each * pension * paid, each * widows * widowed * spouse(t)


def year_paid(t, member, timing="advance", **options):
    """From 0. A payment in arrears on an anniversary belongs to the year that it ends."""
    late = (member.get("timing") or timing) == "arrears"
    return (np.asarray(t) + (-1e-9 if late else 1e-9)).astype(int)


def discounted(interest, t):
    if isinstance(interest, list):
        interest = np.interp(t, *zip(*interest[1:], strict=True))
    return (1 + interest) ** -t


def slow_value(member, rates, interest, day=VALUATION, **options):
    paid = payments(member, rates, day, **options)
    return sum(discounted(interest, t) * (own + spouse) for t, own, spouse in paid)
