"""What was read, chosen and dropped, for the terminal, metrics.json and the report."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from radiomap_core.files.text import printable


@dataclass
class FileReport:
    """One file, and what its columns were taken for."""

    name: str
    format: str
    rows: int = 0
    columns: dict[str, str] = field(default_factory=dict)  # by what each was taken for


@dataclass
class ImportReport:
    """Every row that is not mapped is counted here."""

    files: list[FileReport] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)  # rows, by the first reason that applied
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # notes that change what the map can be trusted for

    def drop(self, kept: np.ndarray, bad: np.ndarray, reason: str) -> None:
        """Clear the bad rows in the mask `kept`, and count those that were still in it."""
        self.count(int((kept & bad).sum()), reason)
        kept &= ~bad

    def count(self, rows: int, reason: str) -> None:
        if rows:
            self.dropped[reason] += rows

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def why_empty(self) -> str:
        return "; ".join(f"{rows:,} {reason}" for reason, rows in self.dropped.items()) or "there are no rows"

    def lines(self) -> list[str]:
        lines = []
        for file in self.files:
            lines.append(f"read {file.name}: {file.format}, {file.rows:,} rows")
            lines += [f"  {role}: {name}" for role, name in file.columns.items()]
        lines += [f"dropped {rows:,}: {reason}" for reason, rows in self.dropped.items()] or ["dropped no rows"]
        lines += [f"note: {note}" for note in self.notes] + [f"WARNING: {warning}" for warning in self.warnings]
        return [printable(line) for line in lines]

    def as_metrics(self) -> dict[str, Any]:
        inputs = [vars(file) for file in self.files]
        return {"inputs": inputs, "dropped": dict(self.dropped), "notes": self.warnings + self.notes}
