"""How users name a future year, in windows and trials alike."""

from mse.support.errors import InputError

FIRST_CALENDAR_YEAR = 1000


def year_offset(year: int, first_projection_year: int, years: int) -> int:
    """Years since the first projection year, which may fall outside the projection.

    1 is the first projection year and -1 the last, so that one setting suits operating models
    that start in different years. 1000 and above is a calendar year.
    """
    if year == 0:
        raise InputError("there is no year 0: the first projection year is 1 and the last is -1.")
    if year >= FIRST_CALENDAR_YEAR:
        return year - first_projection_year
    return year - 1 if year > 0 else years + year
