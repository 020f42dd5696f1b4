"""The warning for an information criterion that picks a fit which nearly interpolates the data."""

from __future__ import annotations

from lassomagic.wording import counted

_FITTED_SHARE, _OFFERED_SHARE = 0.5, 0.75


def overfitting_warning(
    criterion: str, advice: str, *, fitted: float, offered: int, rows: int, spent: int
) -> str:
    """Return the warning, or an empty string if the choice can be trusted.

    The criteria hold the log of the residual sum of squares, which falls without limit as the
    terms use up the rows. That is a danger if the penalized terms `offered` could use up most of
    the rows, and those `fitted` use half. `spent` counts what is fitted with no penalty: the
    constant, fixed effects, and partialled and unpenalized terms.
    """
    room = rows - spent
    if fitted < max(_FITTED_SHARE * room, 1) or offered < _OFFERED_SHARE * room:
        return ""
    return (
        f"{criterion} picks a fit that spends {counted(round(fitted + spent), 'degree')} of "
        f"freedom on {counted(rows, 'row')}. So close to interpolating the data, the criterion "
        f"rewards fitting noise, and its choice should not be trusted. {advice}"
    )
