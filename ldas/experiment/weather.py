"""The source of weather that a configuration names."""

from forcing import Places, Source, StationWeather, SyntheticWeather

from .config.experiment import Config


def open_weather(config: Config, places: Places) -> Source:
    given = config.forcing
    if given.path is None:
        return SyntheticWeather(places, seed=given.seed, climate=given.climate)
    return StationWeather(
        given.path, places, *config.period.span, gaps=given.gaps, stamp=given.stamp, **given.options()
    )
