"""From dates and a box to a cube, through the real earthaccess."""

import itertools
from datetime import datetime, timedelta

import pytest
from distributed import Client

import aotflow
from aotflow.files.faults import LoginError
from tests.support.commands import aotflow_command, refusal
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.earthdata import BOX, COARSE, DAYS, PASSWORD, SELECTION, record
from tests.support.web import Bucket, serving

pytestmark = pytest.mark.slow

COMMAND = ["run", *(f"--{name}={value}" for name, value in SELECTION.items()), "--output"]


def run(store, **options):
    """By default only the first day."""
    return aotflow.run(output=store, config=COARSE, **SELECTION | {"end": DAYS[0]} | options)


def names(holdings, product):
    return sorted(path.name for path in holdings.glob(f"{product}*"))


def written_text(store):
    return b"".join(path.read_bytes() for path in store.rglob("*") if path.is_file())


def test_the_command_outlasts_every_passing_mishap(gate, netrc, store, local_cube, monkeypatch):
    monkeypatch.setenv("AOTFLOW_READ_TIMEOUT", "2")
    night = datetime.combine(DAYS[0], datetime.min.time()) + timedelta(hours=17)
    crowd = (
        record(f"VNP03MOD.A{night:%Y%j.%H%M}.002.{n:013}.nc", flag="Night") for n in range(2100)
    )
    gate.records[:0] = crowd  # which pushes the sunlit granules to a second page
    gate.mishaps["granules"] = ["no body", 503, "no items"]
    gate.takes_tokens, gate.expire_after = False, 3
    gate.store.mishaps = {
        "VNP02MOD": [None, "cut", "stall"],
        "VNP03MOD": [(429, {"Retry-After": "1"})],
        "MERRA2": [500],
    }
    settings = store.with_name("settings.toml")
    settings.write_text("grid.resolution = 1")
    result = aotflow_command(*COMMAND, store, "--config", settings, "--workers", 1)

    assert_same_boxes(filled_boxes(store), local_cube)
    assert not any([*gate.store.mishaps.values(), *gate.mishaps.values()])
    assert any("cmr-search-after" in map(str.lower, each.headers) for each in gate.requests)
    assert any("authorize" in each.path for each in gate.login.requests)
    assert not any("Authorization" in each.headers for each in gate.store.requests)
    everything = written_text(store) + (result.stdout + result.stderr).encode()
    assert not [word for word in (PASSWORD, *gate.login.issued) if word.encode() in everything]


