"""`sparre shell`: an interactive Python session with Sparre's names already defined."""

import code
import sys
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

import derive
import verify
from derive.laws.families import FAMILIES

HINT = """\
Results:  catalog.bridge_h2(mu=1, nu=1.5)    catalog.gap_scaling.plot(mu=1.5)    catalog.<Tab>
Derive:   top = bridge_maximum(student(3))    top.steps    top.expansion(terms=2)    top.exact(n=100)
Also:     top.plot()    verify.run(top)    expand(binomial(2*n, n), n, oo)    jump("exp(-abs(x)**3)")
          inverse_laplace(1/cosh(sqrt(s)), s, "t -> oo")    guess("1.6449340668")    solve(model(...), ...)"""

_SYMBOLS = "n k m x t s z p q mu nu eta Delta X"
_MATHS = (
    "pi oo E Rational Integral Sum sqrt exp log sin cos tanh sech erf erfc gamma binomial besseli besselk "
    "sinh cosh factorial Product zeta erfinv elliptic_k elliptic_e hyper"
)


def _family(name: str) -> Any:
    """The jump law called `name` or, if its family has a parameter, a function from that to the law."""

    def law(parameter: Any) -> Any:
        return derive.jump(f"{name}({parameter})")

    law.__name__, law.__doc__ = name, f"The jump law: {FAMILIES[name].summary}."
    return law if FAMILIES[name].parameter else derive.jump(name)


def namespace() -> dict[str, Any]:
    """The session's names: common sympy functions and symbols, the jump laws and all of `derive`."""
    return {
        **{name: getattr(sp, name) for name in _MATHS.split()},
        **{symbol.name: symbol for symbol in sp.symbols(_SYMBOLS)},
        **{name: _family(name) for name in FAMILIES},
        **{name: getattr(derive, name) for name in derive.__all__},
        **{"derive": derive, "verify": verify, "np": np, "sp": sp},
    }


def _plain_session(names: dict[str, Any]) -> None:
    """Runs the standard library's console, with tab completion where readline is installed."""

    class Console(code.InteractiveConsole):
        def showtraceback(self) -> None:
            if isinstance(error := sys.exception(), derive.SparreError):
                self.write(f"sparre: {error}\n")
            else:
                super().showtraceback()

    with suppress(ImportError):
        import readline
        import rlcompleter

        readline.set_completer(rlcompleter.Completer(names).complete)
        readline.parse_and_bind("tab: complete")
    sp.init_printing(use_latex=False)
    print(HINT)
    Console(names).interact(banner="", exitmsg="")


def start() -> None:
    """Runs the session, in IPython if it is installed. Sparre's errors print without a traceback."""
    import matplotlib

    matplotlib.interactive(True)
    try:
        from IPython.terminal.interactiveshell import TerminalInteractiveShell
    except ImportError:
        _plain_session(namespace())
        return
    shell = TerminalInteractiveShell.instance(user_ns=namespace(), confirm_exit=False)
    shell.set_custom_exc(
        (derive.SparreError,), lambda _, kind, error, trace, tb_offset=None: print(f"sparre: {error}")
    )
    sp.init_printing(use_latex=False, ip=shell)
    print(HINT)
    shell.mainloop()
