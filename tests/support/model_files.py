"""Writes small .nl and OSiL files. Their variables are v0, v1 and so on, with the integers last."""


def nl_file(folder, objective, bounds, integers=0, zeros=(), logical=(), more=""):
    """Expressions are the format's own words, between spaces. `zeros` have to equal zero.

    `more` is the text of further segments.
    """
    count = len(bounds)
    header = [
        "g3 1 1 0",
        f"{count} {len(zeros)} 1 0 {len(zeros)} {len(logical)}",
        f"{len(zeros)} 1",
        "0 0",
        f"{count} {count} {count}",
        "0 0 0 1",
        f"0 0 {integers} 0 0",
        "0 0",
        "0 0",
        "0 0 0 0 0",
    ]
    lines = [*header, "O0 0", *objective.split()]
    for letter, rows in (("C", zeros), ("L", logical)):
        for k, row in enumerate(rows):
            lines += [f"{letter}{k}", *row.split()]
    lines += ["r", *["4 0"] * len(zeros), "b", *(f"0 {lo} {hi}" for lo, hi in bounds)]
    (path := folder / "model.nl").write_text("\n".join(lines) + "\n" + more)
    return path


def osil_file(folder, objective, bounds, integers=0, more=""):
    kinds = "C" * (len(bounds) - integers) + "I" * integers
    variables = "".join(
        f'<var lb="{lo}" ub="{hi}" type="{kind}"/>'
        for (lo, hi), kind in zip(bounds, kinds, strict=True)
    )
    (path := folder / "model.osil").write_text(
        f"<osil><instanceData><variables>{variables}</variables><objectives><obj/></objectives>"
        f'<nonlinearExpressions><nl idx="-1">{objective}</nl></nonlinearExpressions>'
        f"{more}</instanceData></osil>"
    )
    return path
