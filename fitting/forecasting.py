"""Forecasts for many products at once. Simple methods are combined by how each forecast the periods after it.

Sales are `[product, period]`, with NaN where a period is unknown or comes before the product's first sale. `year` is
the number of periods in a year, and the constants count in months.
"""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.limits import MAX_CV

_HALF_LIVES = np.array([np.inf, 12, 4, 1.5, 0.5, 24, 8, 3])
"""How fast each method forgets. The first five are weighted means, and the rest are straight lines."""
_IS_LINE = np.arange(len(_HALF_LIVES)) >= 5
_PRIOR = np.where(np.isinf(_HALF_LIVES), 3, 1)
"""Each method's weight where all forecast equally well. The plain mean varies least."""
_DAMPING = 0.9
"""The fraction of a trend that is left after a month."""
_LAUNCH = 18
"""A rise in a product's first months is its launch, and is not carried on."""
_FEW_SALES = 5
"""A slow mover sold in at most so many periods of its last year."""
LEAST_FOR_SEASON = 18


@dataclass(frozen=True)
class Forecasts:
    """What is expected of each product. An array with two axes is `[product, period]`."""

    ahead: Array
    """The year that follows the history. It is 0 only for a product that has ended."""
    cv: Array
    """The error of a month's demand over its forecast, to four decimals. It leaves out `level_cv`."""
    level_cv: Array
    """The error of a whole year's level, or 0 where the history shows none."""
    factors: Array
    """The season's factor for each period of the history. All are 1 where no season was found."""
    stopped: Mask
    """Whether the time since the last sale is a year, or else three months and too long to be chance."""
    persists: Mask
    """Whether an error tends to be followed by one in the same direction."""
    fades: Mask
    """Whether the forecast was lowered by over a tenth, at its end, because the range as a whole fades."""


@dataclass(frozen=True)
class _Lines:
    """What was expected as each period ended, with the season taken out."""

    level: Array
    slope: Array
    """The change in a month."""

    def after(self, months: float | Array) -> Array:
        return np.maximum(self.level + self.slope * _DAMPING * (1 - _DAMPING**months) / (1 - _DAMPING), 0)


@dataclass(frozen=True)
class _Series:
    """Sales over their own mean, with 0 where they are not `known`."""

    sold: Array
    known: Mask
    per_month: float
    unseen_factors: Array
    """Each period's seasonal factor, as fitted to the other years alone."""

    @property
    def age(self) -> Array:
        """The months of history, as each period ended."""
        return np.cumsum(self.known, axis=1, dtype=np.float64) / self.per_month

    def recent_sums(self, values: Array | Mask, half_life: float | Array) -> Array:
        """Add the values up to each period, with older ones counting less.

        Time runs with the season, so a period that is unknown or out of season makes nothing older.
        """
        kept = 0.5 ** (self.known * self.unseen_factors / (half_life * self.per_month))
        sums = values * self.known * np.ones(kept.shape)
        for period in range(1, sums.shape[-1]):
            sums[..., period] += kept[..., period] * sums[..., period - 1]
        return sums

    def tested(self, lines: _Lines, months: float, least_age: float = 0) -> tuple[Array, Array]:
        """Give each period's forecast of so many months before, and its error. Both are 0 where it had none."""
        lead = max(round(months * self.per_month), 1)
        made = _later(self.age > least_age, lead) * self.known
        expected = _later(lines.after(lead / self.per_month), lead) * self.unseen_factors * made
        return expected, self.sold * made - expected


def forecast_year(sales: Array, year: int) -> Forecasts:
    """Forecast the year after the sales. Each product must have sold something."""
    known, scale, periods = ~np.isnan(sales), np.nanmean(sales, axis=1, keepdims=True), sales.shape[1]
    sold = np.nan_to_num(sales / scale)
    season, unseen_factors = _seasons(sold, known, year)
    factors = season[:, np.arange(-periods, 0) % year]
    series = _Series(sold, known, year / 12, unseen_factors)
    lines = _combined(series, factors)
    months = np.arange(1, year + 1) / series.per_month
    ahead = _Lines(lines.level[:, -1:], lines.slope[:, -1:]).after(months)
    stopped, ended = _silence(sold, known, factors, year)
    whole = sold.sum(axis=1) / (factors * known).sum(axis=1)
    last_year = _ratio(sold[:, -year:].sum(axis=1), (factors * known)[:, -year:].sum(axis=1))
    # The gaps between a slow mover's sales are no decline. Only a whole year can show one.
    is_slow = ((sold[:, -year:] > 0).sum(axis=1) <= _FEW_SALES) & (known.sum(axis=1) > year)
    least = np.where(is_slow & ~stopped, np.minimum(whole, last_year), 0.01 * last_year)
    least = np.where(last_year > 0, least, whole / 4)
    ahead = np.maximum(ahead, least[:, None]) * ~ended[:, None]
    cv, persists = _cv(series, lines, ahead[:, :1], is_slow), _persists(series, lines) & ~is_slow & ~stopped
    level_cv, within = _year_errors(series, lines, year)
    level_cv *= ~is_slow & ~stopped
    cv = np.where(level_cv > 0, np.minimum(cv, within), cv)
    left = np.exp(-_fading(series, lines, scale) * months)
    return Forecasts(
        scale * ahead * left * season, cv, level_cv, factors, stopped, persists, left[:, -1] < 0.9
    )


