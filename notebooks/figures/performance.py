"""Figures, tables and sentences for "Speed". Each takes the document that `make bench` writes."""

from collections.abc import Mapping
from statistics import median
from typing import Any

from ventcel_core.book import say, show
from ventcel_core.report import Cell, Column, Math, Table, figure, series_style, to_markdown

Record = Mapping[str, Any]
Case = tuple[str, int, int, str]  # the domain, r, k and the code

_CODES = ["ventcel", "NGSolve", "scikit-fem"]
_WORK = {"eigen": "Ten eigenvalues of the ball", "heat": "200 time steps on the disk"}


def machine(benchmark: Record) -> None:
    """Say on what hardware, and with which versions, the times were measured."""
    versions = ", ".join(f"{name} {version}" for name, version in benchmark["versions"].items())
    hardware = f"{benchmark['hardware']}, with {benchmark['threads']} threads"
    say(to_markdown(f"Measured on {hardware}: {versions}."))


def races(benchmark: Record) -> None:
    """Our share of NGSolve's time, for solves to one error and then for the other work."""
    if not (raced := benchmark.get("races")):
        say("This benchmark has no races: they need NGSolve.")
        return
    solves = [race for race in raced if race["work"] == "solve"]
    seconds = [Column(name, ".2f", group="Seconds") for name in _CODES[:2]]
    rows = [
        [
            *(race["ours"][key] for key in ("domain", "k", "dofs", "error")),
            *(median(race[name]["seconds"]) for name in ("ours", "theirs")),
            *(_share(race[name]) for name in ("ours", "default")),
        ]
        for race in solves
    ]
    shares = [Column(name, ".2f", group="Share at equal error") for name in ("best", "default")]
    columns = ["Domain", Math("$k$"), "Unknowns", Column("Error", ".1e"), *seconds, *shares]
    show(
        Table(columns, rows),
        name="tab-performance-races",
        caption=f"""Our share of NGSolve's time, with our best nodes and with the default ones: the
        median of {len(raced[0]["ours"]["shares"])} rounds, and in brackets their range. The
        unknowns and the error are those of our best run.""",
    )
    others = {race["work"]: race for race in raced if race["work"] != "solve"}
    rows = [
        [
            *(_WORK[work], race["ours"]["dofs"]),
            *(median(race[name]["seconds"]) for name in ("ours", "theirs")),
            _share(race["ours"]),
        ]
        for work, race in others.items()
    ]
    show(
        Table(["Work", "Unknowns", *seconds, Column("Share", ".2f")], rows),
        name="tab-performance-other-work",
        caption="The same for eigenvalues and time steps.",
    )
    lost = [_name(race) for race in raced if median(race["ours"]["shares"]) > 1]
    say(f"NGSolve is faster on {'; '.join(lost)}." if lost else "We lose none of these races.")


def entries(benchmark: Record) -> None:
    """How each code chose to run each race."""
    rows = [
        [_name(race), *(run[key] for key in ("code", "r", "k", "setting", "dofs", "error"))]
        for race in benchmark.get("races", [])
        for run in (race["ours"], race["theirs"])
    ]
    if rows:
        columns = ["Race", "Code", Math("$r$"), Math("$k$"), "Setting", "Unknowns"]
        show(
            Table([*columns, Column("Error", ".1e")], rows),
            name="tab-performance-entries",
            caption="The fastest entry of each code.",
        )


def times(benchmark: Record) -> None:
    """The time and the errors of each code on its finest meshes."""
    finest = _finest(benchmark)
    rows, shares = [], {}
    for (domain, r, k, code), run in sorted(finest.items(), key=lambda item: -item[0][1]):
        name = code if code == "ventcel" else f"{code} ({run['setting']})"
        errors = run["errors"]["l2_bulk"], run["errors"]["grad_bulk"]
        rows.append([domain, r, k, name, run["dofs"], run["seconds"], _pace(run), *errors])
        if code != "ventcel":
            shares[code, domain] = _pace(finest[domain, r, k, "ventcel"]) / _pace(run)
    columns = [
        *["Domain", Math("$r$"), Math("$k$"), "Code", "Unknowns"],
        Column("s", ".2f", group="Time"),
        Column("µs each", ".1f", group="Time"),
        Column(Math(r"$L^2(\Omega)$"), ".1e", group="Error"),
        Column(Math(r"$\nabla$"), ".1e", group="Error"),
    ]
    compared = "; ".join(
        f"{share:.2f} of {to_markdown(code)}'s time on the {to_markdown(domain)}"
        for (code, domain), share in shares.items()
    )
    show(
        Table(columns, rows),
        name="tab-performance-times",
        caption=f"From the straight mesh to the errors. Per unknown, ventcel takes {compared}.",
    )


