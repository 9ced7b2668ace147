"""``koilib fpp``: false positive probabilities for a table of candidates."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from koilib.cli import fpp_files
from koilib.cli.commands import chosen_jobs, report
from koilib.core.errors import InputError, suggestion
from koilib.datasets.fpp_populations import POPULATIONS
from koilib.fpp.candidate import Candidate
from koilib.fpp.scenarios import SCENARIOS
from koilib.fpp.synthesis import DRAWS, LEAST_DRAWS
from koilib.readers.hashes import file_hash
from koilib.readers.identifiers import planet_key
from koilib.readers.surveys import candidates as reader
from koilib.readers.tables.column_maps import chosen_by_flag
from koilib.readers.tables.formats import read_table, source_hash
from koilib.readers.tables.table import Table
from koilib.runs.loading import fpps
from koilib.runs.loading.signals import with_posteriors
from koilib.runs.parallel import available_cores, check_jobs
from koilib.runs.parameters.model import Parameters
from koilib.runs.storing import provenance
from koilib.runs.storing.outputs import OutputFolder, safe_name, to_csv, to_json

LIMITS = (
    "These FPPs are for populations in the Kepler field. They do not validate a planet; "
    "for that, use TRICERATOPS."
)
_UNVETTED = (
    "planets.csv keeps every row and column. Before estimating from it, see that known false "
    "positives are marked or removed: one false alarm can have a low FPP and a huge weight."
)
_MOST_DRAWS = 1_000_000


def _line(entry: dict[str, Any], width: int) -> str:
    name = "".join(c if c.isprintable() else " " for c in entry["name"]).ljust(width)
    if entry["reason"]:
        return f"{name}  no FPP: {entry['reason']}"
    likeliest = SCENARIOS[max(entry["scenarios"], key=entry["scenarios"].get)]
    return (
        f"{name}  {entry['fpp']:8.3g}  {entry['fpp_error']:8.1g}  {entry['fpp_prior']:9.2g}  "
        f"{likeliest.lower()}{' (see the warnings)' if entry['warnings'] else ''}"
    )


def _rows(names: list[str], catalogue: reader.Catalogue, flag: str) -> list[int]:
    where = reader.row_numbers(catalogue)
    for name in names:
        if planet_key(name) not in where:
            hint = suggestion(name, where)[:200]
            raise InputError(f"{flag} names {name}, which is not among the candidates. {hint}")
    return list(dict.fromkeys(where[planet_key(name)] for name in names))


def _would_shrink(folder: OutputFolder, names: list[str]) -> bool:
    """Tell whether a folder has the FPPs of candidates other than these."""
    earlier = json.loads(folder.read("fpp.json") or "{}").get("candidates", ())
    return any(candidate["name"] not in names for candidate in earlier)


def _settings(arguments: Namespace) -> dict[str, Any]:
    """Return the checked options that the FPPs depend on."""
    seed = Parameters.model_fields["seed"].default if arguments.seed is None else arguments.seed
    draws = DRAWS if arguments.draws is None else arguments.draws
    if seed < 0:
        raise InputError(f"--seed is {seed}; it must be 0 or more.")
    if not LEAST_DRAWS <= draws <= _MOST_DRAWS:
        raise InputError(f"--draws is {draws}; it must be from {LEAST_DRAWS} to {_MOST_DRAWS:,}.")
    return {
        "file": str(arguments.file.absolute()),
        "posteriors": arguments.posteriors and str(arguments.posteriors.absolute()),
        "only": arguments.only,
        "columns": arguments.columns,
        "seed": seed,
        "draws": draws,
    }


def _read(arguments: Namespace) -> tuple[Table, reader.Catalogue, list[Path]]:
    """Return the table, its candidates, and the files of the posteriors that they took."""
    table = read_table(arguments.file, reader.SCHEMA.mapped("", chosen_by_flag(arguments.columns)))
    table.require(*(["name"] if arguments.posteriors else ["period", "depth", "duration"]))
    table.check_unique("name", planet_key)
    catalogue = reader.to_catalogue(table)
    if not arguments.posteriors:
        return table, catalogue, []
    catalogue.candidates[:], used = with_posteriors(catalogue.candidates, arguments.posteriors)
    if not used:
        raise InputError(
            f"{arguments.posteriors} holds no posterior of any of these candidates. Fit "
            "again with --name."
        )
    table.notes.append(f"{len(used):,} candidates take their shapes from fitted posteriors.")
    return table, catalogue, used


def _file_names(folder: OutputFolder, table: Table, names: list[str]) -> tuple[str, str]:
    """Return the names of the record and the table. A few candidates never replace many."""
    record, listing = "fpp.json", "planets.csv"
    if len(names) < len(table):
        if _would_shrink(folder, names):
            record, listing = "fpp_only.json", "planets_only.csv"
            table.notes.append("fpp.json and planets.csv there have others, and are kept.")
        table.warnings.append(f"{listing} has only {len(names):,} of {len(table):,} candidates.")
    return record, listing


def _figure(candidate: Candidate, settings: dict[str, Any], record: str) -> bytes:
    from koilib import plots

    plots.use_style()
    whole = fpps.synthesize_one(candidate, settings["seed"], settings["draws"], keep=True)
    return plots.to_png(plots.scenario_figure(whole), f"Recorded in {record}.")


def _print(entries: list[dict[str, Any]]) -> None:
    width = max(4, *(len(entry["name"]) for entry in entries))
    print(f"{'name':{width}}  {'fpp':>8}  {'error':>8}  fpp_prior  likeliest")
    print("\n".join(_line(entry, width) for entry in entries))


def fpp(arguments: Namespace) -> int:
    """Print each candidate's FPP, and write the files if asked. Exit with 2 if none has one."""
    settings = _settings(arguments)
    jobs = chosen_jobs(arguments, available_cores())
    check_jobs(jobs)
    table, catalogue, posteriors = _read(arguments)
    drawn = _rows(arguments.figure, catalogue, "--figure")
    rows = list(range(len(table)))
    if arguments.only:
        rows = sorted({*_rows(arguments.only, catalogue, "--only"), *drawn})
    candidates = [catalogue.candidates[row] for row in rows]
    figures = {row: f"fpp_{safe_name(catalogue.candidates[row].name)}.png" for row in drawn}
    out = arguments.out or (Path("_build/fpp") if drawn else None)
    if out:
        folder = OutputFolder(out, [arguments.file, *posteriors])
        record, listing = _file_names(folder, table, [candidate.name for candidate in candidates])
        folder.check([record, listing, *figures.values()])

    readable = [catalogue.candidates[row] for row in rows if not catalogue.faults[row]]
    found = iter(fpps.synthesize_many(readable, settings["seed"], settings["draws"], jobs, True))
    outcomes = {row: catalogue.faults[row] or next(found) for row in rows}
    listed = fpp_files.planets_table(arguments.file, table, catalogue, outcomes) if out else []
    outside = catalogue.outside[rows].tolist()
    notes, warnings = fpps.remarks(candidates, list(outcomes.values()), outside)
    notes, warnings = [*table.notes, *notes, LIMITS], [*table.warnings, *warnings]
    inputs = {"file": source_hash(arguments.file, table), POPULATIONS.name: file_hash(POPULATIONS)}
    inputs |= {f"posterior {path.parent.name}/{path.name}": file_hash(path) for path in posteriors}
    entries = [fpp_files.entry(catalogue, row, outcome) for row, outcome in outcomes.items()]
    document = provenance.record(settings, inputs)
    document |= {"notes": notes, "warnings": warnings, "candidates": entries}
    report(notes, warnings)

    if out:
        files = {record: to_json(document), listing: to_csv(listed)}
        for row, name in figures.items():
            if not isinstance(outcomes[row], str):
                files[name] = _figure(catalogue.candidates[row], settings, record)
        folder.publish(files)
        report([f"Wrote {', '.join(files)} to {out}.", _UNVETTED])
    if arguments.json:
        print(to_json(document).decode().rstrip())
    else:
        _print(entries)
    return 0 if any(entry["fpp"] is not None for entry in entries) else 2
