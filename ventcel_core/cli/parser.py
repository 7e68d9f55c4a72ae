"""The commands' arguments and help."""

from argparse import (
    SUPPRESS,
    Action,
    ArgumentParser,
    ArgumentTypeError,
    Namespace,
    RawDescriptionHelpFormatter,
)
from collections.abc import Sequence
from textwrap import fill
from typing import Any, NoReturn

from ventcel_core import __version__

_SHAPES = (
    "disk, ball, ellipse:a=1.5,b=1, ellipsoid:a=1.4,b=1,c=0.8, annulus:inner=0.5,outer=1, "
    "torus:major=1,minor=0.4, flower or kite, with values optional"
)
_FORMULAS = "or a formula, negative inside; or a radius, as in 'r = 1 + 0.3 cos(5 theta)'"
_FILES = (
    "or a STEP, BREP or IGES file, as in part.step or part.step:unit=mm; or a table of points "
    "round an outline, as in wing.dat or wing.dat:corners=30"
)
_PARTS = """

parts:
  A part is a name that `ventcel mesh` lists, or a condition such as 'x < 0'.
  Options that take PART=VALUE may repeat. The value follows the last '=', as
  in 'z = 1=0'. A bare value, or else the default, serves the other parts."""
_EQUATIONS = """equations:
  -div(sigma grad u) + kappa u = f                       in the domain
  -div_G(beta grad_G u) + sigma du/dn + alpha u = g      on its boundary G
  -div_G(beta grad_G u) + alpha u = g                    on G, with --surface"""
_EIGENPROBLEM = """equations:
  -div(sigma grad u) + kappa u = 0                          in the domain
  -div_G(beta grad_G u) + sigma du/dn + alpha u = lambda u  on its boundary G
  -div_G(beta grad_G u) + alpha u = lambda u                on G, with --surface"""
_IN_TIME = """equations:
  du/dt - div(sigma grad u) + kappa u = f                       in the domain
  mu du/dt - div_G(beta grad_G u) + sigma du/dn + alpha u = g   on its boundary G
  mu du/dt - div_G(beta grad_G u) + alpha u = g                 on G, with --surface

  The solution, f, g and Dirichlet values may hold t, and f and g may hold u.
  With --initial, f and g are 0 by default."""
_BY_PART = "-f", "-g", "--alpha", "--beta", "--kappa", "--sigma", "--mu", "--dirichlet"
_MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}
_SIGNED = "--domain", "--solution", "--initial", "--until", "--size", *_BY_PART


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


class _ByPart(Action):
    """Keeps the last bare value under the option's name, and each PART=VALUE in `by_part`."""

    def __call__(self, parser: Any, found: Namespace, value: Any, option: Any = None) -> None:
        if isinstance(value, str) and "=" in value:
            found.by_part = found.by_part | {self.dest: [*found.by_part.get(self.dest, []), value]}
        else:
            setattr(found, self.dest, value)


