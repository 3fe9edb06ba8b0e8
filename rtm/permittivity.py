"""Relative permittivity ε′ + jε″ of unfrozen soil, with ε″ ≥ 0.

Moisture, porosity and wilting point are in m3 m-3, sand and clay are mass fractions,
temperature is in K and frequency in Hz.
"""

import math

import numpy as np

from rtm.parameters import Array, Values

VACUUM = 8.854e-12  # F m-1
WATER_AT_HIGH_FREQUENCY = 4.9
ICE = 3.2 + 0.1j
ROCK = 5.5 + 0.2j
PARTICLE_DENSITY = 2.66  # g cm-3, the unit of the conductivity fits


def mironov(moisture: Array, clay: Values, frequency: float) -> Array:
    """Refractive mixing of dry soil, bound water and free water (Mironov et al. 2009).

        √ε = N_dry + (N_bound − 1) m_bound + (N_free − 1) (m − m_bound)

    The first water is bound, up to a limit set by clay. The fit is for room temperature and up to 76 % clay.
    """
    percent = 100 * clay
    attenuation = np.maximum(0.03952 - 0.04038e-2 * percent, 0)  # the fit turns negative in pure clay
    dry_soil = 1.634 - 0.539e-2 * percent + 0.2748e-4 * percent**2 + 1j * attenuation
    bound_water = debye(
        static=79.8 - 0.854 * percent + 32.7e-4 * percent**2,
        relaxation_time=1.062e-11 + 3.450e-14 * percent,
        conductivity=0.3112 + 0.467e-2 * percent,
        frequency=frequency,
    )
    free_water = debye(
        static=100.0, relaxation_time=8.5e-12, conductivity=0.3631 + 1.217e-2 * percent, frequency=frequency
    )
    bound = np.minimum(moisture, 0.02863 + 0.30673e-2 * percent)
    return (
        dry_soil + (np.sqrt(bound_water) - 1) * bound + (np.sqrt(free_water) - 1) * (moisture - bound)
    ) ** 2


def wang_schmugge(
    moisture: Array,
    temperature: Array,
    sand: Values,
    clay: Values,
    porosity: Values,
    wilting_point: Values,
    frequency: float,
) -> Array:
    """Linear mixing of absorbed water, free water, air and rock (Wang and Schmugge 1980).

        ε = a ε_absorbed + (m − a) ε_water + (φ − m) + (1 − φ) ε_rock + j α m²,    a = min(m, w_t)

    Absorbed water starts out like ice and grows more like liquid up to the transition moisture w_t.
    As in the SMAP Level-4 algorithm, the water has the effective conductivity of Dobson et al. (1985).
    """
    conductivity = -1.645 + 1.939 * PARTICLE_DENSITY * (1 - porosity) - 2.256 * sand + 1.594 * clay
    water = pore_water(moisture, temperature, porosity, conductivity, frequency)
    transition = transition_moisture(wilting_point)
    absorbed = np.minimum(moisture, transition)
    absorbed_water = ICE + (water - ICE) * ((0.481 - 0.57 * wilting_point) * absorbed / transition)
    loss = np.minimum(100 * wilting_point, 26) if frequency <= 2.5e9 else 0.0
    return (
        absorbed * absorbed_water
        + (moisture - absorbed) * water
        + (porosity - moisture)
        + (1 - porosity) * ROCK
        + 1j * loss * moisture**2
    )


def dobson(
    moisture: Array, temperature: Array, sand: Values, clay: Values, porosity: Values, frequency: float
) -> Array:
    """Power-law mixing (Dobson et al. 1985) with the effective conductivity of Peplinski et al. (1995).

        ε′^α = 1 + (1 − φ) (ε_solid^α − 1) + m^β′ ε′_water^α − m
        ε″^α = m^β″ ε″_water^α                                         α = 0.65, ε_solid = 4.7

    Peplinski's linear correction of ε′ is for 0.3 to 1.3 GHz and is not applied.
    """
    alpha = 0.65
    beta_real = 1.2748 - 0.519 * sand - 0.152 * clay
    beta_imaginary = 1.33797 - 0.603 * sand - 0.166 * clay
    conductivity = 0.0467 + 0.2204 * PARTICLE_DENSITY * (1 - porosity) - 0.4111 * sand + 0.6614 * clay
    water = pore_water(moisture, temperature, porosity, conductivity, frequency)
    real = 1 + (1 - porosity) * (4.7**alpha - 1) + moisture**beta_real * water.real**alpha - moisture
    return real ** (1 / alpha) + 1j * moisture ** (beta_imaginary / alpha) * water.imag


def transition_moisture(wilting_point: Values) -> Values:
    """The moisture above which added water is free, 0.49 wp + 0.165 (Wang and Schmugge 1980)."""
    return 0.49 * wilting_point + 0.165


def pore_water(
    moisture: Array, temperature: Array, porosity: Values, conductivity: Values, frequency: float
) -> Array:
    """Liquid fresh water (Klein and Swift 1977) in a soil of the given effective conductivity, S m-1."""
    # The cubics are fits for 0 to 40 °C. Far outside, they give a negative permittivity or relaxation time.
    celsius = np.minimum(np.maximum(temperature - 273.15, 0), 40)
    return debye(
        static=87.134 + celsius * (-0.1949 + celsius * (-0.01276 + celsius * 2.491e-4)),
        relaxation_time=1.768e-11 + celsius * (-6.086e-13 + celsius * (1.104e-14 - celsius * 8.111e-17)),
        # The conductivity fits turn negative in sand; the floor on moisture keeps dry soil finite.
        conductivity=np.maximum(conductivity, 0) * porosity / np.maximum(moisture, 0.001),
        frequency=frequency,
    )


def debye(static: Values, relaxation_time: Values, conductivity: Values, frequency: float) -> Array:
    """Water with one relaxation time τ (s) and a conductivity σ (S m-1).

    ε = ε_∞ + (ε_static − ε_∞) / (1 − jΩτ) + jσ / (Ω ε₀),    Ω = 2πf
    """
    omega = 2 * math.pi * frequency
    phase = omega * relaxation_time
    relaxing = (static - WATER_AT_HIGH_FREQUENCY) / (1 + phase**2)
    loss = relaxing * phase + conductivity / (omega * VACUUM)
    return np.asarray(WATER_AT_HIGH_FREQUENCY + relaxing + 1j * loss)
