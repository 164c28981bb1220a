"""The benchmarks' command line."""

import click


@click.group()
def main() -> None:
    """Measure speed, convergence and scaling on this machine."""


@main.command()
def speed() -> None:
    """Compare with the papers' nested method."""
    from .speed import run

    run()


@main.command()
@click.argument("jobs", nargs=-1)
def release(jobs: tuple[str, ...]) -> None:
    """Compare with release 0.2.0, for some jobs or for all."""
    from .against_release import run

    run(jobs)


@main.command()
@click.option("--count", default=1000, help="Draws for each test-cell model. Plants and optimizations get a tenth.")
@click.option("--seed", default=0)
@click.argument("models", nargs=-1)
def convergence(count: int, seed: int, models: tuple[str, ...]) -> None:
    """Count the cold starts that solve, for some rows of the table or for all."""
    from .convergence import run

    run(count, seed, models)


@main.command()
def watertap() -> None:
    """Compare a five-ion water with WaterTAP's unit. Install watertap beside porewise first."""
    from .against_watertap import run

    run()


@main.command()
@click.argument("rows", nargs=-1)
def scaling(rows: tuple[str, ...]) -> None:
    """Time and memory at ten times the size, for some rows of the table or for all."""
    from .scaling import run

    run(rows)


if __name__ == "__main__":
    main()