def error_against_time(benchmark: Record) -> None:
    """A curve for each code and order, on the disk and in the ball."""
    fig, panels = figure(2, height=4.2)
    for ax, shape in zip(panels, ("disk", "ball"), strict=True):
        for (domain, r, _, code), runs in _series(benchmark).items():
            if domain == shape:
                seconds = [run["seconds"] for run in runs]
                errors = [run["errors"]["l2_bulk"] for run in runs]
                style, fill = series_style(_CODES.index(code)), "full" if r == 3 else "none"
                ax.loglog(seconds, errors, label=f"{code}, $r={r}$", fillstyle=fill, **style)
        ax.set(title=shape.capitalize(), xlabel="seconds")
        ax.grid(True)
    panels[0].set_ylabel(r"error in $L^2(\Omega)$")
    fig.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    show(
        fig,
        name="fig-performance-error-time",
        caption="""Error against time; lower and further left is better. On the disk $k = 4$; in
        the ball $k = r$.""",
        alt="Two log-log panels, disk and ball, of error against seconds for ventcel, NGSolve and "
        "scikit-fem.",
    )


def against_ngsolve(benchmark: Record) -> None:
    """Say how our time and our error compare with NGSolve's, on the finest meshes."""
    finest = _finest(benchmark)
    for (domain, r, k, code), theirs in finest.items():
        if code == "NGSolve":
            ours = finest[domain, r, k, "ventcel"]
            time = ours["seconds"] / theirs["seconds"]
            error = ours["errors"]["l2_bulk"] / theirs["errors"]["l2_bulk"]
            say(
                f"On the finest {to_markdown(domain)} we take {time:.2f} of NGSolve's time, "
                rf"and have {error:.1f} times its error in $L^2(\Omega)$."
            )


def scaling(benchmark: Record) -> None:
    """The time and the memory of ever larger solves."""
    small, large = benchmark["scaling"]
    runs = [small, *benchmark.get("between", []), large]
    show(
        Table(
            ["Unknowns", Column("Seconds", ".2f"), Column("Peak memory (GB)", ".2f")],
            [[run["dofs"], run["seconds"], run["gigabytes"]] for run in runs],
        ),
        name="tab-performance-scaling",
        caption=f"""The ball with $r = {large["r"]}$ and $k = {large["k"]}$:
        {large["dofs"] / small["dofs"]:.1f} times the unknowns take
        {large["seconds"] / small["seconds"]:.1f} times as long.""",
    )


def commands(benchmark: Record) -> None:
    """How long some commands take."""
    rows = [[f"ventcel {command}", seconds] for command, seconds in benchmark["commands"].items()]
    show(
        Table(["Command", Column("Seconds", ".2f")], rows),
        name="tab-performance-commands",
        caption="Whole processes, with their imports and meshing, and with no cache.",
    )


def _share(run: Record) -> Cell:
    shares = run["shares"]
    return Cell(median(shares), f"{min(shares):.2f}–{max(shares):.2f}")


def _name(race: Record) -> str:
    ours = race["ours"]
    if race["work"] in _WORK:
        return _WORK[race["work"]].lower()
    return f"the {ours['domain']} with k = {ours['k']} and {ours['dofs']:,} unknowns"


def _series(benchmark: Record) -> dict[Case, list[Record]]:
    """The runs of each case from fine to coarse, with only the fastest setting for each size."""
    by_size: dict[Case, dict[float, Record]] = {}
    for run in sorted(benchmark["runs"], key=lambda run: (run["size"], run["seconds"])):
        case = run["domain"], run["r"], run["k"], run["code"]
        by_size.setdefault(case, {}).setdefault(run["size"], run)
    return {case: list(by_size[case].values()) for case in sorted(by_size)}


def _finest(benchmark: Record) -> dict[Case, Record]:
    return {case: runs[0] for case, runs in _series(benchmark).items()}


def _pace(run: Record) -> float:
    """Microseconds for each unknown."""
    return 1e6 * run["seconds"] / run["dofs"]
