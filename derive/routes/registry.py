"""Every exact route, by the name that a check gives under `exact`."""

from derive.routes import ball, bloch, bridge, enumeration, fluctuation, resetting, visits
from derive.routes.route import Route

ROUTES: dict[str, Route] = {
    name: route
    for module in (enumeration, fluctuation, visits, bridge, ball, bloch, resetting)
    for name, route in module.ROUTES.items()
}
