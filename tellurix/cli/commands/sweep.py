"""`tellurix sweep`."""

from argparse import Namespace
from pathlib import Path

from tellurix.cli.commands import Command, whole
from tellurix_engine.errors import InputError


def add(command: Command) -> None:
    sweep = command("sweep", "Invert for several values of a setting, or by every method.")
    sweep.add_argument("data", metavar="DATA", nargs="+", help="data files, folders or zips")
    sweep.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="gets a folder for each run"
    )
    what = sweep.add_mutually_exclusive_group(required=True)
    what.add_argument(
        "--over",
        metavar="KEY=VALUES",
        help="as in beta=1,3,10, 'alpha=0.1 to 100 in 7' or 'l_surface=1,10,100 by 0,1,10'",
    )
    what.add_argument("--family", action="store_true", help="run each of the 2-D methods once")
    sweep.add_argument("--method", metavar="NAME", default="occam", help="default: occam")
    sweep.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="a setting that all the runs share",
    )
    sweep.add_argument("--start", metavar="MODEL", help="the mesh and the starting values")
    sweep.add_argument("--reference", metavar="MODEL", help="a model to stay near")
    sweep.add_argument(
        "--jobs", metavar="N", type=whole(1, 1024), help="runs at a time; default: the cores"
    )
    sweep.set_defaults(run=_run)


def _run(arguments: Namespace) -> None:
    from tellurix.api.sweeping import results_of, variants_of
    from tellurix.cli.batch import assignments
    from tellurix.cli.outputs import Inputs
    from tellurix_engine.linalg.threads import available_cores
    from tellurix_engine.results.sweep_folder import SweepFolder
    from tellurix_engine.runs.sweeps import values_in

    name, sign, text = (arguments.over or "").partition("=")
    if arguments.over and not sign:
        raise InputError(f"--over {name} has no values. Write it as --over {name}=1,3,10.")
    setting = name.strip() or None
    settings = assignments(arguments.set)
    variants = variants_of(setting, values_in(text), arguments.method, settings)
    folder = SweepFolder(arguments.output, setting, [variant.label for variant in variants])
    given = arguments.start, arguments.reference
    Inputs(arguments.data, given, settings).check_results(arguments.output, folder.earlier)
    folder.check()
    jobs = arguments.jobs or available_cores()
    for label, result in results_of(variants, arguments.data, *given, jobs):
        folder.add(result)
        print(f"{label}: {result.sentence}", flush=True)
    folder.finish()
    print(f"Wrote {arguments.output}")
