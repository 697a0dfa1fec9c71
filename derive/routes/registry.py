"""Every exact route, by the name that a check gives under `exact`."""

from derive.routes import bloch, bridge, enumeration, resetting, visits
from derive.routes.route import Route

ROUTES: dict[str, Route] = (
    enumeration.ROUTES | visits.ROUTES | bridge.ROUTES | bloch.ROUTES | resetting.ROUTES
)
