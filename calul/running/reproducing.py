"""From a stored result back to a config and the files that give it again."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from calul import text
from calul.config import from_yaml, loading
from calul.config.resolved import to_yaml
from calul.config.schema import Config
from calul.config.tree import Node, with_node
from calul.config.values import Value
from calul.errors import InputError
from calul.files.digests import Digest, Finder
from calul.files.reading import File
from calul.kinds.registry import KINDS
from calul.reports.rows import on_one_line
from calul.results import provenance, releases
from calul.results.result import Result

PIPE = "-"
"""The recorded name of what came through a pipe."""


def _without_pipes(node: Node) -> Node:
    """Return the tree with each `-` spelled as a file of that name, so that loading it reads no standard input."""
    if isinstance(node.value, dict):
        return replace(node, value={key: _without_pipes(child) for key, child in node.value.items()})
    if isinstance(node.value, list):
        return replace(node, value=list(map(_without_pipes, node.value)))
    return replace(node, value=f"./{PIPE}") if node.value == PIPE else node


def stored_config(name: str, result: Result) -> Config:
    """Return the config that the user gave. A bound that calul chose is left for it to choose again.

    Each file's `name` is the one that the result records. Under `limit_on`, the result's `prior` is only a copy of the
    limited parameter's.
    """
    where = f"the config in {name}"
    root = _without_pipes(from_yaml.from_file(File(where, None, result.config.encode())))
    absent = Node(None, where, Path())
    if Value(root)["signal"]["limit_on"]:
        root = with_node(root, ["prior"], absent)
    elif releases.prior_max_chosen(result):
        root = with_node(root, ["prior", "max"], absent)
    return loading.build(Value(root), name, None, "-", KINDS)


def _as_yaml(config: Config, paths: Mapping[str, str]) -> str:
    """Return the config with these paths for its files. The others keep their recorded names."""

    def placed(file: File) -> File:
        path = paths.get(file.name, file.name)
        return replace(file, recorded_as=f"./{PIPE}" if path == PIPE else path)

    return to_yaml(config.with_files(placed), has_prior=not config.signal.limited())


def limits_of_release(result: Result) -> str | None:
    """Say what cannot be known of a result without digests, or return None if it has them."""
    if provenance.has_digests(result):
        return None
    return (
        f"calul {result.calul_version} recorded only the base names of the config's files. So they are found by name, "
        "and nothing shows that they, or the parameter files and linked files beside them, are the ones that it read"
    )


def _namesake_problem(config: Config, result: Result) -> str | None:
    """An earlier release stored `HL/spectrum.dat` and `HV/spectrum.dat` under one name."""
    names = [file.name for source in config.sources for file in source.files]
    repeated = sorted({name for name in names if names.count(name) > 1})
    if not repeated or provenance.has_digests(result):
        return None
    return (
        f"several inputs are called {text.listed(repeated)}, and calul {result.calul_version} did not record whether "
        "those were one file or which was which"
    )


def _found_by_name(name: str, finder: Finder) -> Path:
    """Return the one file of that name, or raise an `InputError` that says why there is none."""
    paths = list({path.resolve(): path for path in reversed(finder.named(name))}.values())
    if len(paths) > 1:
        raise InputError(f"{name} could be {text.listed([str(path) for path in paths[:4]], 'or')}")
    if not paths:
        raise InputError(f"{name} is missing")
    return paths[0]


def _found_by_digest(name: str, wanted: Digest, finder: Finder, may_be_renamed: bool) -> Path:
    """Return a file with those bytes, or raise an `InputError` that says why there is none."""
    path = finder.namesake(name, wanted)
    if not path and (may_be_renamed or Path(name).name == PIPE):
        path = finder.under_any_name(wanted)
    if path:
        return path
    described = "the input from a pipe" if name == PIPE else name
    namesakes = finder.named(name)
    state = f"is missing or has changed ({namesakes[0]} has other bytes" if namesakes else "is missing (no file has it"
    raise InputError(f"{described}, of {wanted.size:,} bytes and SHA-256 {wanted.sha256[:12]}..., {state})")


def locate(config: Config, result: Result, finder: Finder, may_be_renamed: bool) -> tuple[dict[str, Path], list[str]]:
    """Return where the result's files lie now, by their recorded names; and a clause on each that was not found."""
    digests = provenance.stored_files(result)
    names = digests if provenance.has_digests(result) else dict.fromkeys(file.name for file in config.files)
    paths = {}
    problems = []
    for name in names:
        try:
            if name in digests:
                paths[name] = _found_by_digest(name, digests[name], finder, may_be_renamed)
            else:
                paths[name] = _found_by_name(name, finder)
        except InputError as error:
            problems.append(str(error))
    return paths, problems


def config_text(name: str, result: Result, finder: Finder) -> tuple[str, list[str]]:
    """Return a config that gives the result again, with its files' digests in comments; and notes for the user.

    A file that lies under its recorded name in the working directory keeps that name, as does one that is not found.
    Any other gets its absolute path.
    """
    config = stored_config(name, result)
    paths, problems = locate(config, result, finder, may_be_renamed=False)
    moved = {name: str(path.absolute()) for name, path in paths.items() if path.absolute() != Path(name).absolute()}
    caveats = [caveat for caveat in (limits_of_release(result), _namesake_problem(config, result)) if caveat]
    comments = [f"Gives again a result of calul {result.calul_version}.", *(f"Note: {caveat}." for caveat in caveats)]
    digests = provenance.stored_files(result)
    if digests:
        comments += ["These files were read, by SHA-256:", *(f"{one.sha256}  {name}" for name, one in digests.items())]
    notes = [*caveats, *(f"{problem}. Correct its path in the config, or give --data" for problem in problems)]
    return "".join(f"# {on_one_line(comment)}\n" for comment in comments) + _as_yaml(config, moved), notes


def explain_missing(name: str, config: Config, result: Result, problems: list[str]) -> InputError:
    """Return the error for a result whose files were not all found."""
    causes = [*problems, _namesake_problem(config, result), limits_of_release(result)]
    return InputError(
        f"{name}: cannot be verified: {'; '.join(filter(None, causes))}. Name the directory of the original files with "
        "--data, or run the config from `calul show --config` and `diff` the results."
    )


def stage(config: Config, paths: Mapping[str, Path], scratch: Path) -> Path:
    """Lay the files out under their recorded names inside `scratch`, as links; and return the config beside them."""
    steps_up = max((Path(name).parts.count("..") for name in paths), default=0)
    directory = scratch.joinpath(*["run"] * (steps_up + 1))
    directory.mkdir(parents=True)
    for name, path in paths.items():
        link = Path(os.path.normpath(directory / name))
        if Path(name).is_absolute() or any(parent.is_symlink() for parent in link.parents if scratch in parent.parents):
            raise InputError(f"{config.name}: this result is damaged (it names the file {name}). Run its config again.")
        link.parent.mkdir(parents=True, exist_ok=True)
        try:
            link.symlink_to(path.absolute())
        except FileExistsError:
            continue
        except OSError:  # Windows allows links only to some users.
            shutil.copyfile(path, link)
    config_path = directory / f"{scratch.name}.yaml"
    with config_path.open("x", encoding="utf-8") as stream:
        stream.write(_as_yaml(config, {}))
    return config_path
