"""Units as tables spell them, each with its factor to seconds, metres, m/s or degrees."""

import math
import re
import unicodedata


def spelling(written: str) -> str:
    """Reduce a unit to lower-case words, so that ``[km/h]``, ``km_h`` and ``km per h`` agree."""
    plain = unicodedata.normalize("NFKC", written).lower().replace("−", "-")
    words = re.findall(r"hh:mm:ss|[^\s_/()\[\],:#'\"·*]+", plain)
    return " ".join(word for word in words if word != "per")


def _named(factor: float, *names: str) -> dict[str, float]:
    return dict.fromkeys(names, factor)


_SECOND = _named(1, "s", "sec", "secs", "second", "seconds")
_MINUTE = _named(60, "min", "mins", "minute", "minutes")
_HOUR = _named(3600, "h", "hr", "hrs", "hour", "hours")
_DAY = _named(86400, "d", "day", "days")
SECONDS = _SECOND | _MINUTE | _HOUR | _DAY | {"ms": 1e-3, "hh:mm:ss": 1.0}

_METRE = _named(1, "m", "metre", "metres", "meter", "meters")
_KILOMETRE = _named(1e3, "km", "kilometre", "kilometres", "kilometer", "kilometers")
_FOOT = _named(0.3048, "ft", "feet")
_MILE = _named(1609.344, "mi", "mile", "miles")
METRES = _METRE | _KILOMETRE | _FOOT | {"cm": 1e-2, "mm": 1e-3}


def _quotients(lengths: dict[str, float], times: dict[str, float]) -> dict[str, float]:
    """Each length over each time, written as ``m/s``, ``m s-1`` or ``ms^-1``."""
    speeds = {}
    for length, metres in lengths.items():
        for time, seconds in times.items():
            for form in ("{} {}", "{} {}-1", "{} {}^-1", "{}{}-1", "{}{}^-1"):
                speeds[form.format(length, time)] = metres / seconds
    return speeds


#: ``m/h`` is left out, since some write that for miles.
METRES_PER_SECOND = (
    _quotients(METRES, _SECOND | _MINUTE)
    | _quotients(_KILOMETRE | _MILE, _HOUR)
    | _named(1, "ms", "mps")
    | _named(_KILOMETRE["km"] / 3600, "kmh", "kph", "kmph", "kmhr")
    | _named(_MILE["mi"] / 3600, "mph", "mp h")
    | _named(1852 / 3600, "kt", "kn", "kts", "knot", "knots")
)

#: ``degT`` is degrees from true north. Magnetic ones are left out, since they need a declination.
DEGREES = (
    _named(1, "degrees", "degree", "deg", "degs", "degt", "°", "°t", "o")
    | _named(10, "10s deg", "10 s deg", "tens of degrees")
    | _named(180 / math.pi, "rad", "radians")
)
