"""Packets of a mesh that came by way of another node. Their level is that of the last hop."""

import re

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.names import says
from radiomap.logs.import_report import ImportReport
from radiomap_core.files.table import Column, Table, key
from radiomap_core.files.table.spelling import spelling

_RECEIVERS_OWN = "rx|receiver|my|own|local|phone"
_SENDER_KINDS = ("node", "transmitter", "address")


def credit_last_hop(
    table: Table, identities: dict[str, Labels], position_name: str, kept: np.ndarray, report: ImportReport
) -> None:
    """Give a relayed level to its relay where that is known and the position is the receiver's. Drop the others.

    Any other position may be the first sender's, which says nothing of the last hop.
    """
    kind = next((kind for kind in _SENDER_KINDS if kind in identities), next(iter(identities), None))
    senders = identities[kind] if kind else Labels(np.ones(table.rows, np.int32), ["", ""])
    relayed, relay = _relayed(table, senders)
    if not relayed.any():
        return
    by_internet = _by_internet(table)
    credited = relayed & ~by_internet & (relay > 0) & says(position_name, _RECEIVERS_OWN)
    report.drop(kept, relayed & ~credited, "relayed, so the level is the last hop's and not the sender's")
    if credited.any():
        report.note(f"{credited.sum():,} relayed packets count for the node that passed them on")
        for each, labels in identities.items():
            if each == kind or each not in ("gateway", "band", "frequency", "channel"):
                codes = np.where(credited, relay if each == kind else 0, labels.codes).astype(np.int32)
                identities[each] = Labels(codes, labels.values, labels.column)


def _column(table: Table, pattern: str) -> Column | None:
    return next((each for each in table.columns if re.fullmatch(pattern, key(each.name.rpartition(".")[2]))), None)


def _relayed(table: Table, senders: Labels) -> tuple[np.ndarray, np.ndarray]:
    """Which rows were relayed, and the code of each one's last hop among the senders; 0 where that is unknown."""
    relayed = _by_internet(table)
    if hops := _column(table, "hops(away|taken|used)|pathlen(gth)?"):
        relayed |= hops.numbers() > 0
    elif hops := _column(table, "(num)?hops|hopcount"):  # some count the first hop, and some do not
        relayed |= hops.numbers() > min(np.fmin.reduce(hops.numbers(), initial=1), 1)
    if limit := _column(table, "hoplimit|hopsleft"):
        left = np.nan_to_num(limit.numbers())  # protobuf leaves out a zero
        most = np.zeros(len(senders.values))
        np.maximum.at(most, senders.codes, left)
        start = _column(table, "hopstart")
        stated = start.numbers() if start else np.zeros(table.rows)
        relayed |= left < np.where(stated > 0, stated, most[senders.codes])
    relay = np.zeros(table.rows, np.int32)
    if column := _column(table, "relay(node|id|nodeid|edby)?|lasthop"):
        codes, texts = column.labels()
        numbers = [_node_number(name) for name in senders.values]
        relay = np.array([_sender_code(text, senders.values, numbers) for text in texts], np.int32)[codes]
        relayed |= (relay > 0) & (relay != senders.codes)
    return relayed, relay


def _by_internet(table: Table) -> np.ndarray:
    if not (column := _column(table, "viamqtt")):
        return np.zeros(table.rows, bool)
    codes, texts = column.labels()
    return np.array([text.lower() in ("1", "1.0", "true", "yes") for text in texts], bool)[codes]


def _node_number(name: str) -> int | None:
    """Meshtastic writes a node's number in decimal, or in hexadecimal after an exclamation mark."""
    digits = spelling(name.replace("!", "0x", 1))
    return int(digits) if digits.isascii() and digits.isdecimal() and len(digits) < 21 else None


def _sender_code(relay: str, names: list[str], numbers: list[int | None]) -> int:
    """The one sender that a relay's name fits, or 0. Meshtastic gives only the last byte of its number."""
    if not (number := _node_number(relay)):
        found = [code for code, name in enumerate(names) if number is None and name == relay]
    else:
        found = [code for code, each in enumerate(numbers) if each is not None and number in (each, each % 256)]
    return found[0] if len(found) == 1 else 0
