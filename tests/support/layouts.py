"""Random curves, written the way that people and instruments write them."""

import numpy as np
import pandas as pd

ID_NAMES = ["id", "Subject", "patient", "mouse", "Well", "animal", "plot", "sample_name", "who"]
TIME_NAMES = ["time", "Time [s]", "day", "age_years", "obstime", "week", "x", "pct", "nm", "cyc"]
VALUE_NAMES = ["value", "response", "height", "OD600", "conc", "signal", "y"]
PREAMBLES = [
    [["Exported data"], []],
    [["# a note"]],
    [["Device", "reader 3"], ["Wavelength", "600", "nm"], ["Date", "2024-03-05"], []],
    [["Operator", "nobody"], ["Plate", "7"]],
]
FOOTERS = [
    [[], ["End Time", "2024-03-05 14:10:00"]],
    [["End of data"]],
    [[], ["Rows", "40"], ["Checked by", "nobody"]],
    [[], ["Notes: two runs were repeated"]],
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def curves(rng):
    """Ids, times, and values (curves, times) with a gap or two."""
    count, points = rng.integers(3, 25), rng.integers(7, 32)
    times = pick(
        rng,
        [
            np.arange(points) + rng.integers(2),
            np.arange(points) * pick(rng, [0.25, 5, 600]),
            np.cumsum(rng.choice([0.5, 1, 2, 3], points)),
            np.arange(points) - points,
            700 - 10 * np.arange(points),
        ],
    )
    stage = (times - times.min()) / np.ptp(times) + rng.normal(0, 0.06, (count, 1))
    shape = pick(
        rng,
        [
            np.exp(-(((stage - 0.5) / 0.22) ** 2)),
            np.tanh(5 * stage - 2.5),
            np.sin(5 * stage),
            stage**3,
        ],
    )
    noisy = shape * rng.normal(1, 0.2, (count, 1)) + rng.normal(0, rng.uniform(0, 0.1), shape.shape)
    values = (pick(rng, [0, 50]) + pick(rng, [1, 30]) * noisy).round(3)
    if rng.random() < 0.3:
        values[rng.integers(1, count), rng.integers(1, points)] = np.nan
    stem = pick(rng, ["", "", "10", "S", "F", "boy0", "subject ", "Zoë"])
    return [f"{stem}{k + 1}" for k in range(count)], times * 1.0, values


def _long(rng, ids, times, values, names):
    count, points = values.shape
    each = {
        "sex": rng.choice(["f", "m"], count),
        pick(rng, ["age", "Time", "weight"]): rng.uniform(20, 60, count).round(1),
        "batch": rng.integers(1, 4, count),
    }
    own = [np.repeat(ids, points), np.tile(times, count), values.ravel()]
    table = pd.DataFrame(dict(zip(names, own, strict=True)))
    for name, cells in each.items():
        if rng.random() < 0.3:
            table[name] = np.repeat(cells, points)
    if rng.random() < 0.15 and np.ptp(np.diff(times)):
        table["visit"] = np.tile(np.arange(1, points + 1), count)
    order = pick(rng, [table.index, table.index, table[names[1]].argsort(kind="stable")])
    table = table.iloc[rng.permutation(order) if rng.random() < 0.15 else order]
    if rng.random() < 0.3:
        table = table[list(rng.permutation(table.columns))]
    if rng.random() < 0.3 and (counter := pick(rng, ["index", "", "row", "id"])) not in table:
        table.insert(0, counter, np.arange(len(table)) + rng.integers(2))
    return [list(table.columns), *table.to_numpy(object).tolist()]


def _columns(rng, ids, times, values, names):
    lines = [[names[1], *times], *([name, *row] for name, row in zip(ids, values, strict=True))]
    if rng.random() < 0.15:
        lines.insert(1, ["Temp. [°C]", *rng.normal(30, 0.1, times.size).round(1)])
    if rng.random() < 0.25 and set(np.diff(times)) != {1}:
        lines.insert(0, [pick(rng, ["Frame", "Cycle Nr.", ""]), *range(1, times.size + 1)])
    rows = list(map(list, zip(*lines, strict=True)))
    if rng.random() < 0.15:
        rows.insert(1, ["(s)"] + ["mm"] * (len(lines) - 1))
    return rows


def _wide(rng, ids, times, values, names):
    prefix = pick(rng, ["", "", "t", "day_", "week "])
    rows = [[names[0], *(f"{prefix}{time:g}" for time in times)]]
    rows += [[name, *row] for name, row in zip(ids, values, strict=True)]
    if rng.random() < 0.15:
        rows[0][1:] = [f"visit{k + 1}" for k in range(times.size)]
        rows.insert(1, [pick(rng, ["day", "Time [s]"]), *times])
    elif rng.random() < 0.3:
        for row, cell in zip(rows, ["group", *rng.choice(["a", "b"], len(ids))], strict=True):
            row.insert(1, cell)
    elif rng.random() < 0.2:
        rows.append(["Mean", *np.nanmean(values, axis=0).round(3)])
    return rows


def written(seed):
    """A file's text, and the table that it holds."""
    rng = np.random.default_rng(seed)
    ids, times, values = curves(rng)
    names = [pick(rng, own) for own in (ID_NAMES, TIME_NAMES, VALUE_NAMES)]
    layout = pick(rng, [_long, _long, _columns, _wide])
    rows = layout(rng, ids, times, values, names)
    if layout is _long and len(rows[0]) == 3 and rng.random() < 0.2:
        rows = rows[1:]
    else:
        title = [["Study of growth", *(f"note {'abc'[k % 3]}" for k in range(len(rows[0]) - 1))]]
        rows = pick(rng, [[], [], [], title, *PREAMBLES]) + rows
    rows += pick(rng, [[], [], [], *FOOTERS])
    separator, mark = pick(rng, [(",", "."), (";", ","), ("\t", ".")])
    gap, width = pick(rng, ["", "NA"]), max(map(len, rows)) * (rng.random() < 0.5)

    def text(cell):
        if isinstance(cell, str):
            return cell
        return gap if np.isnan(cell) else f"{cell:.10g}".replace(".", mark)

    lines = [separator.join([*map(text, row), *[""] * (width - len(row))]) for row in rows]
    table = pd.DataFrame(values, pd.Index(ids, name="id"), pd.Index(times, name="time"))
    return "\n".join(lines) + "\n", table.stack().rename("value").reset_index()


def outcome(read, path, seed):
    """ "right", "asked", or the table that was misread; with or without a warning."""
    text, wanted = written(seed)
    path.write_text(text)
    try:
        found = read(path)
    except ValueError:
        return "asked"
    found, wanted = (
        table.dropna().sort_values(["id", "time"]).to_numpy(object).tolist()
        for table in (found, wanted)
    )
    return "right" if found == wanted else "misread"
