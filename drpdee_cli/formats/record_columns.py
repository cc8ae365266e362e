"""A record from a table whose columns are different things: times, sample numbers and components."""

import re

import numpy as np

from drpdee_cli.errors import InputError
from drpdee_cli.formats.channels import Channel, choose
from drpdee_cli.formats.record_heading import Heading, unit_in_label
from drpdee_cli.formats.tables import NumberTable, bare_name
from drpdee_cli.formats.times import counts_up, mostly_rises, require_forward, require_no_gap
from drpdee_cli.formats.units import bracketed, folded, motion_unit

_ACCELERATION = re.compile(r"\b(?:acc|ace|beschl|ivme|ag?\b)|加速度")
_NOT_ACCELERATIONS = {
    "a velocity": re.compile(r"\b(?:vel(?:o\w*)?|geschw\w*|vitesse|speed)\d*\b|(?<!加)速度"),
    "a displacement": re.compile(
        r"\b(?:disp(?:l\w*)?|d[eé]s?plac\w*|desplaz\w*|verschiebung|spostamento)\d*\b|変位|位移"
    ),
}
_QUALIFIER = re.compile(r"ground|base|rel\w*|abs\w*|hor\w*|\w*corrected|filtered|series|history|time|data|[\W\d]+")
_SPECTRAL_AXIS = re.compile(
    r"(?:natural )?(?:per[ií]od[eo]?s?|période|freq\w*|tn)(?: [tf])?(?:[ /,]+(?:in )?(?:s|sec|hz|rad/s))?"
)
_SPECTRAL_VALUE = re.compile(r"(?:p?s_?[avd]|sae|spectral|pseudo)\b.*")
_DIRECTION = re.compile(
    r"(?:a|acc\w*?)?[ _]?(?:n-?s|e-?w|u-?d|[xyzneuvlt]|h[12]?|[hb][nlgh][enz123]|up|north|east|vert\w*|long\w*|tran\w*"
    r"|(?:ch|chan|channel|comp|component)[ _]?\d+|[ns]\d\d[ew])[12]?"
)


def names_acceleration(name: str) -> bool:
    """Whether a column of this name is an acceleration."""
    return bool(_ACCELERATION.search(bare_name(name).replace("_", " ")))


def names_component(labels: tuple[str, ...]) -> bool:
    """Whether one of the labels above a column is a direction, a channel or a quantity of motion."""
    return any(
        _DIRECTION.fullmatch(bare_name(label)) or names_acceleration(label) or _other_quantity(label)
        for label in labels
    )


def read_columns(table: NumberTable, heading: Heading, step: float | None, component: int | str | None) -> Channel:
    """The chosen component. `step` is the heading's or the case's, which a column of sample numbers needs."""
    _refuse_spectrum(table)
    time, counter, columns = _roles(table)
    if counter is not None and time is None and step is None:
        raise InputError(
            f"{table.path}: column {table.numbers[counter]} counts the samples, and is no time. "
            "Add excitation.step to the case, in seconds."
        )
    if not columns:
        raise InputError(f"{table.path}: holds times but no accelerations. Save both columns.")
    names = [table.labels[column][-1] if table.labels[column] else "" for column in columns]
    names = [name if names_component((name,)) else table.names[one] for name, one in zip(names, columns, strict=True)]
    if heading.names:
        if len(heading.names) != len(columns):
            raise InputError(f"{table.path}: has {len(columns)} columns for {len(heading.names)} components. Fetch it.")
        names = list(heading.names)
    place = _only_acceleration(table, columns) if component is None else None
    place = choose(table.path, names, component) if place is None else place
    column = columns[place]
    refuse_other_quantity(table, column)
    table.require_finite([column])
    times = None if time is None else table.seconds(time)
    if times is not None:
        require_forward(times, table.place)
        require_no_gap(times, table.place)
    unit = unit_in_label(table.path, table.labels[column])
    return Channel(table.values[:, column], unit, times=times, name=names[place])


def refuse_other_quantity(table: NumberTable, column: int) -> None:
    """Refuse a column whose name says that it is no acceleration."""
    if quantity := _other_quantity(table.names[column]):
        raise InputError(
            f"{table.path}: column {table.numbers[column]}, {table.names[column]!r}, is {quantity}, not an "
            "acceleration. Use the acceleration's file or column."
        )


def _other_quantity(name: str) -> str | None:
    if names_acceleration(name):
        return None
    for quantity, pattern in _NOT_ACCELERATIONS.items():
        rest, found = pattern.subn(" ", bare_name(name).replace("_", " "))
        # With other words it is a title, such as "Velocity pulse".
        if found and all(
            _QUALIFIER.fullmatch(word) or _DIRECTION.fullmatch(word) or motion_unit(word) for word in rest.split()
        ):
            return quantity
    return None


def _refuse_spectrum(table: NumberTable) -> None:
    # The nearest label only: between spaces, a title's words may pass for labels too.
    names = [labels[-1] if len(labels) == 1 else " ".join(labels[-2:]) for labels in table.labels]
    axis, *others = (bare_name(name).replace("_", " ") for name in names)
    if re.search(r"\btime", axis) or any(re.match(r"\d+(?:\.\d+)? ?hz", name) for name in others):
        return
    in_hertz = "hz" in bracketed(folded(names[0]))
    if in_hertz or _SPECTRAL_AXIS.fullmatch(axis) or any(map(_SPECTRAL_VALUE.fullmatch, others)):
        raise InputError(
            f"{table.path}: its columns ({', '.join(names[:2])}) are those of a response spectrum or another "
            "spectrum, not of a record. Give accelerations against time."
        )


def _roles(table: NumberTable) -> tuple[int | None, int | None, list[int]]:
    """The column of times, the column of sample numbers, and the components."""
    values, time = table.values, table.time_column()
    columns = [column for column in range(values.shape[1]) if not np.isnan(values[:, column]).all() or column < 2]
    counter = next((column for column in columns[:2] if column != time and counts_up(values[:, column])), None)
    # A record can rise by ones too, so only a column that comes first, or has another after it, counts the samples.
    if counter is not None and (counter == columns[-1] or (counter and time is None)):
        counter = None
    columns = [column for column in columns if column != counter]
    if time is None and (counter is None or len(columns) > 1):
        time = next((column for column in columns[:2] if mostly_rises(values[:, column])), None)
    if time is None and counter is None and len(columns) == 2 and not any(table.names) and values[:, 0].min() >= 0:
        time = 0  # not rising, which is reported with its line
    others = [column for column in columns if column != time]
    if time is not None and len(others) > 1:  # records pasted side by side bring their own times
        others = [column for column in others if not np.array_equal(values[:, column], values[:, time])]
    return time, counter, others


def _only_acceleration(table: NumberTable, columns: list[int]) -> int | None:
    """The place of the one column that can be the acceleration, if the names leave only one."""
    names = [table.names[column] for column in columns]
    possible = [place for place, name in enumerate(names) if names_acceleration(name)]
    if not possible:
        possible = [
            place for place, name in enumerate(names) if not _other_quantity(name) and not _has_other_unit(name)
        ]
    return possible[0] if len(possible) == 1 else None


def _has_other_unit(name: str) -> bool:
    return any(unit.order < 2 for unit in map(motion_unit, bracketed(name)) if unit)
