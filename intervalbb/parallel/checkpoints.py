"""The checkpoint file: a zip archive of one JSON header and raw little-endian doubles."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.errors import InputError
from contractors.structure.saving import Saved
from intervalbb.model.files import replacing
from intervalbb.model.space import Candidate
from intervalbb.parallel.state import VERSION, PartState, State, fingerprint

_FORMAT = "intervalbb checkpoint"
_NOTES = ("label", "side", "share")
_MAX_MEMBER = 2**28


def _texts(values: Any) -> list[str]:
    """Exact, infinities included."""
    return [float(value).hex() for value in values]


def _numbers(texts: Any) -> np.ndarray:
    values = np.array([float.fromhex(text) for text in texts], dtype=float)
    if np.isnan(values).any():
        raise ValueError
    return values


def save(state: State, path: str) -> None:
    parts = []
    with replacing(path, "the checkpoint") as file, zipfile.ZipFile(file, "w") as archive:
        for k, part in enumerate(state.parts):
            counts: list[int] = []
            for boxes in part.boxes or ():
                rows = np.vstack((boxes.lo, boxes.hi, *(boxes.notes[name] for name in _NOTES)))
                archive.writestr(f"boxes-{k}-{len(counts)}", rows.astype("<f8").tobytes())
                counts.append(len(boxes))
            points = [
                p and [_texts(row) for row in ([p.value], p.point, *(p.witness or ()))]
                for p in part.points
            ]
            bounds = _texts((part.cutoff, part.stalled_lower, part.thin_lower))
            parts.append(
                {
                    "layout": fingerprint(part.layout),
                    "bounds": bounds,
                    "points": points,
                    "boxes": None if part.boxes is None else counts,
                    "tiles": part.tiles and _write_tiles(archive, k, part.tiles),
                }
            )
        header = {
            "format": _FORMAT,
            "version": state.version,
            "fingerprint": fingerprint(state.fingerprint),
            "tolerances": _texts(state.tolerances),
            "lower": state.lower.hex(),
            "point": None if state.point is None else _texts(state.point),
            "nodes": state.nodes,
            "parts": parts,
        }
        archive.writestr("header.json", json.dumps(header))


def _write_tiles(archive: zipfile.ZipFile, k: int, saved: Saved) -> dict[str, Any]:
    tables = {"tiles": saved.tiles, "cells": saved.cells}
    for name, table in tables.items():
        archive.writestr(f"{name}-{k}", table.astype("<f8").tobytes())
    columns = {name: table.shape[1] for name, table in tables.items()}
    return {"layout": saved.layout, "lower": float(saved.lower).hex(), "columns": columns}


def _read_tiles(path: str, k: int, header: Any) -> Saved:
    with zipfile.ZipFile(path) as archive:
        tiles, cells = (
            np.frombuffer(archive.read(f"{name}-{k}"), "<f8").reshape(-1, header["columns"][name])
            for name in ("tiles", "cells")
        )
    lower = _numbers([header["lower"]]).item()
    return Saved(str(header["layout"]), lower, tiles.astype(float), cells.astype(float))


def load(path: str) -> State:
    """The whole file is verified first. Its boxes are then read again, a piece at a time."""
    try:
        with zipfile.ZipFile(path) as archive:
            if any(member.file_size > _MAX_MEMBER for member in archive.infolist()):
                raise ValueError
            header = json.loads(archive.read("header.json"))
        if header["format"] != _FORMAT:
            raise ValueError
        if header["version"] not in range(1, VERSION + 1):
            raise InputError(
                f"{path}: the checkpoint has version {header['version']!a:.20}, which this "
                "release does not know"
            )
        parts = [_part(path, k, part) for k, part in enumerate(header["parts"])]
        for part in parts:
            for _ in part.boxes or ():
                pass
        abs_tol, rel_tol, feas_tol = _numbers(header["tolerances"]).tolist()
        point = None if header["point"] is None else _numbers(header["point"])
        lower = _numbers([header["lower"]]).item()
        return State(
            str(header["fingerprint"]),
            (abs_tol, rel_tol, feas_tol),
            lower,
            point,
            int(header["nodes"]),
            parts,
            header["version"],
        )
    except InputError:
        raise
    except (
        OSError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        ValueError,
        TypeError,
        LookupError,
        ArithmeticError,
    ):
        raise InputError(
            f"{path} is damaged, or is not a checkpoint; it was left as it is"
        ) from None


def _part(path: str, k: int, part: Any) -> PartState:
    def candidate(rows: Any) -> Candidate | None:
        if rows is None:
            return None
        value, point, *ends = map(_numbers, rows)
        return Candidate(point, value.item(), (ends[0], ends[1]) if ends else None)

    cutoff, stalled_lower, *thin_lower = _numbers(part["bounds"]).tolist()
    proved, relaxed = map(candidate, part["points"])
    boxes = None if part["boxes"] is None else _Stored(path, k, part["boxes"])
    tiles = _read_tiles(path, k, part["tiles"]) if part.get("tiles") else None
    state = PartState(
        str(part["layout"]), cutoff, stalled_lower, (proved, relaxed), boxes, *thin_lower
    )
    return replace(state, tiles=tiles)


class _Stored:
    def __init__(self, path: str, part: int, counts: list[int]) -> None:
        self._path, self._part, self._counts = path, part, counts

    def __iter__(self) -> Iterator[Boxes]:
        with zipfile.ZipFile(self._path) as archive:
            for k, count in enumerate(self._counts):
                rows = np.frombuffer(archive.read(f"boxes-{self._part}-{k}"), "<f8").reshape(
                    -1, count
                )
                lo, hi = np.split(rows[: -len(_NOTES)].astype(float), 2)
                yield Boxes(lo, hi, dict(zip(_NOTES, rows[-len(_NOTES) :], strict=True)))
