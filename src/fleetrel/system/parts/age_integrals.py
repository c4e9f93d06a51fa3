from fleetrel.base.arrays import Array  # SHIM
from fleetrel.numerics.adaptive_integral import integrate_adaptively as integrate_adaptively  # SHIM
from fleetrel.numerics.quadrature import gauss_legendre  # SHIM
from fleetrel.system.parts.age_grid import FOREVER as FOREVER  # SHIM
from fleetrel.system.parts.age_grid import age_grid as age_grid  # SHIM

integrate = integrate_adaptively  # SHIM
ladder = age_grid  # SHIM


def gauss(edges: Array) -> tuple[Array, Array]:  # SHIM
    return gauss_legendre(edges[..., :-1], edges[..., 1:], 8)  # SHIM
