"""The figures of `python -m benchmarks.snow accuracy`."""

from benchmarks.snow import accuracy
from tests.support.documented import assert_documented

# By the scene's share of mixed pixels: correct of all pixels, and as NOAA counts.
ROWS = {"10%": "96.9% | 99.6%", "30%": "90.6% | 98.7%", "50%": "84.5% | 97.6%"}


def test_typing_of_the_binary_map(tmp_path, capsys):
    accuracy(tmp_path, None)
    printed = {
        words[0]: words[1:3] for words in map(str.split, capsys.readouterr().out.splitlines())
    }
    for mixed, row in ROWS.items():
        assert_documented([float(percent) / 100 for percent in printed[mixed]], row)
