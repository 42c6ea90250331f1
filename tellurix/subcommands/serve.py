"""`tellurix serve`."""

from argparse import Namespace

from tellurix.subcommands import Command, whole


def add(command: Command) -> None:
    serve = command("serve", "Start the web application.")
    serve.add_argument("--address", metavar="HOST", default="127.0.0.1", help="a loopback address")
    serve.add_argument(
        "--port",
        metavar="N",
        type=whole(0, 65535),
        help="default: 5006, or any free port if that is taken",
    )
    serve.add_argument("--db", metavar="URL", help="default: SQLite in your data folder")
    serve.add_argument(
        "--workers", metavar="N", type=whole(0, 1024), help="runs at a time; default: 2"
    )
    serve.set_defaults(run=_run)


def _run(arguments: Namespace) -> None:
    from tellurix.serve import serve

    serve(arguments.address, arguments.port, arguments.db, arguments.workers)
