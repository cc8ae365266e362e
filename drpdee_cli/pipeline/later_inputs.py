"""What a result depends on that the first release did not record. Its results are held only to the units."""

from pathlib import Path

from drpdee_cli.case.case import Case
from drpdee_cli.case.outside import OutsideModel
from drpdee_cli.formats.units import size_of
from drpdee_cli.models.python.imports import local_modules

FIRST_RELEASE = "0.1.0"


def imported_modules(case: Case, sections: tuple[str, ...]) -> dict[str, Path]:
    """The local modules of the Python files that a stage with these sections runs, by a name that survives a move."""
    files = [case.model.file] if case.model.type == "python" else []
    if "identify" in sections:
        files += [given.file for given in case.identify.given.values()]
    if "optimize" in sections and case.optimize and case.optimize.minimize.file:
        files.append(case.optimize.minimize.file)
    return {
        f"{module.relative_to(file.parent).as_posix()} (imported by {file.name})": module
        for file in files
        for module in local_modules(file)
        if module.is_relative_to(file.parent)
    }


def converted_units(case: Case) -> list[str]:
    """An outside model's responses whose `unit` the first release took as a label, though the model stated its own."""
    model = case.model
    if not (isinstance(model, OutsideModel) and "unit" in model.model_fields_set and (own := size_of(model.unit))):
        return []
    sizes = {name: size_of(response.unit) for name, response in case.responses.items() if response.unit}
    return [name for name, size in sizes.items() if size and size.size != own.size]


def respelt_parameters(case: Case) -> list[str]:
    """A solver's whole parameters that are filled in with a decimal point, where the first release gave none."""
    if case.model.type != "external":
        return []
    return case.model.with_decimal_point(case.origin.data["model"].get("parameters"), filled_in=True)
