"""Timestamps as numbers: days since the first one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from warpfit.numerics.jit import Array

_DAY = pd.Timedelta(days=1)


def are_timestamps(values: pd.Series) -> bool:
    """Whether a column holds dates or timestamps."""
    if values.dtype == object:
        return pd.api.types.infer_dtype(values) in ("date", "datetime")
    return bool(pd.api.types.is_datetime64_any_dtype(values))


@dataclass(frozen=True)
class Clock:
    """The moment of day 0 in ISO form (UTC if there is a zone), and the zone."""

    origin: str
    zone: str | None

    @staticmethod
    def starting(values: pd.Series) -> "Clock":
        """The clock whose day 0 is the earliest of these timestamps."""
        first = pd.to_datetime(values).min()
        if first.tzinfo is None:
            return Clock(first.isoformat(), None)
        name = getattr(first.tzinfo, "key", None) or getattr(first.tzinfo, "zone", None)
        zone = name or first.isoformat()[-6:]  # a zone without a name is kept as its offset
        return Clock(first.tz_convert(None).isoformat(), zone)

    def to_days(self, values: Any) -> Array:
        """Timestamps as days."""
        stamps = pd.DatetimeIndex(pd.to_datetime(values))
        if (stamps.tz is None) != (self.zone is None):
            raise ValueError(
                "Timestamps with and without a time zone cannot be compared: give all a zone, "
                "or none."
            )
        if stamps.tz is not None:
            stamps = stamps.tz_convert(None)
        return np.asarray((stamps - pd.Timestamp(self.origin)) / _DAY, dtype=float)

    def to_timestamps(self, days: Array) -> pd.DatetimeIndex:
        """Days as timestamps, to the microsecond."""
        elapsed = np.round(days * 86_400e6).astype("timedelta64[us]")
        stamps = pd.DatetimeIndex(np.datetime64(self.origin, "us") + elapsed)
        return stamps if self.zone is None else stamps.tz_localize("UTC").tz_convert(self.zone)
