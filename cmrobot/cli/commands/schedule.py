"""`cmrobot schedule`: a process file, or a batch in a lab, becomes a checked timetable."""

from pathlib import Path

import click

from cmrobot.cli import console

_PATH = click.Path(path_type=Path)


@click.command("schedule")
@click.argument("process", type=_PATH)
@click.option("--lab", type=_PATH, metavar="LAB.toml", help="The lab in which to run a batch; PROCESS is its folder.")
@click.option("--json", "as_json", is_flag=True, help="Print the schedule as JSON.")
@click.option("--out", type=_PATH, metavar="DIR", help="Also write a page with charts, CSV tables and a calendar.")
@click.option(
    "--time-limit", type=float, metavar="SECONDS", help="For the whole command.  [default: a fixed amount of work]"
)
@click.option("--runs", default=1, metavar="N", help="Monte Carlo runs, where tasks can fail or vary.")
@click.option("--seed", default=0, metavar="N", show_default=True, help="Sets the draws of those runs.")
@click.option("--workers", type=int, metavar="N", help="Processes for those runs.  [default: one for each CPU]")
@click.option(
    "--what-if",
    multiple=True,
    metavar="CHANGE",
    help="Compare one more of NAME, NAME+2, a capacity NAME=500, or one more of `all` in turn. Repeatable.",
)
def command(
    process: Path,
    lab: Path | None,
    as_json: bool,
    out: Path | None,
    time_limit: float | None,
    runs: int,
    seed: int,
    workers: int | None,
    what_if: tuple[str, ...],
) -> None:
    """Decide when each task runs, on what, and where things wait.

    \b
    Examples:
      cmrobot schedule plant.toml --out schedule
      cmrobot schedule plant.toml --runs 100 --what-if tank1
      cmrobot schedule my-batch --lab lab.toml
    """
    from cmrobot.basics.files import protect_inputs
    from cmrobot.basics.text import printable
    from cmrobot.jobs.batch.workers import local_cores
    from cmrobot.schedule.check import CheckFailed
    from cmrobot.schedule.loading import load_process
    from cmrobot.schedule.output import tables, terminal
    from cmrobot.schedule.solving import solve_process

    network = load_process(process, lab=lab)
    if out:
        protect_inputs([out / name for name in tables.FILES], [process, lab or process])
    if workers is None:
        workers = local_cores()
    try:
        schedule = solve_process(network, time_limit=time_limit, seed=seed, runs=runs, workers=workers, what_if=what_if)
    except CheckFailed as error:
        raise click.ClickException(printable(str(error))) from None
    if out:
        console.print_notes(schedule.write(out))
    data = schedule.to_dict()
    click.echo(tables.as_json(data).rstrip() if as_json else terminal.text(schedule._answer, data))
    for reason in data["reasons"] if as_json else ():
        click.echo(printable(reason["message"]), err=True)
    if out:
        click.echo(f"Wrote {printable(str(out / 'schedule.html'))} and its tables.", err=True)
    if data["reasons"] or data["late"]:
        raise SystemExit(1)
