"""Every exact route, by the name that a check gives under `exact`."""

from derive.routes import (
    ball,
    bloch,
    bridge,
    constrained,
    control,
    drift,
    enumeration,
    fluctuation,
    gaps,
    independent,
    reset_bridge,
    resetting,
    visits,
)
from derive.routes.route import Route

ROUTES: dict[str, Route] = {
    name: route
    for module in (
        independent,
        enumeration,
        fluctuation,
        drift,
        gaps,
        visits,
        bridge,
        ball,
        constrained,
        bloch,
        reset_bridge,
        resetting,
        control,
    )
    for name, route in module.ROUTES.items()
}
