"""The parameter file that pygwb_pipe leaves beside a job. It alone says which power law the job is for."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from calul import text
from calul.config.sources import Source
from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.records.record import ESTIMATE, SPECTRUM, Record

LARGEST_PARAMETER_FILE = 1 << 20
_JOB = re.compile(r"point_estimate_sigma_(?!spectra_alpha)(.+?)(?:_UNWEIGHTED)?\.(?:npz|h5|json)(?:\.(?:gz|bz2|xz))?")
_GPS_RANGE = re.compile(r"(?<!\d)\d{9,10}-\d{9,10}(?!\d)")
_SETTING = re.compile(r"^(alpha|fref|polarization)[ \t]*+[=:][ \t]*+(\S*+)", re.MULTILINE)


class _Parameters(NamedTuple):
    alpha: float
    fref: float
    polarization: str


def with_parameters(record: Record, job: File, source: Source) -> Record:
    """Return the record with the alpha, fref and polarization of the parameter file beside `job`, if there is one.

    The config overrules the parameter file, and a file that records its own alpha needs none.
    """
    paths = parameter_files(job.path) if job.path and "alpha" not in record.attributes else []
    if not paths or not any(map(record.has, (*ESTIMATE, *SPECTRUM))):
        return record
    try:
        parameters = _agreed(paths, record)
    except InputError:
        if source.alpha is None:
            raise
        return record

    file_name = File.at(paths[0]).basename
    in_file = {"alpha": parameters.alpha, "fref": parameters.fref}
    in_config = {key: getattr(source, key) for key in in_file if getattr(source, key) is not None}
    warnings = list(record.warnings)
    for key, value in in_config.items():
        matters = key == "alpha" or parameters.alpha != 0
        if matters and not math.isclose(value, in_file[key], rel_tol=1e-3):
            warnings.append(
                f"{file_name} says {key} = {in_file[key]:g}, but the config's {value:g} was used. Correct one of them"
            )
    if parameters.polarization != "tensor" and not source.polarization:
        warnings.append(
            f"{file_name} says polarization = {parameters.polarization}, which was used. But pygwb_pipe 1.5.1 only "
            "records that setting, and searches for tensor. State which this job is for: {file: ..., polarization: ...}"
        )
    return replace(
        record,
        attributes=in_file | in_config | dict(record.attributes),
        settings={"polarization": parameters.polarization, **record.settings},
        parameter_file=None if "alpha" in in_config else file_name,
        warnings=tuple(warnings),
    )


def parameter_files(job: Path) -> list[Path]:
    """Return the parameter files with the job's tag: those beside it or, if it is a link, beside what it leads to."""
    for path in (job, job.resolve()):
        tag = _tag(path.name)
        candidates = path.parent.glob("*_final.ini") if tag else ()
        paths = sorted(candidate for candidate in candidates if candidate.name.endswith(f"_{tag}_final.ini"))
        if paths:
            return paths
    return []


def _tag(name: str) -> str | None:
    """Return what a job's name shares with its parameter file's: the GPS range, unless the run gave a --file_tag."""
    as_job = _JOB.fullmatch(name)
    if as_job:
        return as_job[1]
    gps_range = _GPS_RANGE.search(name)
    return gps_range[0] if gps_range and "alpha" not in name else None


def _agreed(paths: list[Path], record: Record) -> _Parameters:
    versions = set(map(_read, paths))
    if len(versions) > 1:
        raise record.error(
            f"the parameter files {text.listed([path.name for path in paths])} beside it disagree. Remove the "
            "stale one, or state what the job is for: {file: ..., alpha: ..., fref: ...}."
        )
    return versions.pop()


def _read(path: Path) -> _Parameters:
    content = text.decode(File.at(path).read(LARGEST_PARAMETER_FILE, "a parameter file")) or ""
    settings = dict(_SETTING.findall(content.lower()))
    alpha = text.number(settings.get("alpha", ""))
    fref = text.number(settings.get("fref", ""))
    if alpha is None or fref is None or not (math.isfinite(alpha) and 0 < fref < math.inf):
        raise InputError(
            f"{path}: this parameter file gives no alpha and fref for the job beside it. Restore it, or state both: "
            "{file: ..., alpha: ..., fref: ...}."
        )
    return _Parameters(alpha, fref, settings.get("polarization", "tensor"))
