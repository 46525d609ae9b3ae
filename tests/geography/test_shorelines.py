import numpy as np

from aotflow.geography.shorelines import surface_type


def test_known_places():
    places = {
        (48.86, 2.35): 1,  # Paris
        (-25.0, 134.0): 1,  # central Australia
        (66.5, 180.0): 1,  # Chukotka, on the date line
        (-90.0, 0.0): 1,
        (47.7, -87.5): 2,  # Lake Superior
        (0.0, -180.0): 3,
        (90.0, 0.0): 3,
        (np.nan, 0.0): 255,
    }
    assert surface_type(*np.array([*places], np.float32).T).tolist() == [*places.values()]


def test_a_few_kilometres_of_coast_lie_between_sea_and_land():
    longitude = np.arange(
        14, 15, 0.005, dtype=np.float32
    )  # across the shore of Namibia, at 14.49° E
    types = surface_type(np.full_like(longitude, -24.0), longitude)
    assert (types[0], types[-1]) == (3, 1)
    assert 1 <= (types == 5).sum() <= 10
    assert abs(longitude[types == 5].mean() - 14.47) < 0.05
