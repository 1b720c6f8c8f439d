"""What `radiomap bringup` says of the folder."""

import os

import pytest

from radiomap.cli.commands.bringup import what_was_saved


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ([], ["samples.csv", "map.npz", "report.html"], "The report is"),
        ([], ["samples.csv", "map.npz"], "but the report could not be written"),
        (["report.html"], ["samples.csv", "map.npz"], "but the report could not be written"),
        (["report.html", "map.npz"], ["samples.csv"], "No map was written. The samples are in"),
        ([], ["site.json"], "Nothing was measured."),
    ],
)
def test_only_what_this_flight_wrote_is_reported(tmp_path, old, new, said):
    for name in old + new:
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, 100 if name in old else 300))
    assert said in what_was_saved(tmp_path, since_ns=200 * 10**9)
