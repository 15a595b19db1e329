"""What the package offers without ROS, as nested dictionaries, and what one description lacks of another."""

import argparse
import ast
import dataclasses
import importlib
import inspect
import math
import pkgutil
from pathlib import Path

import niching_mcl
from niching_mcl.cli import COMMANDS
from niching_mcl.ros.declarations import LOCALIZER_DECLARATIONS, RELOCALIZE_DECLARATIONS, SimulatorParameters

RELEASES = Path(__file__).resolve().parent / "releases"

# What the manual names, by module.
NAMES = {
    "": """Localizer Localizer.update Localizer.set_pose Localizer.search Localizer.request_update
        Localizer.reset_odometry Localizer.set_map Localizer.set_parameters Localizer.close
        Localizer.particles Localizer.weights Localizer.grid Localizer.parameters
        Localizer.odometry Localizer.suggest_path Localizer.path_planner
        Estimate Hypothesis Scan Scan.endpoints OccupancyGrid load_map
        State.LOCALIZED State.AMBIGUOUS State.LOST
        NichingMclError MapError ParameterError PoseError ScanError""",
    ".sim.disturbances": "with_moved_obstacles",
    ".sim.robots": "TURTLEBOT3",
    ".sim.simulation": "Simulation Simulation.run Simulation.step Simulation.follow",
    ".sim.worlds": "warehouse World.symmetric_poses",
    ".core.arrays": "Floats",
    ".core.beams": "Beams.from_scan",
    ".core.clustering": "Clustering.__name__",
    ".core.declarations": "ParameterGroup.from_values parameter",
    ".strategies": "STRATEGIES",
    ".strategies.base": """Context Strategy Strategy.start_at Strategy.start_anywhere Strategy.resume
        Strategy.update""",
    ".strategies.searching": "Searching Searching.select Searching.replace",
    ".strategies.niching": "Niching Niching.select Niching.keep Niching.resample",
}


def lacking(pinned, current, path=""):
    """Each way in which `current` would break a user of `pinned`. Additions are none."""
    if isinstance(pinned, dict) and isinstance(current, dict):
        gone = [f"{path}/{key} is gone" for key in pinned if key not in current]
        kept = (key for key in pinned if key in current)
        return gone + [fault for key in kept for fault in lacking(pinned[key], current[key], f"{path}/{key}")]
    if path.endswith("/minimum"):
        holds = current <= pinned
    elif path.endswith("/maximum"):
        holds = current >= pinned
    elif path.endswith("/required"):
        holds = set(current) <= set(pinned)
    else:
        holds = (type(current), current) == (type(pinned), pinned)
    return [] if holds else [f"{path} was {pinned!r} and is {current!r}"]


def python_names():
    described = {"__all__": dict.fromkeys(niching_mcl.__all__, True)}
    for module, names in NAMES.items():
        for name in names.split():
            described[f"niching_mcl{module}:{name}"] = _object(
                pkgutil.resolve_name(f"niching_mcl{module}:{name}")
            )
    return described


def _object(item):
    if isinstance(item, niching_mcl.State):
        return {"value": item.value}
    if inspect.isclass(item) and issubclass(item, Exception):
        return {"bases": {base.__name__: True for base in item.__mro__}}
    if not (inspect.isroutine(item) or inspect.isclass(item)):
        return {}
    arguments, required = {}, sorted(getattr(item, "__abstractmethods__", ()))
    for position, each in enumerate(inspect.signature(item).parameters.values()):
        arguments[each.name] = {"kind": each.kind.name}
        if each.kind < each.KEYWORD_ONLY:
            arguments[each.name]["position"] = position
        if each.default is not each.empty:
            is_plain = not dataclasses.is_dataclass(each.default)  # whose text would change with a new field
            arguments[each.name]["default"] = repr(each.default) if is_plain else type(each.default).__name__
        elif each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            required.append(each.name)
    return {"arguments": arguments, "required": required}


def parameters():
    def described(item):
        largest = math.nextafter(math.inf, 0)  # JSON has no infinity
        entry = {"default": item.default}
        if type(item.default) in (int, float):
            entry |= {"minimum": max(item.minimum, -largest), "maximum": min(item.maximum, largest)}
        if isinstance(item.default, str):
            entry["choices"] = {text: item.checked(text) for text in (*item.choices, *item.aliases)}
            entry["required"] = ["one of the choices"] * bool(item.choices)
        return entry

    nodes = {
        "localizer": LOCALIZER_DECLARATIONS,
        "simulator": SimulatorParameters.declarations(),
        "relocalize": RELOCALIZE_DECLARATIONS,
    }
    return {node: {name: described(item) for name, item in table.items()} for node, table in nodes.items()}


def commands():
    described = {}
    for name in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"niching_mcl.commands.{name.replace('-', '_')}").add_arguments(parser)
        flags = {flag: _flag(each) for each in parser._actions for flag in each.option_strings}
        positionals = {str(n): _flag(each) for n, each in enumerate(parser._get_positional_actions())}
        described[name] = {
            "arguments": positionals | flags,
            "required": [
                (each.option_strings or ["positional"])[0] for each in parser._actions if each.required
            ],
            "takes_ros_args": {"yes": True} if parser.get_default("ros_args") is not None else {},
        }
    return described


def _flag(action):
    is_all = action.choices and action.default == action.choices
    return {
        "action": type(action).__name__,
        "values": action.nargs,
        "default": "every choice" if is_all else repr(action.default),
        "choices": dict.fromkeys(action.choices or (), True),
    }


def launch_arguments(checkout):
    """From the source, so that no `launch` is needed: each file's table ARGUMENTS, of (default, text)."""
    files = sorted(checkout.glob("launch/*.launch.py"))
    helpers = {*checkout.glob("launch/*.py"), *checkout.glob("niching_mcl/**/launch*.py")}.difference(files)
    shared = {name: value for path in helpers for name, value in _assignments(path).items()}
    described = {}
    for path in files:
        defaults = _defaults("ARGUMENTS", shared | _assignments(path))
        required = [name for name, default in defaults.items() if default is None]
        described[path.name] = {"defaults": defaults, "required": required}
    return described


def _assignments(path):
    statements = (each for each in ast.parse(path.read_bytes()).body if isinstance(each, ast.Assign))
    return {ast.unparse(each.targets[0]): each.value for each in statements}


def _defaults(table, names):
    def resolved(node):
        return (
            names[ast.unparse(node).rpartition(".")[2]]
            if isinstance(node, ast.Name | ast.Attribute)
            else node
        )

    defaults = {}
    for key, value in zip(names[table].keys, names[table].values, strict=True):
        if key is None:  # **another_table
            defaults |= _defaults(ast.unparse(value).rpartition(".")[2], names)
        else:
            default = ast.literal_eval(resolved(resolved(value).elts[0]))
            defaults[key.value] = default.lower() if default in ("True", "False") else default
    return defaults
