"""A layer of vegetation that absorbs, emits and scatters weakly."""

from rtm.parameters import Array, Values


def tau_omega(temperature: Array, reflectivity: Array, transmissivity: Array, albedo: Values) -> Array:
    """Brightness temperature, K, above soil and vegetation at one temperature (Mo et al. 1982).

        Tb = T (1 − r) Γ + T (1 − ω) (1 − Γ) (1 + r Γ)

    Γ = exp(−τ / cos θ) is the transmissivity along the line of sight, for a nadir opacity τ.
    """
    soil = (1 - reflectivity) * transmissivity
    canopy = (1 - albedo) * (1 - transmissivity) * (1 + reflectivity * transmissivity)
    return temperature * (soil + canopy)
