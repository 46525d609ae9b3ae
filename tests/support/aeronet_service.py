"""AERONET's web service on loopback, as its clients describe it."""

from datetime import datetime
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from tests.support.aeronet import WEB_PREAMBLE, as_text, site_table
from tests.support.web import Site


class AeronetService(Site):
    """Each of `sites`, a name with a latitude and longitude, measures at `times`."""

    def __init__(self, sites, times):
        super().__init__(".")
        self.sites, self.times = sites, pd.DatetimeIndex(times)

    def readings(self, query):
        def moment(suffix):
            return datetime(*(int(query[key + suffix]) for key in ("year", "month", "day", "hour")))

        def is_within(value, axis):
            return float(query.get(f"{axis}1", -999)) <= value <= float(query.get(f"{axis}2", 999))

        times = self.times[(self.times >= moment("")) & (self.times < moment("2"))]
        tables = [
            site_table(times, site=name, latitude=latitude, longitude=longitude)
            for name, (latitude, longitude) in self.sites.items()
            if is_within(latitude, "lat") and is_within(longitude, "lon") and len(times)
        ]
        return as_text(pd.concat(tables), WEB_PREAMBLE) if tables else WEB_PREAMBLE[0] + "\n"

    def respond(self, handler):
        query = dict(parse_qsl(urlsplit(handler.path).query))
        assert (query["AVG"], query["if_no_html"]) == ("10", "1")
        mishap, content = self.next_mishap(handler.name), self.readings(query).encode()
        if isinstance(mishap, int):
            handler.answer(mishap)
            return
        # It states no length, and ends a reply by closing the connection.
        handler.begin(200, {"Connection": "close"})
        replies = {None: content, "cut": content[:-40], "page": b"<html>Error</html>"}
        handler.wfile.write(replies[mishap])
