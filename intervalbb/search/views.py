"""What untrusted code gets to see of the boxes."""

import numpy as np

from contractors.arithmetic.boxes import Boxes


def read_only(boxes: Boxes) -> Boxes:
    """The same arrays, locked: a heuristic or a strategy that writes to one raises an error."""

    def locked(array: np.ndarray) -> np.ndarray:
        view = array.view()
        view.flags.writeable = False
        return view

    notes = {name: locked(note) for name, note in boxes.notes.items()}
    return Boxes(locked(boxes.lo), locked(boxes.hi), notes)
