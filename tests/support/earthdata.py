"""Earthdata on loopback, as its documents describe it: the catalogue, login, gate and store."""

import base64
import hashlib
import json
import re
from contextlib import ExitStack, contextmanager
from datetime import date, datetime, timedelta
from urllib.parse import parse_qs, quote, urlsplit

import h5py
import numpy as np

from tests.support.web import Site, serving

USER, PASSWORD = "ada", "dummy-password-1815"
DAYS, BOX = (date(2015, 4, 20), date(2015, 4, 21)), "110,45,125,56"
SELECTION = {
    "source": "earthdata",
    "platform": "npp",
    "start": DAYS[0],
    "end": DAYS[1],
    "bbox": BOX,
}
COARSE = {"grid": {"resolution": 1}}
BUCKET = "prod-lads"
_NAME = re.compile(r"([^.]+)\.A(\d{7}\.\d{4})\.")


def record(name, size=1, flag="Day", extent=(-180, -90, 180, 90)):
    """What the catalogue knows of a file. Its footprint is a box."""
    if granule := _NAME.match(name):
        product, start = granule[1], datetime.strptime(granule[2], "%Y%j.%H%M")
        end = start + timedelta(minutes=6)
    elif "const" in name:
        product, start, end = "M2C0NXASM", datetime(1980, 1, 1), datetime(1980, 1, 2)
    else:
        product, start = "M2T1NXSLV", datetime.strptime(name.split(".")[2], "%Y%m%d")
        end = start + timedelta(days=1, seconds=-1)
    facts = {"product": product, "start": start, "end": end, "flag": flag, "extent": extent}
    return {"name": name, "size": size, **facts}


def records_of(folder):
    """A record for each file, with the daylight and the footprint of its geolocation."""
    for path in sorted(folder.glob("*.nc*")):
        facts = {}
        if granule := _NAME.match(path.name):
            with h5py.File(next(folder.glob(f"V??03MOD.A{granule[2]}.*"))) as file:
                north, east = (file[f"geolocation_data/{n}"][:] for n in ("latitude", "longitude"))
                facts["flag"] = file.attrs["DayNightFlag"].decode()
            facts["extent"] = east.min(), north.min(), east.max(), north.max()
        md5 = hashlib.md5(path.read_bytes()).hexdigest()
        yield record(path.name, path.stat().st_size, **facts) | {"md5": md5}


def _matches(found, query):
    periods = [
        [datetime.fromisoformat(moment.removesuffix("Z")) for moment in period.split(",")]
        for period in query.get("temporal[]", [])
    ]
    is_then = any(found["start"] <= last and found["end"] >= first for first, last in periods)
    west, south, east, north = map(
        float, query.get("bounding_box", ["-180,-90,180,90"])[0].split(",")
    )
    assert max(abs(west), abs(east)) <= 180
    left, bottom, right, top = found["extent"]
    sides = (right >= west, left <= east)
    is_there = (all(sides) if west < east else any(sides)) and top >= south and bottom <= north
    return [found["product"]] == query["short_name"] and (is_then or not periods) and is_there


def _json(handler, content, status=200, **headers):
    handler.answer(status, json.dumps(content).encode(), headers)


class Login(Site):
    """Hands out tokens, and sends those whom it knows back to the gate."""

    def __init__(self):
        super().__init__("")
        self.issued, self.valid, self.shows_page = [], set(), False

    def new_token(self):
        self.issued.append(f"dummy-token-{len(self.issued)}-7741")
        self.valid.add(self.issued[-1])
        return self.issued[-1]

    def knows(self, handler):
        return (handler.headers["Authorization"] or "").removeprefix("Bearer ") in self.valid

    def respond(self, handler):
        basic = "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
        has_password = handler.headers["Authorization"] == basic
        if handler.name == "find_or_create_token" and has_password:
            token = max(self.valid) if self.valid else self.new_token()
            _json(handler, {"access_token": token, "expiration_date": "01/01/2099"})
        elif handler.name == "authorize" and (has_password or self.knows(handler)):
            back = urlsplit(handler.path).query.removeprefix("back=")
            handler.answer(302, headers={"Location": f"{self.gate.url}/login?state={back}"})
        elif handler.name == "authorize" and self.shows_page:
            handler.answer(200, b"<!DOCTYPE html><title>Earthdata Login</title>")
        else:
            handler.answer(401, b"HTTP Basic: Access denied.\n")


class Store(Site):
    """Serves files to whoever has a signature that holds, and no other credentials."""

    signature = "a%2Fb~0"

    def respond(self, handler):
        if handler.headers["Authorization"] or not handler.path.endswith(self.signature):
            handler.answer(403)
        else:
            super().respond(handler)


