"""Load a study's config, refusing it with every fault at once."""

from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from neflow.config.names import name_faults
from neflow.config.parse import KeyPath, parse_config
from neflow.config.schema import Fault, merge, schema_faults, study_schema
from neflow.core.errors import InputError, NeflowError
from neflow.locations import CONFIG_FILE
from neflow.workflow.plan import INPUT_KEYS, chosen_drivers, runs_every_group, unsupported_drivers

DEFAULT_SEED = 1
_STAGES_WITH_SETTINGS = ("survival", "demography", "ld", "abc", "reconcile")


def _settings_faults(key: KeyPath, population: Mapping[str, Any]) -> Iterator[Fault]:
    """What a schema cannot see, such as a misspelt model. It should not wait for its stage."""
    given: list[KeyPath] = [(stage,) for stage in _STAGES_WITH_SETTINGS if stage in population]
    given += [("drivers", driver) for driver in chosen_drivers(population) if driver != "density"]
    for place in given:
        stage = place[-1]
        # Imported only if used, as some bring in pandas.
        read_settings = getattr(import_module(f"neflow.config.{stage}"), f"{stage}_settings")
        try:
            read_settings(population)
        except NeflowError as error:
            yield Fault((*key, *place), "cannot be used", str(error))


def _population_faults(name: str, population: Mapping[str, Any]) -> Iterator[Fault]:
    key = ("populations", name)
    inputs = [input_key for input_key in INPUT_KEYS if input_key in population]
    if not inputs:
        yield Fault(key, "names no data", f"Give at least one of: {', '.join(INPUT_KEYS)}.")
    if runs_every_group(population) and len(inputs) > 1:
        yield Fault(
            (*key, "genotypes", "group"),
            "is `all`, but the population's other files cannot describe every group",
            "Keep `group: all` in an entry that has only genotypes, or name one group here.",
        )
    if "life_table" in population and "individuals" in population:
        yield Fault(
            (*key, "life_table"),
            "stands beside `individuals`, and both would give the vital rates",
            "To compare the two, give the life table a population entry of its own.",
        )
    yield from _settings_faults(key, population)
    for driver, missing in unsupported_drivers(population).items():
        yield Fault((*key, "drivers", driver), f"needs {missing}", "Add that, or remove this key.")


def _blame_indentation(fault: Fault) -> Fault:
    """A population's key that is indented too little reads as another population."""
    place = fault.key[:2]
    known = study_schema()["$defs"]["population"]["properties"]
    if len(place) == 2 and place[0] == "populations" and place[1] in known:
        return Fault(place, "is read as a population's name", "Indent it under its population.")
    return fault


def _faults(config: Mapping[str, Any]) -> list[Fault]:
    if faults := schema_faults(config):
        return list(dict.fromkeys(map(_blame_indentation, faults)))
    populations = config["populations"]
    faults = list(name_faults(populations))
    for name, population in populations.items():
        faults += _population_faults(name, population)
    return faults


def _message(fault: Fault, places: Mapping[KeyPath, tuple[Path, int]], default: Path) -> str:
    # A key that came through an alias or from the command line has no row; its parent may.
    parents = (fault.key[:depth] for depth in range(len(fault.key), 0, -1))
    path, row = next((places[key] for key in parents if key in places), (default, None))
    shown = ".".join(part if isinstance(part, str) else str(part + 1) for part in fault.key)
    subject = f"`{shown}`" if shown else "the config"
    return str(InputError(path, f"{subject} {fault.cause}", fault.remedy, row))


def load_config(
    root: Path, files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The study's config. `files` replace config/config.yaml; they are never merged into it."""
    config: dict[str, Any] = {"seed": DEFAULT_SEED}
    places: dict[KeyPath, tuple[Path, int]] = {}
    for path in files or [root / CONFIG_FILE]:
        settings, rows = parse_config(path)
        config = merge(config, settings)
        places |= {key: (path, row) for key, row in rows.items()}
    config = merge(config, overrides or {})
    if faults := _faults(config):
        raise NeflowError("\n".join(_message(fault, places, path) for fault in faults))
    return config
