"""`geosource doctor`: what is installed, and what is wrong with it."""

import typer


def doctor() -> None:
    """Show the versions, PROJ's data and the cache folder, and say what is wrong."""
    from geosource.system.checkup import check_up

    faults = []
    for check in check_up():
        typer.echo(f"{check.subject:<23} {'WRONG: ' if check.cure else ''}{check.found}")
        if check.cure:
            faults.append(check)
    if not faults:
        typer.echo("\nNothing is wrong.")
        return
    typer.echo("\nWhat is wrong:")
    for check in faults:
        typer.echo(f"- {check.subject}: {check.found}. {check.cure}")
    raise typer.Exit(1)