def _silence(sold: Array, known: Mask, factors: Array, year: int) -> tuple[Mask, Mask]:
    """Tell from the time since its last sale whether each product seems to have stopped, and whether it has ended."""
    since = known & (sold[:, ::-1].cumsum(axis=1)[:, ::-1] == 0)
    silent, later_sales = since.sum(axis=1), (sold > 0).sum(axis=1, keepdims=True) - 1
    # This is the chance that sales which fall at random after the first would all come before the silence.
    chance = (1 - since * _ratio(later_sales, known.cumsum(axis=1) - 1)).prod(axis=1)
    is_in_season = (factors * since).sum(axis=1) > year / 8
    stopped = ((silent >= year / 4) & (chance < 0.05) & is_in_season) | (silent >= year)
    return stopped, silent >= np.where(chance < 0.001, year, 3 * year)


def _cv(series: _Series, lines: _Lines, level: Array, is_slow: Mask) -> Array:
    """Give a month's error, from the forecasts one period ahead, over the level that is now forecast.

    Past errors count as far as their level was like this one. As with counts, the variance goes with the level.
    """
    expected, errors = series.tested(lines, 0)
    factors = series.unseen_factors
    levels = np.maximum(expected, level * factors * (_later(series.age, 1) > 0)) * factors
    then = _later(lines.level, 1)
    likeness = _ratio(np.minimum(then, level), np.maximum(then, level))
    squares, total = series.recent_sums(np.array([errors**2, levels]) * likeness, 36)[..., -1]
    # A slow mover has too few errors to go by. Its variance is at least that of sales of its last year's size.
    lately = series.sold * np.where(series.age > series.age[:, -1:] - 12, 1, 1e-9)
    lumpiness = is_slow * ((lately * series.sold / factors).sum(axis=1) / lately.sum(axis=1) - level[:, 0])
    variance = _ratio(np.maximum(_ratio(squares, total), lumpiness), level[:, 0] * series.per_month)
    return np.sqrt(variance).clip(max=MAX_CV).round(4)


def _year_errors(series: _Series, lines: _Lines, year: int) -> tuple[Array, Array]:
    """Split the errors of each past year's forecast, made as it began, into its level's CV and a month's about that.

    The first is 0 without two such years, or if chance would often give years' totals that are as far out.
    """
    steps, made = np.arange(1, year + 1), np.arange(series.sold.shape[1] - year - 1, -1, -year)[:, None]
    known = series.known[:, made + steps] & (series.known.cumsum(axis=1)[:, made] >= year)
    expected = _Lines(lines.level[:, made], lines.slope[:, made]).after(steps / series.per_month)
    expected, sold = (
        expected * series.unseen_factors[:, made + steps] * known,
        series.sold[:, made + steps] * known,
    )
    scaled = expected * _ratio(sold.sum(axis=2), expected.sum(axis=2))[..., None]
    noise = ((sold - scaled) ** 2).sum(axis=(1, 2)) * year / (year - 1)
    missed = ((sold - expected).sum(axis=2) ** 2).sum(axis=1)
    is_clear = (missed > 5 * noise) & ((known.sum(axis=2) > year / 2).sum(axis=1) > 1)
    level = is_clear * _ratio(missed - noise, (expected.sum(axis=2) ** 2).sum(axis=1))
    within = _ratio(noise, (scaled**2).sum(axis=(1, 2))) / series.per_month
    return np.sqrt(level.clip(0, 1)).round(4), np.sqrt(within).round(4)


def _persists(series: _Series, lines: _Lines) -> Mask:
    _, errors = series.tested(lines, 3)
    together, alone = (errors[:, 1:] * errors[:, :-1]).sum(axis=1), (errors**2).sum(axis=1)
    return np.asarray(together > np.maximum(2 / np.sqrt(series.known.sum(axis=1)), 0.4) * alone + 1e-9)


def _ratio(above: Array, below: Array, otherwise: float = 0) -> Array:
    """Divide, and give `otherwise` where there is nothing to divide by."""
    return np.where(below > 1e-100, above / np.maximum(below, 1e-100), otherwise)


def _later(values: Array | Mask, periods: int) -> Array:
    return np.where(np.arange(values.shape[-1]) < periods, 0.0, np.roll(values, periods, axis=-1))


