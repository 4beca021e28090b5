"""The parameter file that pygwb_pipe leaves beside a job. It alone says which power law the job is for."""

import math
import re
from dataclasses import replace
from pathlib import Path

from calul import text
from calul.config.sources import Source
from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.records.record import DATA, Record

_JOB = re.compile(r"point_estimate_sigma_(?!spectra_alpha)(.+?)(?:_UNWEIGHTED)?\.(?:npz|h5|json)(?:\.(?:gz|bz2|xz))?")
_GPS_RANGE = re.compile(r"(?<!\d)\d{9,10}-\d{9,10}(?!\d)")
_SETTING = re.compile(r"^(alpha|fref|polarization)[ \t]*+[=:][ \t]*+(\S*+)", re.MULTILINE)
LARGEST = 1 << 20


def _tag(name: str) -> str | None:
    """What a job's name shares with its parameter file's: the GPS range, unless the run gave a --file_tag."""
    if match := _JOB.fullmatch(name):
        return match[1]
    return match[0] if "alpha" not in name and (match := _GPS_RANGE.search(name)) else None


def parameter_files(job: Path) -> list[Path]:
    """Beside the job or, if it is a link, beside what it leads to."""
    if _tag(job.name) or job.is_symlink():
        for path in (job, job.resolve()):
            ending = f"_{_tag(path.name)}_final.ini"
            if _tag(path.name) and (
                found := [one for one in path.parent.glob("*_final.ini") if one.name.endswith(ending)]
            ):
                return sorted(found)
    return []


def _read(path: Path) -> tuple[float, float, str]:
    content = text.decode(File.at(path).read(LARGEST, "a parameter file")) or ""
    found = dict(_SETTING.findall(content.lower()))
    alpha, fref = (text.number(found.get(key, "")) for key in ("alpha", "fref"))
    if alpha is None or fref is None or not (math.isfinite(alpha) and 0 < fref < math.inf):
        raise InputError(
            f"{path}: this parameter file gives no alpha and fref for the job beside it. Restore it, or state both: "
            "{file: ..., alpha: ..., fref: ...}."
        )
    return alpha, fref, found.get("polarization", "tensor")


def with_parameters(record: Record, job: File, source: Source) -> Record:
    """The config overrules the parameter file, and a file that records its own alpha needs none."""
    paths = parameter_files(job.path) if job.path and "alpha" not in record.attributes else []
    if not paths or not record.arrays.keys() & DATA[:4]:
        return record
    try:
        found = set(map(_read, paths))
        if len(found) > 1:
            raise record.error(
                f"the parameter files {text.listed([path.name for path in paths])} beside it disagree. Remove the "
                "stale one, or state what the job is for: {file: ..., alpha: ..., fref: ...}."
            )
    except InputError:
        if source.alpha is None:
            raise
        return record
    ((alpha, fref, polarization),) = found
    name, doubts = File.at(paths[0]).basename, record.doubts
    stated = {key: value for key, value in (("alpha", source.alpha), ("fref", source.fref)) if value is not None}
    own = {"alpha": alpha, "fref": fref}
    for key, value in stated.items():
        if not math.isclose(value, own[key], rel_tol=1e-3) and (key == "alpha" or alpha):
            doubts += (f"{name} says {key} = {own[key]:g}, but the config's {value:g} was used. Correct one of them",)
    if polarization != "tensor" and not source.polarization:
        doubts += (
            f"{name} says polarization = {polarization}, which was used. But pygwb_pipe 1.5.1 only records that "
            "setting, and searches for tensor. State which this job is for: {file: ..., polarization: ...}",
        )
    return replace(
        record,
        attributes=own | stated | dict(record.attributes),
        settings={"polarization": polarization, **record.settings},
        parameter_file=None if "alpha" in stated else name,
        doubts=doubts,
    )