class Gate(Site):
    """The catalogue, and the gate to the files. The catalogue's mishaps go under "granules"."""

    def __init__(self, folder, login, store):
        super().__init__(folder)
        self.login, self.store, self.records = login, store, [*records_of(folder)]
        self.takes_tokens = True  # or else everybody goes by way of the login, for a cookie
        self.expire_after = None  # so many more files
        self.terms_accepted = True
        self.keys = []  # to hand out in turn

    def respond(self, handler):
        query = parse_qs(urlsplit(handler.path).query)
        if handler.name == "login":
            handler.answer(302, headers={"Location": query["state"][0], "Set-Cookie": "in=1"})
        elif handler.name == "granules.umm_json":
            self.search(handler, query)
        elif handler.name == "s3credentials" and self.login.knows(handler):
            keys = self.keys.pop(0)
            _json(
                handler,
                {
                    "accessKeyId": keys,
                    "secretAccessKey": f"{keys}-secret",
                    "sessionToken": f"{keys}-session",
                },
            )
        else:
            self.admit(handler)

    def admit(self, handler):
        with self.lock:
            if self.expire_after == 0:
                self.login.valid.clear()
            if self.expire_after is not None:
                self.expire_after -= 1
        has_cookie = "in=1" in (handler.headers["Cookie"] or "")
        if not self.terms_accepted:
            _json(handler, {"error_description": "EULA Acceptance Failure"}, 403)
        elif self.login.knows(handler) if self.takes_tokens else has_cookie:
            signed = f"{self.store.url}/{handler.name}?Signature={self.store.signature}"
            handler.answer(303, headers={"Location": signed})
        elif self.takes_tokens and not self.login.shows_page:
            handler.answer(401)
        else:
            login = f"{self.login.url}/oauth/authorize?back={quote(handler.path)}"
            handler.answer(302, headers={"Location": login})

    def search(self, handler, query):
        mishap = self.next_mishap("granules")
        if isinstance(mishap, int) or not self.login.knows(handler):
            _json(handler, {"errors": ["Token is not valid"]}, mishap or 401)
        elif mishap == "stall":
            self.closing.wait()
        elif mishap == "no body":
            handler.answer(200)
        else:
            found = [each for each in self.records if _matches(each, query)]
            first = int(handler.headers["CMR-Search-After"] or 0)
            page = [] if mishap == "no items" else found[first:][: int(query["page_size"][0])]
            headers = {"CMR-Hits": len(found), "CMR-Search-After": first + len(page)}
            _json(handler, {"hits": len(found), "items": [*map(self.umm, page)]}, **headers)

    def umm(self, found):
        key = f"{BUCKET}/{found['product']}/{found['name']}"
        facts = {"Name": "Not provided", "Size": found["size"] / 2**20, "SizeUnit": "MB"}
        if "md5" in found:
            facts["SizeInBytes"] = found["size"]
            facts["Checksum"] = {"Value": found["md5"], "Algorithm": "MD5"}
        links = [
            ("USE SERVICE API", f"{self.url}/opendap/{found['name']}.html"),
            ("GET DATA", f"{self.url}/{key}"),
            ("GET DATA VIA DIRECT ACCESS", f"s3://{key}"),
            ("VIEW RELATED INFORMATION", f"{self.url}/s3credentials"),
        ]
        umm = {
            "GranuleUR": f"LAADS:{abs(hash(key))}",
            "RelatedUrls": [{"Type": kind, "URL": url} for kind, url in links],
            "DataGranule": {
                "DayNightFlag": found["flag"],
                "ArchiveAndDistributionInformation": [facts],
            },
        }
        return {"meta": {"concept-id": "G1-LAADS", "provider-id": "LAADS"}, "umm": umm}


@contextmanager
def earthdata(folder, store_class=Store):
    """Yields the gate. Its `environment` points aotflow at it, and has a token."""
    with ExitStack() as stack:
        login = stack.enter_context(serving(Login()))
        store = stack.enter_context(serving(store_class(folder)))
        gate = login.gate = stack.enter_context(serving(Gate(folder, login, store)))
        gate.url = gate.url.replace("127.0.0.1", "localhost")  # cookies need a name
        gate.environment = {
            "AOTFLOW_EARTHDATA_LOGIN_URL": login.url,
            "AOTFLOW_EARTHDATA_SEARCH_URL": gate.url,
            "EARTHDATA_TOKEN": login.new_token(),
        }
        yield gate


_FIELDS = {
    "PS": (99_000, "Pa"),
    "SLP": (101_000, "Pa"),
    "TQV": (12, "kg m-2"),
    "TO3": (380, "Dobsons"),
    "U10M": (3, "m s-1"),
    "V10M": (-4, "m s-1"),
    "T2M": (280, "K"),
}


def write_merra2(folder, day=None, hours=range(24), unread=0, noise=0):
    """A day's file on the real grid, with `unread` further fields; without a day, the terrain."""
    kind = f"400.tavg1_2d_slv_Nx.{day:%Y%m%d}" if day else "101.const_2d_asm_Nx.00000000"
    fields = _FIELDS if day else {"PHIS": (2000, "m+2 s-2")}
    fields = fields | {f"OTHER{n}": (1, "1") for n in range(unread)}
    axes = {
        "time": np.arange(24 if day else 1, dtype="i4") * 60,
        "lat": np.linspace(-90, 90, 361),
        "lon": np.arange(576) * 0.625 - 180,
    }
    pattern = np.sin(axes["lat"] / 9)[:, None].round(1) + np.cos(axes["lon"] / 7).round(1)
    pattern += noise * np.random.default_rng(0).normal(size=pattern.shape)
    with h5py.File(folder / f"MERRA2_{kind}.nc4", "w") as file:
        for name, values in axes.items():
            file.create_dataset(name, data=values).make_scale(name)
        file["time"].attrs["units"] = f"minutes since {day or '1980-01-01'} 00:30:00"
        shape = [axis.size for axis in axes.values()]
        layout = {"chunks": (1, 91, 144), "compression": 2, "shuffle": True, "fillvalue": 1e15}
        for name, (_, units) in fields.items():
            field = file.create_dataset(name, shape, "f4", **layout)
            field.attrs.update(units=units, _FillValue=np.float32(1e15))
            for dimension, axis in zip(field.dims, axes, strict=True):
                dimension.attach_scale(file[axis])
        for hour in hours if day else [0]:
            for name, (value, _) in fields.items():
                file[name][hour] = value * (1 + pattern / 100 + hour / 1000)
