"""Earthquakes and records as tables."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from smdb.api.base import Base
from smdb.core.errors import UsageError
from smdb.store.selection import Selection, select_events, select_records

if TYPE_CHECKING:
    pass


class Tables(Base):
    def events(self, **conditions: Any) -> pd.DataFrame:
        """Rows of `v_event`, chosen by `event`, `min_magnitude`, `max_magnitude`, `start` and `end`."""
        if (wanted := Selection(**conditions)) != wanted.of_events:
            raise UsageError(
                "earthquakes are chosen by event, magnitude and time; `records` takes the other conditions"
            )
        with self.store.read() as connection:
            columns, rows = select_events(connection, wanted)
            return pd.DataFrame(list(map(dict, rows)), columns=columns)

    def records(self, **conditions: Any) -> pd.DataFrame:
        """Rows of `v_record`, chosen as `events` are and by `station`, `network`, `site_class`, `status`,
        `min_distance_km` and `max_distance_km`.
        """
        with self.store.read() as connection:
            columns, rows = select_records(connection, Selection(**conditions))
            return pd.DataFrame(list(map(dict, rows)), columns=columns)