def build_parser() -> ArgumentParser:
    """The parser of `ventcel`, with one subparser for each command."""
    parser = _Parser(
        prog="ventcel",
        description="Finite elements on curved meshes for the Ventcel problem.",
        epilog="Exit status: 0 done; 1 a check or a solve failed; 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ventcel {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, example: str, more: str = "") -> ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            description=fill(f"{summary[0].upper()}{summary[1:]}.", 78),
            epilog=f"{more}\n\nexample:\n  ventcel {name} {example}".strip(),
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    _book(command("book", "run the notebooks and build the book", "--quick --out site"))
    init = command("init", "make an editable copy of the book, overwriting nothing", "my-book")
    init.add_argument("folder", metavar="DIR", help="where to put the copy")
    _reproduce(
        command("reproduce", "compute the paper's 72 rates and compare them", "--json rates.json")
    )
    example = '--domain ellipse --solution "y*exp(x)" -r 2 3 -k 3 --sizes 0.2 0.1 0.05'
    _study(command("study", "measure errors and convergence rates", example, _EQUATIONS + _PARTS))
    example = '--domain "x^4 + y^4 - 1" -f 1 -g "-sin(3x)" --out u.vtu'
    _solve(
        command("solve", "solve one problem and save the solution", example, _EQUATIONS + _PARTS)
    )
    example = '--domain disk --initial "x^2" --until 1 --steps 50 --out u.pvd'
    summary = "solve the heat equation with a dynamic boundary condition"
    _evolve(command("evolve", summary, example, _IN_TIME + _PARTS))
    example = "--domain kite --alpha 0 --beta 0 --count 4"
    summary = "compute Ventcel, Steklov or surface eigenvalues"
    _eigen(command("eigen", summary, example, _EIGENPROBLEM + _PARTS))
    example = "--domain part.step --plot parts.png --out part.msh"
    _mesh(command("mesh", "list and draw a mesh's parts, and save it, mended", example))
    return parser


def parse_arguments(words: Sequence[str]) -> Namespace:
    """Parse a command line on which a formula or a number may start with a minus sign."""
    joined: list[str] = []
    for word in words:
        is_option = word in ("-f", "-g", "-r", "-k", "-h") or word.startswith("--")
        if joined and joined[-1] in _SIGNED and word.startswith("-") and not is_option:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    parser = build_parser()
    if not joined:
        parser.exit(2, parser.format_help())
    arguments, unknown = parser.parse_known_args(joined)
    name = f"ventcel {arguments.command}"
    if unknown:  # argparse would point to the general help, which lists no options
        parser.exit(2, f"{name}: unrecognized arguments: {' '.join(unknown)}. See {name} --help.\n")
    if getattr(arguments, "domain", "") is None and arguments.mesh is None:
        parser.exit(2, f"{name}: --domain or --mesh is required. See {name} --help.\n")
    if arguments.command in ("solve", "evolve", "eigen", "mesh") and arguments.domain is not None:
        arguments.r = 3 if arguments.r is None else arguments.r
    return arguments


def _book(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", default="_build", help="the site goes in DIR/html (default _build)")
    add("--quick", action="store_true", help="use coarser meshes")
    add("--pdf", action="store_true", help="also print DIR/book.pdf; needs Chromium or Chrome")
    add("--parameters", metavar="FILE", help="a YAML file of values for the notebooks' parameters")
    add("--chapters", metavar="NAME", nargs="+", action="extend", help="build only these chapters")
    add("--jobs", metavar="N", type=_count, help="notebooks to run at once (default: the cores)")
    _memory(parser)


def _reproduce(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", metavar="FILE", help="save both studies, with the published rates")
    add("--csv", metavar="FILE", help="save one line for each of the 72 rates")
    add("--table", metavar="FILE", help="save the comparison as .csv, .md or .tex")
    _running(parser)


def _study(parser: ArgumentParser) -> None:
    _problem(parser, data=True)
    add = _method(parser, several=True, lift=True)
    add("--split", action="store_true", help="split each error into geometry and approximation")
    add = parser.add_argument_group("output").add_argument
    add("--json", metavar="FILE", help="save the study, with its inputs and versions")
    add("--csv", metavar="FILE", help="save one line for each run, with errors and seconds")
    add("--table", metavar="FILE", help="save the rates (or else errors) as .csv, .md or .tex")
    add("--plot", metavar="FILE", help="draw error against h as .png, .svg or .pdf")
    _running(parser)


def _solve(parser: ArgumentParser) -> None:
    _problem(parser, data=True)
    _method(parser, several=False, lift=True)
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE.vtu", help="save the solution, for ParaView")
    add("--json", metavar="FILE", help="save its norms, errors, range, integrals and notes")
    add("--plot", metavar="FILE", help="draw the solution as .png, .svg or .pdf")
    _memory(parser)


def _evolve(parser: ArgumentParser) -> None:
    _problem(parser, data=True, in_time=True)
    add = parser.add_argument_group("time").add_argument
    add("--initial", metavar="U0", help="the value at t = 0, unless --solution is given")
    add("--until", metavar="T", type=_constant, required=True, help="the final time")
    add("--steps", metavar="N", type=_count, required=True, help="how many equal steps")
    add("--time-order", metavar="Q", type=int, default=3, help="of BDF, from 1 to 5 (default 3)")
    add("--no-check", action="store_true", help="skip the second run, with half as many steps")
    _method(parser, several=False, lift=True)
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE.pvd", help="save a series for ParaView, with frames in FILE_frames")
    add("--every", metavar="N", type=_count, default=1, help="save every Nth step (default 1)")
    add("--json", metavar="FILE", help="save the norms, errors, range, integrals and notes at T")
    add("--plot", metavar="FILE", help="draw the solution at T as .png, .svg or .pdf")
    _memory(parser)


def _eigen(parser: ArgumentParser) -> None:
    add = _problem(parser, data=False)
    add("--count", metavar="N", type=_count, default=6, help="how many eigenvalues (default 6)")
    _method(parser, several=False, lift=False)
    add = parser.add_argument_group("output").add_argument
    add("--json", metavar="FILE", help="save the eigenvalues, with their error estimates")
    add("--table", metavar="FILE", help="save the eigenvalues as .csv, .md or .tex")
    add("--plot", metavar="FILE", help="draw the first modes, up to 12, as .png, .svg or .pdf")
    _memory(parser)


def _mesh(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("shape").add_argument
    _domain(add)
    add("--surface", action="store_true", help="take the boundary alone")
    _meshing(parser.add_argument_group("method"), several=False, refine="")
    add = parser.add_argument_group("output").add_argument
    text = "save the mesh for Gmsh; a high-order file gets its inner nodes rebuilt"
    add("--out", metavar="FILE.msh", help=text)
    add("--plot", metavar="FILE", help="draw the parts of the boundary as .png, .svg or .pdf")
    add("--regions", action="store_true", help="draw the regions of the bulk instead")
    _memory(parser)


def _domain(add: Any) -> None:
    text = f"{_SHAPES}; {_FORMULAS}; {_FILES}. If it is left out, the --mesh is the domain"
    add("--domain", metavar="D", help=text)


def _problem(parser: ArgumentParser, data: bool, in_time: bool = False) -> Any:
    add = parser.add_argument_group("problem").add_argument
    parser.set_defaults(by_part={})
    _domain(add)
    text = "fix u on a part; with --solution, PART is enough" if data else "fix u = 0 on a part"
    form = "PART=VALUE" if data else "PART"
    add("--dirichlet", metavar=form, action="append", default=[], help=text)
    if data:
        add("--solution", metavar="U", help="the exact solution, from which f and g are derived")
        text = "the source in the domain, in x, y, z, r and theta"
        add("-f", metavar="[REGION=]F", action=_ByPart, help=text)
        text = "the source on the boundary, which may also hold nx, ny, nz and H"
        add("-g", metavar="[PART=]G", action=_ByPart, help=text)
        add("--surface", action="store_true", help="solve the surface problem on the boundary")
        text = "with alpha = kappa = 0, find the solution with zero mean"
        add("--zero-mean", action="store_true", help=SUPPRESS if in_time else text)
    else:
        text = "the eigenvalues of the boundary alone"
        add("--surface", action="store_true", help=text)
    _coefficients(parser, "" if in_time else "--zero-mean" if data else "--surface", in_time)
    return add


def _coefficients(parser: ArgumentParser, no_alpha: str, in_time: bool) -> None:
    about = "Numbers or formulas. Those on the boundary may also hold nx, ny, nz and H."
    add = parser.add_argument_group("coefficients", about).add_argument
    unless = no_alpha and f", or 0 with {no_alpha}"
    for name, default, text in (
        ("alpha", None, f"the boundary's reaction (default 1{unless})"),
        ("beta", 1.0, "the boundary's conductivity (default 1)"),
        ("kappa", 0.0, "the domain's reaction (default 0)"),
        ("sigma", 1.0, "the domain's conductivity (default 1)"),
        *[("mu", 1.0, "the boundary's heat capacity (default 1)")] * in_time,
    ):
        form = f"[{'REGION' if name in ('kappa', 'sigma') else 'PART'}=]{name[0].upper()}"
        add(f"--{name}", metavar=form, action=_ByPart, type=_constant, default=default, help=text)


def _meshing(group: Any, several: bool, refine: str) -> None:
    add, add_one_of = group.add_argument, group.add_mutually_exclusive_group().add_argument
    own = "with no --domain, the file's"
    if several:
        text = f"mesh orders, from 1 to 6 (default 1 2 3; 3 for CAD or an outline; {own})"
        add("-r", type=int, help=text, **_MANY)
        text = "edge lengths (default: three that suit the domain)"
        add_one_of("--sizes", "--size", metavar="H", type=_constant, help=text, **_MANY)
        add_one_of("--mesh", metavar="FILE", help="mesh files of one shape", **_MANY)
        refine = "add N uniform refinements of the finest mesh"
    else:
        add("-r", type=int, help=f"the mesh order, from 1 to 6 (default 3; {own})")
        text = "edge length (default: suits the domain)"
        add_one_of("--size", metavar="H", type=_constant, help=text)
        text = "a mesh file: Gmsh, VTK, XDMF, Medit, FreeFem, Netgen, Abaqus, STL and others"
        add_one_of("--mesh", metavar="FILE", help=text)
        refine = f"refine the mesh uniformly N times{refine}"
    add("--refine", metavar="N", type=int, default=0, help=refine)
    text = "where the curved cells' nodes go: lenoir (default), arclength, paper or gmsh"
    add("--placement", metavar="P", default="lenoir", help=text)


def _method(parser: ArgumentParser, several: bool, lift: bool) -> Any:
    group = parser.add_argument_group("method")
    add = group.add_argument
    if several:
        add("-k", type=int, help="element degrees, from 1 to 6 (default 1 2 3 4)", **_MANY)
    else:
        add("-k", type=int, default=3, help="the element degree, from 1 to 6 (default 3)")
    _meshing(group, several, refine=", and show each result" * (not lift))
    text = "integrate the forms on the mesh (default), or on the exact domain"
    add("--geometry", choices=("mesh", "exact"), default="mesh", help=text)
    if lift:
        add(
            "--lift", metavar="L", default="paper", help="paper (default), elliott-ranner or hybrid"
        )
        add("--lift-exponent", metavar="S", type=float, help="the lift's exponent (default r + 2)")
    return add


def _running(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    add = group.add_mutually_exclusive_group().add_argument
    add("--jobs", metavar="N", type=_count, help="cases to run at once, each in its own process")
    add("--scheduler", metavar="ADDRESS", help="run the cases on this Dask cluster")
    text = "keep each finished case here and reuse it (default: $VENTCEL_CACHE, if set)"
    group.add_argument("--cache", metavar="DIR", help=text)
    _memory(group)


def _memory(parser: Any) -> None:
    text = "the memory that a solve may need (default: $VENTCEL_MAX_MEMORY, or the machine's)"
    parser.add_argument("--max-memory", metavar="GB", type=_positive, help=text)


def _constant(text: str) -> float | str:
    """A number; or else the text, which is read as a formula once sympy is loaded."""
    try:
        return float(text)
    except ValueError:
        return text


def _count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and int(text) > 0):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _positive(text: str) -> float:
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a positive number")
