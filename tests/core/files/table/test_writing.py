import numpy as np
import pytest

from radiomap_core.files.table.writing import csv_rows, number_field, text_field

ODD = [0.0, -0.0, -1e-9, 9.99999, 999.9999999996, np.nan, np.inf, -np.inf, 1e15, -3e300]


@pytest.mark.parametrize("decimals", [0, 1, 3, 8])
def test_numbers_are_written_as_printf_writes_them(decimals):
    rng = np.random.default_rng(decimals)
    usual = rng.normal(size=2000) * 10.0 ** rng.integers(-9, 4, 2000)
    for values in (usual, np.r_[usual, ODD], *np.array(ODD)[:, None]):
        codes = np.arange(len(values)) % 3
        written = csv_rows([number_field(values, decimals), text_field(["", "a", "Café"], codes)])
        expected = [
            f"{value:.{decimals}f},{['', 'a', 'Café'][code]}" for value, code in zip(values, codes, strict=True)
        ]
        assert written.decode().splitlines() == expected
