"""Draw a year's weather, and the noise of the rates that vary between years."""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.draws import YEAR, Stream, of_process, process_number
from abm.engine.jit import step_kernel
from abm.engine.making import empty, fill, zeros
from abm.models.lifecycle.kernels.draws import add_normal
from abm.models.lifecycle.kernels.layout import PRESENT, SCORE, SUMMED_TREND, Herd, Program, Work

_WEATHER = process_number("weather")


class WeatherYear(NamedTuple):
    """This is one year of weather."""

    is_first: bool
    """The scores of the first year of all remember nothing."""


@step_kernel
def draw_weather(program: Program, herd: Herd, now: Stream, work: Work, step: WeatherYear) -> None:
    """Move each series a year on, and put its values into the conditions."""
    climates = program.climates
    processes = empty(climates.size, np.uint32)
    for index in range(climates.size):
        processes[index] = climates[index].process
    fresh = zeros(climates.size, np.float32)
    add_normal(of_process(now, _WEATHER), processes, 1.0, fresh)

    mixing = program.mixing[0 if step.is_first else 1]
    years_before_the_run = herd.weather.shape[1] - PRESENT
    place_on_record = min(now[YEAR] + years_before_the_run, program.on_record.shape[1] - 1)
    for index in range(climates.size):
        climate, series = climates[index], herd.weather[index]
        series[SCORE] *= climate.autocorrelation
        for source in range(climates.size):
            series[SCORE] += mixing[index, source] * fresh[source]
        if now[YEAR] == -1 and not math.isnan(climate.latest):
            series[SCORE] = climate.latest
        if step.is_first:
            series[SUMMED_TREND] = climate.trend * now[YEAR]
        else:
            series[SUMMED_TREND] += climate.trend
        for older in range(series.size - 1, PRESENT, -1):
            series[older] = series[older - 1]
        if index < len(program.on_record):
            series[PRESENT] = program.on_record[index, place_on_record]
        elif math.isnan(climate.cut):
            series[PRESENT] = climate.mean + series[SUMMED_TREND] + climate.sd * series[SCORE]
        else:
            series[PRESENT] = series[SCORE] > climate.cut

    for index in range(program.feeds.size):
        feed = program.feeds[index]
        fill(herd.conditions[feed.condition], herd.weather[feed.series, PRESENT + feed.lag])