def _combined(series: _Series, factors: Array) -> _Lines:
    """Fit every method as each period ended, and weigh it by its errors until then, 1 to 3 months ahead."""
    age, half_lives = series.age, _HALF_LIVES[:, None, None]
    weight = series.recent_sums(factors, half_lives)
    mean, moment, mean_age, mean_square = (
        _ratio(series.recent_sums(each, half_lives), weight)
        for each in (series.sold, series.sold * age, factors * age, factors * age**2)
    )
    slope = _IS_LINE[:, None, None] * (moment - mean * mean_age) / (mean_square - mean_age**2 + 1)
    level = np.maximum(mean + slope * (age - mean_age), 0)
    methods = _Lines(level, np.where(age < _LAUNCH, np.minimum(slope, 0), slope))
    squares = np.sum([series.tested(methods, months, 1)[1] ** 2 / months for months in (1, 2, 3)], axis=0)
    loss = series.recent_sums(squares, 24) + 1e-9
    weights = _PRIOR[:, None, None] * (loss.min(axis=0) / loss) ** 4
    lines = _Lines(*(np.average(each, axis=0, weights=weights) for each in (methods.level, methods.slope)))
    # A trend is noise unless it moves the level, within a year, by half of a month's error.
    noise = _recent_error(series, lines, series.known)
    return _Lines(lines.level, lines.slope * (12 * abs(lines.slope) > noise))


def _recent_error(series: _Series, lines: _Lines, over: Array | Mask) -> Array:
    """Give a month's error until each period, as the root of its squares over the sum of `over`."""
    squares, total = series.recent_sums(np.array([series.tested(lines, 0)[1] ** 2, over], float), 12)
    return np.sqrt(_ratio(squares, total) / series.per_month)


def _fading(series: _Series, lines: _Lines, scale: Array) -> Array:
    """Give each product's monthly rate of decline, if the range kept selling under its forecasts of six months before.

    No product shows its own end beforehand, but a range shows how fast its products fade. One whose errors reach a
    quarter of its forecasts bears all of that rate, and one that has been steady bears none.
    """
    erratic = np.minimum(_recent_error(series, lines, series.tested(lines, 0)[0] ** 2) / 0.25, 1)
    expected, errors = series.tested(lines, 6, least_age=8)
    sold_lately = series.recent_sums(series.sold > 0, 6) > 0.25
    # A large product counts for more, but cannot outvote the range.
    weight = _later(erratic * sold_lately, round(6 * series.per_month)) * np.sqrt(scale)
    shortfall, exposed = series.recent_sums(np.array([-errors, 6 * expected]) * weight, 12)[..., -1]
    is_clear = shortfall.sum() > 2 * np.linalg.norm(shortfall) + 1e-9
    return erratic[:, -1:] * (shortfall.sum() / exposed.sum() if is_clear else 0)


def _seasons(sold: Array, known: Mask, year: int) -> tuple[Array, Array]:
    """Give the factors of the year to come, and each past period's as fitted to the other years alone.

    They are all 1 unless a season forecasts the held-out years better than chance would often give.
    """
    products, periods = sold.shape
    actual, usual = (
        np.pad(each, ((0, 0), (-periods % year, 0))).reshape(products, -1, year)
        for each in (sold, _yearly_level(sold, known, year))
    )
    totals = actual.sum(axis=1, keepdims=True), usual.sum(axis=1, keepdims=True)
    selling = (sold > 0).sum(axis=1)
    least = ((actual - usual) ** 2).sum(axis=(1, 2)) * (1 - 9 / np.maximum(selling, 10)) - 1e-9
    least[(known.sum(axis=1) < LEAST_FOR_SEASON * year / 12) | (selling < 3)] = 0
    season, unseen = np.ones((products, year)), np.ones(actual.shape)
    for waves in (1, 2, year // 4, year // 2):
        factors = _smoothed(_ratio(totals[0] - actual, totals[1] - usual, 1), waves)
        loss = ((actual - usual * factors) ** 2).sum(axis=(1, 2))
        better, least = loss < least, np.minimum(loss, least)
        season[better], unseen[better] = _smoothed(_ratio(*totals, 1), waves)[better, 0], factors[better]
    return season, unseen.reshape(products, -1)[:, -periods:]


def _yearly_level(sold: Array, known: Mask, year: int) -> Array:
    """Give what each period would sell with no season: the mean of the year around it, along the trend."""
    periods, both = np.arange(sold.shape[1]), known[:, year:] & known[:, :-year]
    # Growth is measured from year to year, where no season can pass for it.
    growth = _ratio((sold[:, year:] * both).sum(axis=1), (sold[:, :-year] * both).sum(axis=1), 1).clip(0.2, 5)
    trend = known * growth[:, None] ** ((periods - len(periods)) / year)
    end = np.minimum(np.maximum(periods - year // 2, known.argmax(axis=1)[:, None]) + year, len(periods)) - 1
    sums = np.array([sold, trend]).cumsum(axis=-1)
    in_year = np.take_along_axis(sums - _later(sums, year), end[None], axis=-1)
    return _ratio(in_year[0] * trend, in_year[1])


def _smoothed(factors: Array, waves: int) -> Array:
    """Keep so many sine waves of a year's factors, and let them average 1."""
    curve = np.maximum(np.fft.irfft(np.fft.rfft(factors)[..., : waves + 1], factors.shape[-1]), 0.01)
    return _ratio(curve, curve.mean(axis=-1, keepdims=True))