@pytest.mark.usefixtures("client")
class TestInOneProcess:
    def test_resuming_downloads_nothing_for_finished_days(self, gate, store, local_cube):
        run(store)
        gate.store.requests.clear()
        assert run(store, end=DAYS[1]).days_unchanged == [DAYS[0]]
        assert not [each for each in gate.store.requests if f"A{DAYS[0]:%Y%j}" in each.path]
        gate.store.requests.clear()
        assert run(store, end=DAYS[1]).days_unchanged == list(DAYS)
        assert not gate.store.requests
        assert_same_boxes(filled_boxes(store), local_cube)

    def test_only_the_needed_hours_of_the_weather_are_fetched(self, gate, holdings, store):
        assert "water_vapor" not in run(store).fallbacks
        name = names(holdings, f"MERRA2*{DAYS[0]:%Y%m%d}")[0]
        assert gate.store.sent[name] < (holdings / name).stat().st_size / 2

    def test_a_token_that_expires_midway_is_renewed(self, gate, netrc, store, first_day):
        gate.expire_after = 5
        assert run(store).ok
        assert len(gate.login.issued) == 2
        assert_same_boxes(filled_boxes(store), first_day)

    @pytest.mark.parametrize("shows_page", [False, True])
    def test_a_token_that_cannot_be_renewed_stops_the_run(
        self, gate, store, first_day, monkeypatch, caplog, shows_page
    ):
        gate.expire_after, gate.login.shows_page = 5, shows_page
        with pytest.raises(LoginError, match=r"has expired.*EARTHDATA_TOKEN") as caught:
            run(store)
        assert gate.login.issued[0] not in caplog.text + str(caught.getrepr(chain=True))
        gate.expire_after = None
        monkeypatch.setenv("EARTHDATA_TOKEN", gate.login.new_token())
        assert run(store).ok
        assert_same_boxes(filled_boxes(store), first_day)

    def test_lost_files_are_named_and_made_good_later(self, gate, holdings, store, first_day):
        unpaired, vanished, *_ = names(holdings, "VNP02MOD")
        records = gate.records
        gate.records = [each for each in records if each["name"] != unpaired]
        gate.store.mishaps[vanished] = [404] * 9
        first, second = sorted(run(store).granules.failed.values())
        assert f"{vanished} has gone since it was listed" in first
        assert second.endswith("has no matching 02MOD file in Earthdata. Try again later.")
        gate.records, gate.store.mishaps = records, {}
        assert run(store).ok
        assert_same_boxes(filled_boxes(store), first_day)

    def test_unaccepted_terms_stop_the_run(self, gate, store):
        gate.terms_accepted = False
        with pytest.raises(LoginError, match="has not accepted the terms"):
            run(store)

    def test_days_without_merra2_are_refused_unless_it_is_waived(self, gate, store):
        last_day = {"start": DAYS[1], "end": DAYS[1]}
        gate.records = [each for each in gate.records if f"{DAYS[1]:%Y%m%d}" not in each["name"]]
        with pytest.raises(aotflow.InputError, match=f"no MERRA-2 for {DAYS[1]}.*--ancillary none"):
            run(store, **last_day)
        assert "water_vapor" in run(store, **last_day, ancillary="none").fallbacks

    def test_local_granules_may_take_their_weather_from_earthdata(
        self, gate, holdings, store, first_day
    ):
        aotflow.run(holdings, store, bbox=BOX, end=DAYS[0], config=COARSE, ancillary="earthdata")
        assert_same_boxes(filled_boxes(store), first_day)

    def test_a_file_of_links_takes_the_login(self, gate, holdings, store, first_day):
        links = store.with_name("links.txt")
        granules = names(holdings, "*MOD") + names(holdings, "CLDMSK")
        links.write_text("".join(f"{gate.url}/prod-lads/{name}\n" for name in granules))
        aotflow.run(links, store, bbox=BOX, end=DAYS[0], config=COARSE, ancillary="earthdata")
        assert_same_boxes(filled_boxes(store), first_day)

    def test_snow(self, gate, holdings, store, tmp_path):
        assert aotflow.run_snow(output=store, config=COARSE, **SELECTION | {"end": DAYS[0]}).ok
        aotflow.run_snow(holdings, tmp_path / "local", bbox=BOX, end=DAYS[0], config=COARSE)
        assert_same_boxes(filled_boxes(store), filled_boxes(tmp_path / "local"))

    def test_calibrate(self, gate, holdings, tmp_path):
        aotflow.calibrate(output=tmp_path / "a", **SELECTION | {"end": DAYS[0]})
        aotflow.calibrate(
            holdings, tmp_path / "b", bbox=BOX, end=DAYS[0], ancillary=f"{holdings}/MERRA2*"
        )
        assert_same_boxes(filled_boxes(tmp_path / "a"), filled_boxes(tmp_path / "b"))

    @pytest.mark.parametrize("is_open", [True, False])
    def test_in_the_cloud_s3_is_read_with_renewed_keys_unless_it_is_closed(
        self, gate, holdings, store, first_day, monkeypatch, is_open
    ):
        gate.keys = [f"first-{is_open}", f"second-{is_open}"]
        uses = itertools.count()

        def verdict(key):
            if not is_open:
                return "AccessDenied"
            return "ExpiredToken" if key.startswith("first") and next(uses) > 10 else None

        with serving(Bucket(holdings, verdict)) as bucket:
            monkeypatch.setenv("AWS_REGION", "us-west-2")
            monkeypatch.setenv("AWS_ENDPOINT_URL", bucket.url)
            assert run(store).ok
        assert_same_boxes(filled_boxes(store), first_day)
        assert (bool(bucket.sent), bool(gate.store.sent)) == (is_open, not is_open)
        assert len(gate.keys) == (0 if is_open else 1)


def test_a_worker_without_a_login_of_its_own_uses_the_clients(gate, store, first_day, monkeypatch):
    monkeypatch.delenv("EARTHDATA_TOKEN")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1}
    with Client(**options):
        monkeypatch.setenv("EARTHDATA_TOKEN", gate.login.issued[0])
        assert run(store).ok
    assert_same_boxes(filled_boxes(store), first_day)


def test_an_expiry_on_the_workers_is_one_message(gate, store):
    gate.expire_after = 2
    stderr = aotflow_command(*COMMAND, store, "--workers", 1, status=1).stderr
    assert [line for line in stderr.splitlines() if "Earthdata" in line or "rror" in line] == [
        stderr.splitlines()[-1]
    ]
    assert "login has expired" in stderr
    assert gate.login.issued[0] not in stderr


def test_a_missing_login_is_one_line(gate, store, monkeypatch):
    monkeypatch.delenv("EARTHDATA_TOKEN")
    assert "needs a login, which is free. Set EARTHDATA_TOKEN" in refusal(*COMMAND, store)
    assert not store.exists()
